package route_test

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/necorpia/necorpia/sts/internal/ststest"
)

// failToJoin has neighbour 1 offer a route and never answer. It returns the wait before the next try.
func (n *node) failToJoin(pending bool) time.Duration {
	n.now += time.Hour // Any hold-down is over by then.
	n.hear(1, offer(1))
	n.review()
	n.GiveUpParent(n.now, pending)
	return max(n.JoinAt()-n.now, 0)
}

// middling is a random source that always draws a half, so that each wait is its mean.
type middling struct{}

func (middling) Uint64() uint64 { return 1 << 52 }

// solicit takes that many steps of a search, and returns the wait after each.
func (n *node) solicit(steps int, pending bool) (gaps []time.Duration) {
	for range steps {
		next := n.Solicited(n.now, pending, rand.New(middling{}))
		gaps = append(gaps, next-n.now)
	}
	return gaps
}

func TestParentThatIsGivenUpIsSetAsideUntilItIsHeardLater(t *testing.T) {
	n := joinedNode(offer(1))
	n.GiveUpParent(0, false)
	ststest.Equal(t, "parent", n.review(), nobody)
	n.now = slot
	ststest.Equal(t, "parent while it is silent", n.reviewAll(), nobody)
	n.hear(1, offer(1))
	ststest.Equal(t, "parent once it is heard", n.review(), 1)
}

func TestWaitingReadingsEarnADeadLinkOneTryASlot(t *testing.T) {
	n := joinedNode(offer(1))
	n.GiveUpParent(0, true)
	n.review()
	n.startSlot(false)
	ststest.Equal(t, "parent while idle", n.review(), nobody)
	n.startSlot(true)
	ststest.Equal(t, "parent while readings wait", n.review(), 1)
	n.GiveUpParent(0, true)
	ststest.Equal(t, "parent after that try", n.review(), nobody)
}

func TestJoinsSpaceOutAfterFourFailuresUpToHalfAHelloPeriod(t *testing.T) {
	n := newNode()
	var waits []time.Duration
	for range 11 {
		waits = append(waits, n.failToJoin(false))
	}
	ststest.List(t, "waits", waits, 0, 0, 0, 0, slot/4, slot/2, slot, 2*slot, 4*slot, 8*slot, 8*slot)
	ststest.Equal(t, "wait while readings wait", n.failToJoin(true), slot)
}

func TestJoiningForgivesEarlierFailures(t *testing.T) {
	n := newNode()
	for range 10 {
		n.failToJoin(false)
	}
	n.Join()
	ststest.Equal(t, "join at", n.JoinAt(), 0)
	n.review() // The parent is still held down, so the route is lost again.
	ststest.Equal(t, "wait after the next failure", n.failToJoin(false), 0)
}

func TestMovingNodeNeverSpacesOutItsJoins(t *testing.T) {
	n := mobileNode()
	for range 10 {
		ststest.Equal(t, "wait", n.failToJoin(false), 0)
	}
}

func TestOnlyANodeWithoutAParentSearches(t *testing.T) {
	ststest.Equal(t, "without a parent", newNode().Searching(ststest.Slot(1)), true)
	ststest.Equal(t, "with one", joinedNode(offer(1)).Searching(ststest.Slot(1)), false)
}

func TestMovingNodeSearchesOnlyFromItsTurn(t *testing.T) {
	n := mobileNode()
	present := ststest.Slot(1)
	ststest.Equal(t, "before its turn", n.Searching(present), false)
	present.TurnCame = true
	ststest.Equal(t, "after it", n.Searching(present), true)
}

func TestSearchOpensByListening(t *testing.T) {
	n := newNode()
	ststest.Equal(t, "first step listens", n.ListensFirst(), true)
	n.solicit(1, false)
	ststest.Equal(t, "second step listens", n.ListensFirst(), false)
}

func TestSolicitationsDoubleFromTwelveTicks(t *testing.T) {
	const first = 12 * ststest.Tick
	ststest.List(t, "gaps", newNode().solicit(3, false), first, 2*first, 4*first)
	ststest.List(t, "gaps among moving nodes", mobileNode().solicit(3, false), first, 4*first, 16*first)
}

func TestSolicitationsStayWithinEightSlotsOrOneIfReadingsWait(t *testing.T) {
	ststest.Equal(t, "longest gap while idle", slices.Max(newNode().solicit(20, false)), 8*slot)
	ststest.Equal(t, "longest gap while readings wait", slices.Max(newNode().solicit(20, true)), slot)
}

func TestNewReadingBringsTheNextSolicitationForward(t *testing.T) {
	n := newNode()
	n.now = time.Hour
	n.solicit(20, false)
	ststest.Equal(t, "wait while idle", n.SolicitAt(false)-n.now, 8*slot)
	ststest.Equal(t, "wait once a reading has come", n.SolicitAt(true)-n.now, 2*slot)
}

func TestLosingARouteStartsTheSearchAfresh(t *testing.T) {
	n := newNode()
	n.solicit(20, false)
	n.join(offer(1))
	n.now = time.Second
	n.hear(1, noRoute)
	n.review()
	ststest.Equal(t, "due", n.SolicitAt(false), time.Second)
	ststest.Equal(t, "listens first", n.ListensFirst(), true)
}

func TestParentThatNeverAnsweredDoesNotRestartTheSearch(t *testing.T) {
	n := newNode()
	n.solicit(20, false)
	n.hear(1, offer(1))
	n.review()
	n.GiveUpParent(0, false)
	n.review()
	ststest.Equal(t, "due", n.SolicitAt(false), 8*slot)
}

func TestHoldDownsApplyAgainOnceTheNodeHasJoined(t *testing.T) {
	fresher := offer(2)
	fresher.Fresh++
	n := newNode()
	n.hear(1, offer(1)).HoldDown(0, slot)
	n.hear(2, fresher).HoldDown(0, slot)
	n.startSlot(true)
	n.review()
	n.Parent().Answered()
	n.Join()
	n.hear(1, offer(20))
	ststest.Equal(t, "parent, with the cheaper one held down", n.review(), 1)
}
