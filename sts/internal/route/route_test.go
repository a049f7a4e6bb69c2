package route_test

import (
	"testing"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/sts/internal/neighbour"
	"github.com/necorpia/necorpia/sts/internal/route"
	"github.com/necorpia/necorpia/sts/internal/ststest"
)

func TestReviewReportsANewParentAndANewSink(t *testing.T) {
	n := newNode()
	n.hear(1, offer(5))
	ststest.Equal(t, "first route", n.Review(0), route.Change{Parent: true, Sink: true})
	n.hear(1, offer(5))
	ststest.Equal(t, "same route", n.Review(0), route.Change{})
	n.hear(2, offer(1))
	ststest.Equal(t, "better parent", n.Review(0), route.Change{Parent: true})
	n.hear(2, offerTo(otherSink, 1))
	ststest.Equal(t, "parent moves to another sink", n.Review(0), route.Change{Parent: true, Sink: true})
	ststest.Equal(t, "own sink", n.sinks.Own().ID(), otherSink)
}

func TestRouteIsTheParentsAndOneLinkMore(t *testing.T) {
	a := offer(5)
	a.Hops = 3
	a.Branch = 77
	n := joinedNode(a)
	ststest.Equal(t, "cost", n.Cost(), 5+n.Parent().LinkCost())
	ststest.Equal(t, "advert", n.Advert(), message.Advert{
		Sink:   ststest.Sink,
		Parent: 1,
		Cost:   98, // 6.12 tries, rounded up to sixteenths.
		Hops:   4,
		Fresh:  fresh,
		Branch: 77,
	})
}

func TestNeighbourOfTheSinkStartsABranch(t *testing.T) {
	n := newNode()
	n.hear(ststest.Sink.Short(), message.Advert{Sink: ststest.Sink})
	n.review()
	ststest.Equal(t, "hops", n.Hops(), 1)
	ststest.Equal(t, "branch", n.Branch(), uint8(ownID&0xff))
}

func TestRouteIsOfferedOnlyOnceTheParentHasAnswered(t *testing.T) {
	n := newNode()
	ststest.Equal(t, "advert without a parent", n.Advert(), noRoute)
	n.hear(1, offer(1))
	n.review()
	ststest.Equal(t, "offered before the answer", n.Advert().OffersRoute(), false)
	ststest.Equal(t, "first answer joins", n.Join(), true)
	ststest.Equal(t, "offered after it", n.Advert().OffersRoute(), true)
	ststest.Equal(t, "second answer joins", n.Join(), false)
}

func TestDearestRouteIsStillARoute(t *testing.T) {
	a := offer(1)
	a.Cost = message.NoCost - 1
	ststest.Equal(t, "cost", joinedNode(a).Advert().Cost, message.NoCost-1)
}

func TestNodeStaysJoinedUnderANewParentButNotANewSink(t *testing.T) {
	n := joinedNode(offer(9))
	n.hear(2, offer(5))
	ststest.Equal(t, "parent", n.review(), 2)
	ststest.Equal(t, "joined under a new parent", n.Joined(), true)
	n.hear(3, offerTo(otherSink, 1))
	ststest.Equal(t, "parent", n.review(), 3)
	ststest.Equal(t, "joined at a new sink", n.Joined(), false)
}

func TestLostRouteIsReportedOnceAndOrphansOnlyChildren(t *testing.T) {
	for _, hasChild := range []bool{false, true} {
		n := joinedNode(offer(1))
		if hasChild {
			n.hear(2, childOf(ownID))
		}
		n.hear(1, noRoute)
		ststest.Equal(t, "change", n.Review(0), route.Change{Parent: true, Orphans: hasChild})
		ststest.Equal(t, "joined", n.Joined(), false)
		n.AskReview()
		ststest.Equal(t, "change at the next review", n.Review(0), route.Change{})
	}
}

func TestMovingNodeDoesNotWarnItsChildren(t *testing.T) {
	n := mobileNode()
	n.join(offer(1))
	n.hear(2, childOf(ownID))
	n.hear(1, noRoute)
	ststest.Equal(t, "change", n.Review(n.now), route.Change{Parent: true})
}

