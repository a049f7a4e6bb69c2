package route_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/sts/internal/ststest"
)

// hearDisk gives the node a newer header of a sink, which says whether its disk has failed.
func (n *node) hearDisk(sink message.SinkID, number uint32, cannotStore bool) {
	h := ststest.Header(number)
	h.Sink = sink
	h.CannotStore = cannotStore
	n.sinks.Keep(n.now, h)
}

// withFailedSink returns a node whose only sink is near, and cannot store.
func withFailedSink(coded bool) *node {
	n := newNode()
	n.SetCoded(coded, coded)
	n.join(offer(1))
	n.hearDisk(ststest.Sink, fresh, true)
	return n
}

func TestSinkThatCannotStoreIsKeptWhileAnotherIsSought(t *testing.T) {
	n := withFailedSink(false)
	ststest.Equal(t, "parent", n.reviewAll(), 1)
	ststest.Equal(t, "seeks a sink", n.Advert().SeeksSink, true)
	n.hearDisk(ststest.Sink, fresh+1, false)
	ststest.Equal(t, "seeks a sink once it stores again", n.Advert().SeeksSink, false)
}

func TestSinkThatCannotStoreIsLeftForAFarOneUntilItCan(t *testing.T) {
	for _, coded := range []bool{false, true} {
		n := withFailedSink(coded)
		n.hearDisk(otherSink, fresh, false)
		n.hear(2, offerTo(otherSink, 200))
		ststest.Equal(t, fmt.Sprint("parent, with coded ", coded), n.review(), 2)
		ststest.Equal(t, "seeks a sink", n.Advert().SeeksSink, false)
		n.hearDisk(ststest.Sink, fresh+1, false)
		ststest.Equal(t, "parent once the near one stores again", n.reviewAll(), 1)
	}
}

func TestPenaltiesNeverDriveANodeToASinkThatCannotStore(t *testing.T) {
	n := withFailedSink(true)
	n.hearDisk(otherSink, fresh, false)
	poor := n.hear(2, offerTo(otherSink, 5))
	n.goUnheard(poor)
	for range 5000 {
		poor.Penalize()
		poor.Missed()
	}
	ststest.Equal(t, "parent", n.reviewAll(), 2)
}

func routeAtHop(hops uint8) message.Advert {
	a := offer(200)
	a.Hops = hops
	return a
}

func noRouteAtHop(hops uint8) message.Advert {
	return message.Advert{Cost: message.NoCost, Hops: hops}
}

// hopsTold returns the hops in the advert of a node that has heard one neighbour.
func hopsTold(a message.Advert) uint8 {
	n := newNode()
	n.hear(1, a)
	n.review()
	return n.Advert().Hops
}

func TestNodePastTheHopLimitTellsHowFarItIs(t *testing.T) {
	const last = message.MaxHops
	ststest.Equal(t, "beside the last node with a route", hopsTold(routeAtHop(last)), last+1)
	ststest.Equal(t, "beside the first without", hopsTold(noRouteAtHop(last+1)), last+2)
	ststest.Equal(t, "beside one that knows of no sink", hopsTold(noRoute), 0)
	ststest.Equal(t, "beside one that has yet to join", hopsTold(noRouteAtHop(last)), 0)
	ststest.Equal(t, "beside the largest count", hopsTold(noRouteAtHop(math.MaxUint8)), 0)
}

func TestHopLimitIsNotBlamedWhileANearerRouteIsOffered(t *testing.T) {
	n := newNode()
	n.hear(1, routeAtHop(message.MaxHops))
	n.hear(2, offer(1)).HoldDown(n.now, slot)
	ststest.Equal(t, "parent", n.review(), nobody)
	ststest.Equal(t, "hops", n.Advert().Hops, 0)
}

func TestCountPastTheHopLimitDiesOutBetweenTwoNodes(t *testing.T) {
	told := uint8(message.MaxHops + 1)
	for range math.MaxUint8 {
		told = hopsTold(noRouteAtHop(told))
	}
	ststest.Equal(t, "hops", told, 0)
}
