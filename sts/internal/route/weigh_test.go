package route_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/sensing"
	"github.com/necorpia/necorpia/sts/internal/ststest"
	"github.com/necorpia/necorpia/wire"
)

func TestCheapestRouteCountsTheLinkToo(t *testing.T) {
	n := newNode()
	n.hear(1, offer(3))
	n.hear(2, offer(2))
	lossy := n.hear(3, offer(1))
	for range 5 {
		lossy.Missed()
	}
	ststest.Equal(t, "parent", n.review(), 2)
}

func TestNewParentMustBeBetterByAMargin(t *testing.T) {
	n := joinedNode(offer(3))
	n.hear(2, offer(2.625))
	ststest.Equal(t, "parent when another saves 0.375 tries", n.reviewAll(), 1)
	n.hear(2, offer(2.375))
	ststest.Equal(t, "parent when it saves 0.625", n.review(), 2)
}

func TestChildIsNeverTheParent(t *testing.T) {
	a := offer(1)
	a.Parent = ownID
	n := newNode()
	n.hear(1, a)
	ststest.Equal(t, "parent", n.review(), nobody)
}

func TestRouteHasAtMostSixtyThreeHops(t *testing.T) {
	for hops, want := range map[uint8]message.ShortID{62: 1, 63: nobody} {
		a := offer(100)
		a.Hops = hops
		n := newNode()
		n.hear(1, a)
		ststest.Equal(t, fmt.Sprint("parent at hop ", hops), n.review(), want)
	}
}

func TestRouteThatMayLeadThroughUsWaitsForAFresherNumber(t *testing.T) {
	n := joinedNode(offer(1))
	a := offer(4)
	n.hear(2, a)
	n.hear(1, noRoute)
	ststest.Equal(t, "parent", n.review(), nobody)
	a.Fresh++
	n.hear(2, a)
	ststest.Equal(t, "parent at a fresher number", n.review(), 2)
}

func TestParentIsKeptWhenItsRouteGrowsDearer(t *testing.T) {
	n := joinedNode(offer(1))
	n.hear(1, offer(20))
	ststest.Equal(t, "parent", n.review(), 1)
	ststest.Near(t, "cost", n.Cost(), 21.1, 0.1)
}

func TestNeighbourThatRelaysAnywayIsFavoured(t *testing.T) {
	for extra, want := range map[float64]message.ShortID{0.375: 2, 0.5: 1} {
		relay := offer(2 + extra)
		relay.Relays = true
		n := newNode()
		n.hear(1, offer(2))
		n.hear(2, relay)
		ststest.Equal(t, fmt.Sprint("parent when the relay is dearer by ", extra), n.review(), want)
	}
}

func TestParentCountsAsARelayOnlyForItsOtherChildren(t *testing.T) {
	for sibling, want := range map[bool]message.ShortID{true: 1, false: 2} {
		parent := offer(3)
		parent.Relays = true
		n := joinedNode(parent)
		if sibling {
			n.hear(3, childOf(1))
		}
		n.hear(2, offer(2.25))
		ststest.Equal(t, fmt.Sprint("parent when a sibling is ", sibling), n.reviewAll(), want)
	}
}

func TestSilenceCostsAFifthOfATryASlot(t *testing.T) {
	for slots, want := range map[time.Duration]message.ShortID{4: 1, 6: 2} {
		n := newNode()
		n.hear(1, offer(1))
		n.now = slots * slot
		n.hear(2, offer(2))
		ststest.Equal(t, fmt.Sprintf("parent after %d slots", slots), n.review(), want)
	}
}

func TestParentIsNotJudgedByItsSilence(t *testing.T) {
	n := joinedNode(offer(1))
	n.now = 30 * slot
	n.hear(2, offer(1))
	ststest.Equal(t, "parent", n.reviewAll(), 1)
}

func TestMovingNodeRulesOutANeighbourThatMissedARound(t *testing.T) {
	for silence, want := range map[time.Duration]message.ShortID{slot * 5 / 4: 1, slot * 3 / 2: nobody} {
		n := mobileNode()
		n.hear(1, offer(1))
		n.now += silence
		ststest.Equal(t, fmt.Sprint("parent after ", silence), n.review(), want)
	}
}

func TestMovingNodeKeepsASilentParentUntilAnotherIsHeard(t *testing.T) {
	n := mobileNode()
	n.join(offer(1))
	n.now += 2 * slot
	ststest.Equal(t, "parent", n.reviewAll(), 1)
	n.hear(2, offer(2))
	ststest.Equal(t, "parent once a dearer one is heard", n.review(), 2)
}

// leaveOut makes the node lie outside a sink's area.
func (n *node) leaveOut(sink message.SinkID) {
	h := ststest.Header(fresh)
	h.Sink = sink
	h.Made = n.now
	h.Area = wire.Area{Kind: wire.Circle, Points: []sensing.Position{{Lat: 48, Lon: 2}}, Radius: 100}
	n.sinks.SetPosition(&sensing.Position{Lat: 49, Lon: 2})
	n.sinks.Keep(n.now, h)
}

func TestSinkThatServesThisPlaceBeatsANearerOne(t *testing.T) {
	n := newNode()
	n.leaveOut(ststest.Sink)
	n.hear(1, offer(1))
	ststest.Equal(t, "parent with no other sink", n.review(), 1)
	n.hear(2, offerTo(otherSink, 500))
	ststest.Equal(t, "parent", n.review(), 2)
}

func TestAnyLiveSinkBeatsOneThatIsGone(t *testing.T) {
	n := joinedNode(offer(1))
	n.sinks.Keep(0, ststest.Header(1))
	n.now = 6 * slot
	n.leaveOut(otherSink)
	n.hear(2, offerTo(otherSink, 500))
	ststest.Equal(t, "parent", n.review(), 2)
}
