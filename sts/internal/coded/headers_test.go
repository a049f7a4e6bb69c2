package coded_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/sts/internal/coded"
	"github.com/necorpia/necorpia/sts/internal/header"
	"github.com/necorpia/necorpia/sts/internal/ststest"
	"github.com/necorpia/necorpia/sts/internal/timing"
)

// A role is what decides whether a node repeats a header.
type role struct{ relay, unsteady bool }

var (
	steadyLeaf    = role{}
	steadyRelay   = role{relay: true}
	unsteadyLeaf  = role{unsteady: true}
	unsteadyRelay = role{relay: true, unsteady: true}
)

func codedHeader(slot uint32) *header.Held {
	h := ststest.Header(slot)
	h.Burst = schedule.Burst
	return h
}

// flooding returns the repeater of a node that has got a header at time zero.
func flooding(h *header.Held, as role, seed uint64) *coded.Repeater {
	r := new(coded.Repeater)
	r.Flood(0, h, as.relay, as.unsteady, ststest.Random(seed))
	r.HeardCopy(h.HeaderID)
	return r
}

func repeatAt(r *coded.Repeater) time.Duration {
	_, next := r.Due(0)
	return next
}

func repeats(r *coded.Repeater) []*header.Held {
	due, _ := r.Due(time.Hour)
	return due
}

func TestOnlyASteadyLeafRepeatsNothing(t *testing.T) {
	h := codedHeader(1)
	ststest.Equal(t, "a steady leaf's repeat", repeatAt(flooding(h, steadyLeaf, 1)), timing.Never)
	for _, as := range []role{steadyRelay, unsteadyLeaf, unsteadyRelay} {
		ststest.List(t, fmt.Sprintf("repeats of %+v", as), repeats(flooding(h, as, 1)), h)
	}
}

func TestHeaderIsRepeatedOnceAtItsTime(t *testing.T) {
	h := codedHeader(1)
	r := flooding(h, steadyRelay, 1)
	r.Welcome(0, h, ststest.Random(2))
	at := repeatAt(r)
	due, _ := r.Due(at - 1)
	ststest.List(t, "repeats too early", due)
	due, next := r.Due(at)
	ststest.List(t, "repeats on time", due, h)
	ststest.Equal(t, "next call", next, timing.Never)
	ststest.List(t, "repeats later", repeats(r))
}

func TestRelaysRepeatSoonAndAheadOfLeaves(t *testing.T) {
	h := codedHeader(1)
	for seed := range uint64(seeds) {
		relay := repeatAt(flooding(h, unsteadyRelay, seed))
		ststest.Between(t, "a relay's wait", relay, 0, coded.RepeatsWithin(h))
		ststest.Equal(t, "a leaf waits longer", repeatAt(flooding(h, unsteadyLeaf, seed)) > relay, true)
	}
}

func TestManyCopiesOfTheSameHeaderMakeOursNeedless(t *testing.T) {
	h := codedHeader(1)
	for _, as := range []role{steadyRelay, unsteadyLeaf, unsteadyRelay} {
		same := flooding(h, as, 1)
		other := flooding(h, as, 1)
		for range 10 {
			same.HeardCopy(h.HeaderID)
			other.HeardCopy(codedHeader(2).HeaderID)
		}
		ststest.List(t, fmt.Sprintf("repeats of %+v", as), repeats(same))
		ststest.List(t, "repeats after copies of another", repeats(other), h)
	}
}

func TestWelcomeIsPromptUnlessOthersGiveIt(t *testing.T) {
	h := codedHeader(1)
	var r coded.Repeater
	r.Welcome(time.Second, h, ststest.Random(1))
	ststest.Between(t, "time of the welcome", repeatAt(&r), time.Second, time.Second+10*ststest.Tick)
	for range 5 {
		r.HeardCopy(h.HeaderID)
	}
	ststest.List(t, "repeats after five copies", repeats(&r))
}

func TestPartsOfOneSlotAreRepeatedTogether(t *testing.T) {
	first := codedHeader(1)
	second := codedHeader(1)
	second.Part = 1
	r := flooding(first, steadyRelay, 1)
	at := repeatAt(r)
	r.Flood(at-1, second, true, false, ststest.Random(2))
	due, _ := r.Due(at)
	ststest.List(t, "repeats", due, first, second)
}

func TestHeadersThatWaitAreBounded(t *testing.T) {
	var r coded.Repeater
	for number := range uint32(2 * message.MaxLanes) {
		r.Welcome(0, codedHeader(number), ststest.Random(1))
	}
	ststest.Len(t, "repeats", repeats(&r), message.MaxLanes)
}

func TestHeaderIsPulledOverALossyLinkOrForAChild(t *testing.T) {
	var p coded.Pull
	ststest.Equal(t, "wanted over a lossy link", p.Wanted(0.5), true)
	ststest.Equal(t, "wanted over a sure one", p.Wanted(0.99), false)
	p.ChildAsked()
	ststest.Equal(t, "wanted once a child has asked", p.Wanted(0.99), true)
}

func TestPullStartsOnceAndEnds(t *testing.T) {
	var p coded.Pull
	tries := 0
	for tries < 100 && p.Try() {
		tries++
		ststest.Equal(t, "wanted again", p.Wanted(0.5), false)
	}
	ststest.Between(t, "tries", tries, 2, 10)
}
