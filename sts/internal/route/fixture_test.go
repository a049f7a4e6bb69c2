package route_test

import (
	"time"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/sts/internal/neighbour"
	"github.com/necorpia/necorpia/sts/internal/route"
	"github.com/necorpia/necorpia/sts/internal/sinks"
	"github.com/necorpia/necorpia/sts/internal/ststest"
)

const (
	slot = ststest.SlotLength

	ownID     message.ShortID = 0x0abc
	otherSink message.SinkID  = 0x52000000
	// nobody is the parent of a node that has none.
	nobody message.ShortID = 0
	// fresh is the sequence number of the routes that are offered.
	fresh = 10
)

type self struct{}

func (self) ID() message.ShortID       { return ownID }
func (self) SlotLength() time.Duration { return slot }

// A node is a router with the tables that it goes by, and a clock that the test moves.
type node struct {
	*route.Router
	neighbours neighbour.Table
	sinks      sinks.Table
	counters   map[message.ShortID]uint32
	now        time.Duration
}

func newNode() *node {
	n := &node{counters: map[message.ShortID]uint32{}}
	n.Router = route.New(self{}, &n.neighbours, &n.sinks)
	return n
}

// offer returns the advert of a node one hop from the sink, whose route takes that many tries.
func offer(tries float64) message.Advert {
	return message.Advert{
		Sink:   ststest.Sink,
		Parent: ststest.Sink.Short(),
		Cost:   uint16(tries * message.CostUnit),
		Hops:   1,
		Fresh:  fresh,
	}
}

func offerTo(sink message.SinkID, tries float64) message.Advert {
	a := offer(tries)
	a.Sink = sink
	return a
}

func childOf(parent message.ShortID) message.Advert {
	return message.Advert{Sink: ststest.Sink, Parent: parent, Cost: message.NoCost}
}

var noRoute = message.Advert{Cost: message.NoCost}

// hear has a neighbour say an advert. A new neighbour first gets a record without
// loss, so that every link costs the same: about 1.1 tries.
func (n *node) hear(id message.ShortID, a message.Advert) *neighbour.Neighbour {
	const cleanRecord = 1000
	nb := n.neighbours.For(ststest.Sender(id))
	for range max(1, cleanRecord-int(n.counters[id])) {
		n.counters[id]++
		nb.Hear(n.now, slot, n.counters[id])
	}
	nb.SetAdvert(n.counters[id], a)
	n.Hear(n.now, nb)
	return nb
}

// review lets the router act on what it has heard, and returns the parent.
func (n *node) review() message.ShortID {
	n.Review(n.now)
	if n.Parent() == nil {
		return nobody
	}
	return n.Parent().ID()
}

// reviewAll is like review, but weighs all neighbours even if nothing has asked for that.
func (n *node) reviewAll() message.ShortID {
	n.AskReview()
	return n.review()
}

// joinedNode returns a node that has joined through neighbour 1.
func joinedNode(a message.Advert) *node {
	n := newNode()
	n.join(a)
	return n
}

func (n *node) join(a message.Advert) {
	n.hear(1, a)
	n.review()
	n.Join()
	n.review()
}

func (n *node) startSlot(pending bool) { n.StartSlot(n.now, ststest.Slot(fresh), pending) }

// meetPasserBy ends a slot in which neighbour 99 has come back from a long absence.
func (n *node) meetPasserBy() {
	const passerBy, missed, clearRun = 99, 100, 5
	n.hear(passerBy, noRoute)
	n.now += 3 * slot
	n.counters[passerBy] += missed
	for range clearRun {
		n.hear(passerBy, noRoute)
	}
	n.startSlot(false)
}

// mobileNode returns a node without a route, among links that come and go.
func mobileNode() *node {
	n := newNode()
	for range 5 {
		n.meetPasserBy()
	}
	return n
}