func TestNodeRelaysFromItsFirstChildUntilASlotBeginsWithNone(t *testing.T) {
	n := joinedNode(offer(1))
	n.hear(2, childOf(ownID))
	n.hear(2, childOf(7))
	ststest.Equal(t, "relays in this slot", n.Advert().Relays, true)
	n.startSlot(false)
	ststest.Equal(t, "relays in the next", n.Advert().Relays, false)
}

func TestWorseNeighbourCausesNoReview(t *testing.T) {
	n := joinedNode(offer(1))
	n.Parent().HoldDown(0, slot) // Any review would now drop the parent.
	n.hear(2, noRoute)
	ststest.Equal(t, "parent", n.review(), 1)
	n.startSlot(false)
	ststest.Equal(t, "parent in the next slot", n.review(), nobody)
}

func TestSuspectParentIsLeftForANearlyAsGoodOne(t *testing.T) {
	n := joinedNode(offer(1))
	n.hear(2, offer(2))
	ststest.Equal(t, "parent", n.review(), 1)
	n.SuspectParent()
	ststest.Equal(t, "parent after suspicion", n.review(), 2)
}

func TestReceiptClearsTheSuspicion(t *testing.T) {
	newNode().TrustParent() // A receipt may be overheard by a node that has no parent.
	n := joinedNode(offer(1))
	n.SuspectParent()
	n.TrustParent()
	ststest.Equal(t, "penalty", n.Parent().Penalty(), 0)
}

func TestParentThatWithholdsHeadersIsPenalized(t *testing.T) {
	cases := map[string]struct {
		idle, misses, headersCome bool
		routeAge                  uint16
		want                      float64
	}{
		"it claims a live route":    {routeAge: 2, want: 2},
		"it admits to an old route": {routeAge: 3},
		"no readings wait":          {idle: true},
		"it does not answer":        {misses: true},
		"headers come":              {headersCome: true},
	}
	for name, c := range cases {
		a := offer(1)
		a.Fresh = fresh - c.routeAge
		n := joinedNode(a)
		n.sinks.Keep(0, ststest.Header(1))
		if !c.headersCome {
			n.now = 6 * slot
		}
		if c.misses {
			n.Parent().Missed()
		}
		n.startSlot(!c.idle)
		ststest.Equal(t, "penalty when "+name, n.Parent().Penalty(), c.want)
	}
}

func TestEachSlotAgesAllLinksButTheParents(t *testing.T) {
	n := joinedNode(offer(1))
	other := n.hear(2, offer(2))
	other.Penalize()
	n.Parent().Penalize()
	n.startSlot(false)
	ststest.Equal(t, "parent's penalty", n.Parent().Penalty(), 2)
	ststest.Between(t, "other's penalty", other.Penalty(), 1, 1.99)
}

func TestSilentNeighboursAreForgottenButNotTheParent(t *testing.T) {
	n := joinedNode(offer(1))
	n.hear(2, offer(2))
	n.now = (neighbour.MemorySlots + 1) * slot
	n.startSlot(false)
	ststest.List(t, "neighbours", n.neighbours.All(), n.Parent())
}

func TestTwoSlotsWithAMeetingMakeANodeMobileForAWhile(t *testing.T) {
	n := newNode()
	n.meetPasserBy()
	ststest.Equal(t, "mobile after one", n.Mobile(), false)
	n.meetPasserBy()
	ststest.Equal(t, "mobile after two", n.Mobile(), true)
	n.startSlot(false)
	ststest.Equal(t, "mobile after a quiet slot", n.Mobile(), false)
}

func TestMovingNodeForgetsItsLinksEachSlot(t *testing.T) {
	n := mobileNode()
	n.join(offer(1))
	n.Parent().Answered()
	n.startSlot(false)
	ststest.Equal(t, "confirmed", n.Parent().Confirmed(), false)
	ststest.Equal(t, "delivery", n.Parent().Delivery(), 0.5)
}
