package route_test

import (
	"testing"
	"time"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/sts/internal/neighbour"
	"github.com/necorpia/necorpia/sts/internal/ststest"
)

func codedNode() *node {
	n := newNode()
	n.SetCoded(true, true)
	return n
}

func relayOffer(tries float64) message.Advert {
	a := offer(tries)
	a.Relays = true
	return a
}

// nextCodedSlot moves the clock to the start of the next slot.
func (n *node) nextCodedSlot() {
	n.now += slot
	next := ststest.Slot(fresh)
	next.Start = n.now
	n.neighbours.StartSlot()
	n.StartSlot(n.now, next, false)
}

// goUnheard has a neighbour say many times over that it has not heard us.
func (n *node) goUnheard(nb *neighbour.Neighbour) {
	for range 200 {
		n.neighbours.StartSlot()
		n.neighbours.Report(nb, false)
	}
}

// meetStrangers passes slots that each have another neighbour, which is never heard again.
func (n *node) meetStrangers(a message.Advert) {
	for id := range message.ShortID(20) {
		n.hear(100+id, a)
		n.nextCodedSlot()
	}
}

// keepCompany passes slots that all have the same relay.
func (n *node) keepCompany() {
	for range 60 {
		n.hear(99, relayOffer(50))
		n.nextCodedSlot()
	}
}

func unsteadyNode() *node {
	n := codedNode()
	n.meetStrangers(relayOffer(50))
	return n
}

func TestCodedParentIsOneThatHearsUs(t *testing.T) {
	n := codedNode()
	deaf := n.hear(1, offer(1))
	hearing := n.hear(2, offer(3))
	for range 200 {
		n.neighbours.StartSlot()
		n.neighbours.Report(deaf, false)
		n.neighbours.Report(hearing, true)
	}
	ststest.Equal(t, "parent", n.review(), 2)
	ststest.Near(t, "cost", n.Cost(), 4, 0.25)
}

func TestHopelessCodedLinkStillServesAtABoundedCost(t *testing.T) {
	n := codedNode()
	nb := n.hear(1, offer(1))
	n.goUnheard(nb)
	ststest.Equal(t, "parent", n.review(), 1)
	ststest.Between(t, "link cost", n.LinkCost(nb), 10, 0.9/n.Reach(nb))
}

func TestMissesCountAgainstACodedLinkForTheirSlotOnly(t *testing.T) {
	n := codedNode()
	faded := n.hear(1, offer(1))
	n.hear(2, offer(1.25))
	faded.Missed()
	ststest.Equal(t, "parent after a miss", n.review(), 2)

	n = codedNode()
	n.hear(1, offer(1)).Missed()
	n.hear(2, offer(1.25))
	n.nextCodedSlot()
	ststest.Equal(t, "parent a slot after it", n.review(), 1)
}

func TestCodedParentIsRatherOneThatRelaysAnyway(t *testing.T) {
	n := codedNode()
	n.hear(1, offer(2))
	n.hear(2, relayOffer(2.25))
	ststest.Equal(t, "parent", n.review(), 2)
}

func TestCodedParentIsRatherOneThatWasHeardOfLate(t *testing.T) {
	n := codedNode()
	n.hear(1, offer(2))
	for range 10 {
		n.nextCodedSlot()
	}
	n.hear(2, offer(2.25))
	ststest.Equal(t, "parent", n.review(), 2)
}

func TestSteadyNodeKeepsAParentThatAnUnsteadyOneLeaves(t *testing.T) {
	steady := codedNode()
	unsteady := unsteadyNode()
	for _, n := range []*node{steady, unsteady} {
		n.join(offer(3))
		n.hear(2, offer(2.375))
	}
	ststest.Equal(t, "parent of the steady node", steady.review(), 1)
	ststest.Equal(t, "parent of the unsteady one", unsteady.review(), 2)
	steady.hear(2, offer(1))
	ststest.Equal(t, "parent of the steady node for a great saving", steady.review(), 2)
}

func TestNodeIsUnsteadyWhileRelaysVanish(t *testing.T) {
	n := codedNode()
	ststest.Equal(t, "unsteady at first", n.Unsteady(), false)
	n.meetStrangers(relayOffer(50))
	ststest.Equal(t, "unsteady among strangers", n.Unsteady(), true)
	n.keepCompany()
	ststest.Equal(t, "unsteady once they stay", n.Unsteady(), false)
}

func TestSilenceOfLeavesAndOfWeakRelaysIsNoTurnover(t *testing.T) {
	n := codedNode()
	n.meetStrangers(offer(50))
	ststest.Equal(t, "unsteady among leaves", n.Unsteady(), false)

	n = codedNode()
	n.goUnheard(n.hear(1, relayOffer(50)))
	n.meetStrangers(relayOffer(50))
	ststest.Equal(t, "unsteady among relays that do not hear us", n.Unsteady(), false)
}

func TestEachModeHasItsOwnSignOfChange(t *testing.T) {
	n := unsteadyNode()
	n.SetCoded(false, false)
	ststest.Equal(t, "unsteady in guided forwarding", n.Unsteady(), false)
	n = mobileNode()
	n.SetCoded(true, true)
	ststest.Equal(t, "mobile in coded forwarding", n.Mobile(), false)
}

// reachKept returns the share of a neighbour's reach that is left after a slot of silence.
func (n *node) reachKept() float64 {
	n.now += time.Millisecond
	nb := n.hear(1, offer(1))
	n.hear(99, relayOffer(50))
	before := n.Reach(nb)
	n.nextCodedSlot()
	return n.Reach(nb) / before
}

func TestSilenceLowersTheReachOnlyWhereNeighboursVanish(t *testing.T) {
	steady := codedNode()
	steady.keepCompany()
	ststest.Near(t, "reach kept by a steady node", steady.reachKept(), 1, 0.01)
	ststest.Between(t, "reach kept by an unsteady one", unsteadyNode().reachKept(), 0.001, 0.5)
}

func TestUnsteadyNodeRelaysOnlyForTheLastSlotsChildren(t *testing.T) {
	steady := codedNode()
	unsteady := unsteadyNode()
	for _, n := range []*node{steady, unsteady} {
		n.hear(1, childOf(ownID))
		n.nextCodedSlot()
		ststest.Equal(t, "relays a slot after the child spoke", n.Relays(), true)
		n.nextCodedSlot()
	}
	ststest.Equal(t, "the steady node relays after two", steady.Relays(), true)
	ststest.Equal(t, "the unsteady one relays after two", unsteady.Relays(), false)
}

func TestBacklogInACodedMeshIsMobileOnlyIfNeighboursVanishToo(t *testing.T) {
	n := mobileNode()
	n.SetCoded(true, false)
	ststest.Equal(t, "mobile among steady neighbours", n.Mobile(), false)
	n.meetStrangers(relayOffer(50))
	n.meetPasserBy()
	n.meetPasserBy()
	ststest.Equal(t, "mobile among vanishing ones", n.Mobile(), true)
}

func TestRelayThatIsSilentForAWholeSlotIsDoubtedEvenAmongSteadyNeighbours(t *testing.T) {
	kept := func(a message.Advert) float64 {
		n := codedNode()
		n.keepCompany()
		nb := n.hear(1, a)
		before := n.Reach(nb)
		for range 3 {
			n.hear(99, relayOffer(50))
			n.nextCodedSlot()
		}
		return n.Reach(nb) / before
	}
	ststest.Between(t, "reach that a relay keeps", kept(relayOffer(1)), 0, 0.3)
	ststest.Between(t, "reach that a leaf keeps", kept(offer(1)), 0.9, 1.1)
}
