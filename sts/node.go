package sts

import (
	"errors"
	"math/rand/v2"
	"time"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/sensing"
	"github.com/necorpia/necorpia/wire"
)

// helloSlots is how often a node with nothing to send shows that it is there.
// All do so in the same slot, so that answers and health reports share datagrams.
const helloSlots = 16

// NodeConfig configures a Node.
type NodeConfig struct {
	// Keys holds the key to seal with, then any others to accept.
	Keys []wire.Key
	// Name goes into the node's health reports. With none, it sends none.
	Name string
	// AirtimeShare caps the node's use of the channel; 0 is DefaultAirtimeShare.
	AirtimeShare float64

	// Boot names the life of the node's clock: equal values share a zero.
	Boot  uint64
	Spool Spool
	// Random supplies nonces and ids. Outside a simulation it must be
	// unpredictable, and different at each start.
	Random *rand.Rand
}

// A Node sends the readings in its spool to a sink, and relays for others.
type Node struct {
	station
	name     string
	position *sensing.Position

	sinks    []*sinkView
	route    route
	relay    headerRelay
	source   source
	uplink   uplink
	flood    flood
	crowding crowding

	current   uint32        // the slot, by the newest header and our own clock
	slotStart time.Duration // on our clock
	phase     float64       // our place among this slot's first tries
	waved     bool          // our turn in this slot has come
}

// NewNode returns a node that has heard nobody.
func NewNode(c NodeConfig) (*Node, error) {
	if c.Spool == nil {
		return nil, errors.New("a node needs a spool")
	}
	n := &Node{source: newSource(c.Spool, c.Boot)}
	if err := n.init(c.Random); err != nil {
		return nil, err
	}
	if err := n.Reconfigure(c); err != nil {
		return nil, err
	}
	return n, nil
}

// Reconfigure applies c's Keys, Name and AirtimeShare. An error changes nothing.
func (n *Node) Reconfigure(c NodeConfig) error {
	if err := n.configure(c.Keys, c.AirtimeShare); err != nil {
		return err
	}
	n.name = c.Name
	return nil
}

// SetPosition tells the node where it is; nil means unknown.
func (n *Node) SetPosition(p *sensing.Position) {
	if p == nil && n.position == nil || p != nil && n.position != nil && *p == *n.position {
		return
	}
	if n.position = nil; p != nil {
		n.position = new(*p)
	}
	for _, view := range n.sinks {
		view.locate(n.position)
	}
	n.route.review = true
}

// Sensing returns what the node's sink asks of its sensors.
func (n *Node) Sensing() wire.Sensing {
	if h := n.header(); h != nil && n.route.view.serves() {
		return h.Sensing
	}
	return wire.Sensing{}
}

// header returns the newest control header of the node's sink, or nil.
func (n *Node) header() *heldHeader {
	if n.route.view == nil {
		return nil
	}
	return n.route.view.newest
}

func (n *Node) guided() bool { return n.header() == nil || !floods(n.header().Forwarding) }

// Receive takes a datagram, which it does not keep. One that is of no use costs
// a counter.
func (n *Node) Receive(now time.Duration, datagram []byte) {
	nb, counter := n.open(now, datagram)
	if nb == nil {
		return
	}
	n.crowding.heard += wire.Airtime(len(datagram))
	m := &n.body
	for _, ack := range m.Acks {
		if nb == n.route.parent && ack.Child == n.id() {
			n.receiveAck(now, ack)
		}
	}
	for _, relayed := range m.Headers {
		n.receiveHeader(now, nb, relayed)
	}
	n.consider(now, nb)
	if n.route.view == nil {
		return
	}
	n.advanceSlot(now)
	ours, child := m.Advert.Sink == n.route.view.id, m.Advert.Parent == n.id()
	if ours && n.header() != nil && !n.guided() && !m.Asks {
		n.receiveFlood(now, nb)
	}
	switch {
	case child:
		if !m.Asks || len(m.Blocks) == 0 || ours && n.receiveRows(nb) {
			nb.take(counter)
		}
		if m.Asks {
			unmet := n.answer(now, nb, &n.route.view.headerStore)
			if ours {
				n.relay.owe(unmet)
				n.passOnPull(now)
			}
		}
	case m.Asks && m.Advert.Parent == 0 && n.route.joined:
		n.welcome(now, &n.route.view.headerStore)
	}
}

// Due returns the datagrams to broadcast now, and when to call it again at the latest.
func (n *Node) Due(now time.Duration) (send [][]byte, next time.Duration) {
	n.advanceSlot(now)
	n.checkAck(now)
	n.reviewRoute(now)
	next = never
	n.advanceSlot(now) // the sink may be another
	n.source.saveAnchor()
	if n.header() != nil {
		next = min(n.slotStart+n.slot, n.takeTurn(now))
	}
	n.advert = n.ownAdvert()
	next = min(next, n.sendUp(now), n.sendFlood(now), n.solicit(now), n.sendAnswers(now))
	return n.takeOutbox(), next
}

// advanceSlot follows the sink's slots, on our own clock where headers are missed.
func (n *Node) advanceSlot(now time.Duration) {
	h := n.header()
	if h == nil {
		return
	}
	before := n.current
	n.slot = h.Length
	if n.current, n.slotStart = h.slotAt(now); n.current == before {
		return
	}
	n.waved, n.phase = false, n.random.Float64()
	n.crowding.endSlot(n.slot)
	if !n.hurries() {
		n.source.allowance = 0
	}
	if n.current%helloSlots == 0 {
		n.uplink.choreMisses = 0
	}
	n.expireBatches(h.Open)
	n.flood.expire(n.current)
	n.relay.expire(n.current)
	n.ageRoutes(now)
}

// takeTurn starts the node's sending in this slot when its time has come, and
// until then returns that time.
func (n *Node) takeTurn(now time.Duration) (next time.Duration) {
	start, length := window(n.slot, n.route.hops)
	turn := n.slotStart + start + scale(length, firstTries*n.phase)
	early := n.slotStart + scale(n.slot, 0.1+0.1*n.phase)
	// A backlog would not fit a window, and flooding has no windows.
	eager := !n.guided() || n.source.waiting() > bulkRows
	if !n.source.opened(n.current) && (now >= turn || eager && now >= early) {
		n.openSource(now)
	} else if n.hurries() && n.source.waiting() > 0 {
		n.admit(now)
	}
	switch {
	case n.waved:
		return never
	case now >= turn:
		n.waved, n.uplink.flushing = true, true
		n.uplink.probe = n.uplink.probe || n.current%helloSlots == 0 || n.lacksHeaders(now)
		return never
	case eager && now < early:
		return early
	default:
		return turn
	}
}

// Status returns a snapshot of the node.
func (n *Node) Status(now time.Duration) NodeStatus {
	status := NodeStatus{
		ID: n.id().String(), Pending: n.source.spool.Len(), InFlight: len(n.source.flights),
		Receipts: n.source.receipts, Retries: n.source.retries, Synced: n.source.synced,
		Neighbours: n.neighbourStatus(now), HeldRows: n.uplink.held + n.flood.held(), Counters: n.counters,
	}
	if h := n.header(); h != nil {
		status.Route = &Route{
			Sink: h.Sink.Short().String(), Slot: n.current, SlotLength: h.Length.Seconds(), Forwarding: h.Forwarding.String(),
			HeaderAge: (now - h.made).Seconds(), InArea: n.route.view.serves(),
		}
		if n.route.joined {
			status.Route.NextHop, status.Route.Cost, status.Route.Hops = message.Short(n.route.parent.sender).String(), n.route.cost, n.route.hops
		}
	}
	return status
}
