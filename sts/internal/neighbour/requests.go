package neighbour

import "time"

const (
	// tryHorizon is about how many requests the estimate of a round trip remembers.
	tryHorizon = 100
	// priorTries is how many tries the guess from hearing alone is worth.
	priorTries = 6
	// bestRoundTrip allows for collisions: no link is taken to be surer.
	bestRoundTrip = 0.9

	// A link is failing, or dead, after a run of misses that is this long and this unlikely.
	failingMisses = 3
	failingOdds   = 0.002
	deadMisses    = 8
	deadOdds      = 2e-5
	// maxMisses in a row end the tries at a link, however poor it was known to be.
	maxMisses = 48

	// maxHoldDownDoublings bounds a hold-down, which starts at a quarter of a slot.
	maxHoldDownDoublings = 7
	// idleDecay is how much of an unused link's record outlasts a slot.
	idleDecay = 0.98
	// penaltyStep is added to a link's cost each time that it takes readings and no receipt comes.
	penaltyStep = 2
	// maxPenalty keeps a long failure from outweighing the choice of a sink.
	maxPenalty = 100
)

// requests is the record of what this station has asked of a neighbour.
type requests struct {
	answered  float64
	tries     float64
	confirmed bool

	slotMisses int // Requests unanswered in a row, since Table.StartSlot.

	misses   int     // Requests unanswered in a row.
	missOdds float64 // The odds of that run, given success.
	success  float64 // The estimate of a round trip when the run began.

	holdDowns     int // In a row.
	heldDownUntil time.Duration
	penalty       float64
}

func (r *requests) count(answered float64) {
	const keep = 1 - 1.0/tryHorizon
	r.answered = r.answered*keep + answered
	r.tries = r.tries*keep + 1
}

func (r *requests) forget() {
	r.answered = 0
	r.tries = 0
	r.penalty = 0
	r.confirmed = false
	r.holdDowns = 0
}

// Confirmed reports whether the neighbour has answered, so that the link is two-way.
func (nb *Neighbour) Confirmed() bool { return nb.requests.confirmed }

// Confirm records that the neighbour has shown in another way that it hears us.
func (nb *Neighbour) Confirm() { nb.requests.confirmed = true }

// Misses returns how many requests in a row have gone unanswered.
func (nb *Neighbour) Misses() int { return nb.requests.misses }

// SlotMisses is like Misses, but counts only those of this slot.
func (nb *Neighbour) SlotMisses() int { return nb.requests.slotMisses }

// RoundTrip returns the chance that a request and its answer both arrive. Until
// it is tried, a link is taken to be about as good one way as the other.
func (nb *Neighbour) RoundTrip() float64 {
	guess := bestRoundTrip * nb.Delivery() * nb.Delivery()
	return (nb.requests.answered + priorTries*guess) / (nb.requests.tries + priorTries)
}

// LinkCost returns the mean number of tries for a request and its answer: the link's ETX.
func (nb *Neighbour) LinkCost() float64 {
	if nb.Failing() {
		return max(1/nb.RoundTrip(), 2*float64(nb.requests.misses))
	}
	return 1 / nb.RoundTrip()
}

// Failing reports a run of misses that chance hardly explains.
func (nb *Neighbour) Failing() bool {
	return nb.requests.misses >= failingMisses && nb.requests.missOdds < failingOdds
}

// Dead reports a run of misses that chance does not explain.
func (nb *Neighbour) Dead() bool {
	r := &nb.requests
	return r.misses >= deadMisses && r.missOdds < deadOdds || r.misses >= maxMisses
}

// Answered records an answer to a request.
func (nb *Neighbour) Answered() {
	r := &nb.requests
	r.count(1)
	r.confirmed = true
	r.slotMisses = 0
	r.misses = 0
	r.holdDowns = 0
	r.heldDownUntil = 0
}

// Missed records a request that got no answer.
func (nb *Neighbour) Missed() {
	r := &nb.requests
	if r.misses == 0 {
		r.missOdds = 1
		r.success = min(nb.RoundTrip(), bestRoundTrip)
	}
	r.count(0)
	r.misses++
	r.slotMisses++
	r.missOdds *= 1 - r.success
}

// HoldDown sets a dead link aside, for twice as long each time.
func (nb *Neighbour) HoldDown(now, slot time.Duration) {
	r := &nb.requests
	r.heldDownUntil = now + slot<<min(r.holdDowns, maxHoldDownDoublings)/4
	r.holdDowns++
	r.confirmed = false
	r.misses = 0
}

// HeldDown reports whether the link is set aside. It stays so until the neighbour
// is heard after the hold-down's end.
func (nb *Neighbour) HeldDown() bool { return nb.heardAt < nb.requests.heldDownUntil }

// Penalty returns what is added to the neighbour's cost while readings that were
// sent through it get no receipt.
func (nb *Neighbour) Penalty() float64 { return nb.requests.penalty }

// Penalize raises the penalty.
func (nb *Neighbour) Penalize() {
	nb.requests.penalty = min(nb.requests.penalty+penaltyStep, maxPenalty)
}

// ClearPenalty records that a receipt has come.
func (nb *Neighbour) ClearPenalty() { nb.requests.penalty = 0 }

// Age lets a link that is not in use earn another try. Call it once a slot.
func (nb *Neighbour) Age() {
	r := &nb.requests
	r.answered *= idleDecay
	r.tries *= idleDecay
	r.penalty *= idleDecay
}
