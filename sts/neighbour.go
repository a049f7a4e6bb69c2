package sts

import (
	"math"
	"time"

	"github.com/necorpia/necorpia/internal/message"
)

const (
	maxNeighbours = 256
	// neighbourSlots is how long a silent neighbour is remembered: over two hellos.
	neighbourSlots = 2*helloSlots + 8

	// The estimates of a link forget with these horizons, in datagrams.
	hearingHorizon = 200
	tryHorizon     = 100
	// priorTries is how many tries the guess from hearing alone is worth.
	priorTries = 6
	// absentGap is how many datagrams missed in a row make a long absence.
	absentGap = 16
	// maxMisses bounds the tries in a row at one parent.
	maxMisses = 48
)

// A neighbour is a sender that was heard, and the link with it.
type neighbour struct {
	sender uint64
	advert message.Advert
	heard  time.Duration

	// Bit i of the masks is for the datagram counter-i.
	counter  uint32
	seen     uint64
	taken    uint64
	owedAck  bool
	returned uint32 // the first heard after a long absence

	received, sent float64 // of its datagrams, going by their counters
	acked, tries   float64 // of our requests to it
	confirmed      bool    // it has answered us
	misses         int     // requests unanswered in a row
	odds           float64 // of that run, by the estimate at its start
	success        float64 // that estimate

	giveUps  int // in a row
	shunned  time.Duration
	distrust float64 // added to its cost while readings sent through it get no receipt
}

// hear records a datagram and reports whether it is new.
func (nb *neighbour) hear(now, slot time.Duration, counter uint32) bool {
	if counter <= nb.counter && nb.seen != 0 {
		behind := nb.counter - counter
		if behind >= 64 || nb.seen>>behind&1 != 0 {
			return false
		}
		nb.seen |= 1 << behind
		nb.received = min(nb.received+1, nb.sent)
		return true
	}
	gap := counter - nb.counter
	if gap > absentGap && now-nb.heard > 2*slot {
		nb.returned = counter
	}
	if nb.seen != 0 {
		// The first datagram is no sample: a neighbour is only known by being heard.
		keep := math.Pow(1-1.0/hearingHorizon, float64(gap))
		nb.received, nb.sent = nb.received*keep+1, nb.sent*keep+(1-keep)*hearingHorizon
	}
	nb.counter, nb.seen, nb.taken, nb.heard = counter, nb.seen<<gap|1, nb.taken<<gap, now
	return true
}

// cameNear reports, once, a long absence followed by clear reception. A link
// that does not change does both only once in thousands of datagrams.
func (nb *neighbour) cameNear() bool {
	near := nb.returned > 0 && nb.seen&0x1f == 0x1f && nb.counter-nb.returned < 2*absentGap
	if near {
		nb.returned = 0
	}
	return near
}

func (nb *neighbour) take(counter uint32) { nb.taken |= 1 << (nb.counter - counter) }

// delivery is the share of its datagrams that arrive here.
func (nb *neighbour) delivery() float64 { return min((nb.received+0.6)/(nb.sent+1.2), 1) }

// roundTrip is the chance that a request and its answer both arrive. Until it
// is tried, a link is taken to be about as good one way as the other.
func (nb *neighbour) roundTrip() float64 {
	guess := 0.9 * nb.delivery() * nb.delivery()
	return (nb.acked + priorTries*guess) / (nb.tries + priorTries)
}

// linkCost is the mean number of tries for a request and its answer.
func (nb *neighbour) linkCost() float64 {
	if nb.failing() {
		return max(1/nb.roundTrip(), 2*float64(nb.misses))
	}
	return 1 / nb.roundTrip()
}

// failing reports a run of misses that chance hardly explains.
func (nb *neighbour) failing() bool { return nb.misses >= 3 && nb.odds < 0.002 }

// dead reports a run of misses that chance does not explain.
func (nb *neighbour) dead() bool { return nb.misses >= 8 && nb.odds < 2e-5 || nb.misses >= maxMisses }

func (nb *neighbour) answered() {
	nb.count(1)
	nb.confirmed, nb.misses, nb.giveUps, nb.shunned = true, 0, 0, 0
}

func (nb *neighbour) missed() {
	if nb.misses == 0 {
		nb.odds, nb.success = 1, min(nb.roundTrip(), 0.9)
	}
	nb.count(0)
	nb.misses++
	nb.odds *= 1 - nb.success
}

func (nb *neighbour) count(acked float64) {
	const keep = 1 - 1.0/tryHorizon
	nb.acked, nb.tries = nb.acked*keep+acked, nb.tries*keep+1
}

// giveUp shuns a dead link until it is heard again, and for longer each time.
func (nb *neighbour) giveUp(now, slot time.Duration) {
	nb.shunned = now + slot<<min(nb.giveUps, 7)/4
	nb.giveUps++
	nb.confirmed, nb.misses = false, 0
}

// age lets a link that is not in use earn another try.
func (nb *neighbour) age() {
	const keep = 0.98
	nb.acked, nb.tries, nb.distrust = nb.acked*keep, nb.tries*keep, nb.distrust*keep
}

// forget drops what is known of a link that may have changed.
func (nb *neighbour) forget() {
	nb.received, nb.sent, nb.acked, nb.tries, nb.distrust = 0, 0, 0, 0, 0
	nb.confirmed, nb.giveUps = false, 0
}

func (nb *neighbour) status(now time.Duration) Neighbour {
	status := Neighbour{
		ID: message.Short(nb.sender).String(), Delivery: nb.delivery(), LinkCost: nb.linkCost(),
		Confirmed: nb.confirmed, Age: (now - nb.heard).Seconds(),
	}
	if nb.advert.Sink != 0 && nb.advert.Cost != message.NoCost {
		status.Sink, status.Cost = nb.advert.Sink.Short().String(), costOf(nb.advert.Cost)
	}
	return status
}

func costOf(sent uint16) float64 { return float64(sent) / message.CostUnit }

// falseCost reports an advert that no honest sender makes.
func (nb *neighbour) falseCost() bool {
	a := nb.advert
	if a.Sink == 0 || a.Cost == message.NoCost {
		return false
	}
	return int(a.Cost) < message.CostUnit*int(a.Hops) || (a.Hops == 0) != (message.SinkOf(nb.sender) == a.Sink)
}
