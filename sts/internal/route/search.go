package route

import (
	"math/rand/v2"
	"time"

	"github.com/necorpia/necorpia/sts/internal/timing"
)

const (
	// freeJoins is how many parents may fail to answer before tries space out.
	freeJoins = 4
	// The wait then starts at an eighth of a slot, and doubles up to maxJoinDoublings times.
	maxJoinDoublings = 8

	// firstSolicitTicks is the first gap between solicitations. Each later one is
	// solicitGrowth times as long, or more among moving nodes, where routes come by themselves.
	firstSolicitTicks   = 12
	solicitGrowth       = 2
	mobileSolicitGrowth = 4
)

// A search paces a node that has no route. One bad link is dealt with by a
// hold-down; this is for when no link works.
type search struct {
	// While no neighbour offers a route, the node solicits ever more rarely.
	solicitedAt time.Duration
	solicitAt   time.Duration
	solicitGap  time.Duration

	// While neighbours offer but never answer, it tries to join ever more rarely.
	failedJoins int
	joinAt      time.Duration

	// ignoreHoldDowns allows one try a slot at a dead link, for readings that wait.
	ignoreHoldDowns bool
}

func (s *search) restart(now time.Duration) {
	s.solicitGap = 0
	s.solicitAt = now
}

func (s *search) succeed() {
	s.ignoreHoldDowns = false
	s.failedJoins = 0
	s.joinAt = 0
}

// JoinAt returns the earliest time at which to try a new parent.
func (r *Router) JoinAt() time.Duration { return r.search.joinAt }

// GiveUpParent sets aside a parent that does not answer. Pending says whether readings wait.
func (r *Router) GiveUpParent(now time.Duration, pending bool) {
	slot := r.self.SlotLength()
	r.parent.HoldDown(now, slot)
	r.reviewDue = true
	r.search.ignoreHoldDowns = false
	if r.joined || r.Mobile() {
		return
	}
	r.search.failedJoins++
	if r.search.failedJoins > freeJoins {
		wait := slot << min(r.search.failedJoins-freeJoins, maxJoinDoublings) / 8
		r.search.joinAt = now + min(wait, r.longestSilence(pending))
	}
}

// longestSilence returns how rarely a node without a route looks for one.
func (r *Router) longestSilence(pending bool) time.Duration {
	if pending {
		return r.self.SlotLength()
	}
	return timing.HelloSlots / 2 * r.self.SlotLength()
}

// Searching reports whether the node should solicit routes. Among moving nodes
// it waits for its turn, since a route found earlier would be gone by then.
func (r *Router) Searching(slot timing.Slot) bool {
	return r.parent == nil && (slot.TurnCame || !r.Mobile())
}

// SolicitAt returns when the search's next step is due. A new reading brings it forward.
func (r *Router) SolicitAt(pending bool) time.Duration {
	s := &r.search
	s.solicitAt = min(s.solicitAt, s.solicitedAt+2*r.longestSilence(pending))
	return s.solicitAt
}

// ListensFirst reports whether this step sends nothing. A search opens with a
// random wait, so that nodes that start together do not ask together.
func (r *Router) ListensFirst() bool { return r.search.solicitGap == 0 }

// Solicited records a step of the search, and returns when the next is due.
func (r *Router) Solicited(now time.Duration, pending bool, random *rand.Rand) time.Duration {
	s := &r.search
	growth := float64(solicitGrowth)
	if r.Mobile() {
		growth = mobileSolicitGrowth
	}
	shortest := firstSolicitTicks * timing.Tick(r.self.SlotLength())
	s.solicitGap = min(max(timing.Scale(s.solicitGap, growth), shortest), r.longestSilence(pending))
	s.solicitGap = max(s.solicitGap, r.neighbours.RushWindow(now, r.self.SlotLength()))
	s.solicitedAt = now
	s.solicitAt = now + s.solicitGap/2 + timing.Jitter(random, s.solicitGap)
	return s.solicitAt
}
