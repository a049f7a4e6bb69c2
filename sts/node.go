package sts

import (
	"errors"
	"math/rand/v2"
	"time"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/sensing"
	"github.com/necorpia/necorpia/sts/internal/broadcast"
	"github.com/necorpia/necorpia/sts/internal/clock"
	"github.com/necorpia/necorpia/sts/internal/coded"
	"github.com/necorpia/necorpia/sts/internal/custody"
	"github.com/necorpia/necorpia/sts/internal/guided"
	"github.com/necorpia/necorpia/sts/internal/header"
	"github.com/necorpia/necorpia/sts/internal/health"
	"github.com/necorpia/necorpia/sts/internal/route"
	"github.com/necorpia/necorpia/sts/internal/sinks"
	"github.com/necorpia/necorpia/sts/internal/source"
	"github.com/necorpia/necorpia/sts/internal/station"
	"github.com/necorpia/necorpia/sts/internal/survey"
	"github.com/necorpia/necorpia/sts/internal/timing"
	"github.com/necorpia/necorpia/wire"
)

// DefaultAirtimeShare is the most of the channel's time that a node or a sink
// uses, unless configured.
const DefaultAirtimeShare = station.DefaultAirtimeShare

// Over backlogReadings in a spool are a backlog.
const backlogReadings = guided.BulkRows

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
	name     string
	spool    Spool
	random   *rand.Rand
	noMixing bool

	// Each part changes only its own state. The node passes events between them.
	station *station.Station
	sinks   *sinks.Table
	router  *route.Router
	slots   timing.Follower
	relay   header.Relay
	push    header.Push // To children that relay.
	invite  header.Push // To neighbours that have no route.
	survey  survey.Survey
	clock   *clock.Clock
	source  *source.Source
	health  health.Schedule
	custody *custody.Store
	uplink  *guided.Uplink
	flood   *broadcast.Flood

	// These serve coded forwarding.
	turns    coded.Turns
	depth    coded.Depth
	tries    coded.Tries
	helper   *coded.Helper
	repeater coded.Repeater
	pull     coded.Pull
	backlog  coded.Backlog
}

// NewNode returns a node that has heard nobody.
func NewNode(c NodeConfig) (*Node, error) {
	if c.Spool == nil {
		return nil, errors.New("a node needs a spool")
	}
	own, err := station.New(c.Random)
	if err != nil {
		return nil, err
	}
	n := &Node{
		spool:   c.Spool,
		random:  c.Random,
		station: own,
		sinks:   new(sinks.Table),
		slots:   timing.NewFollower(),
		clock:   clock.New(c.Spool, c.Boot),
		custody: custody.New(c.Random),
		flood:   broadcast.New(own, c.Random),
		tries:   coded.NewTries(),
		helper:  coded.NewHelper(c.Random, false),
	}
	n.router = route.New(own, own.Neighbours(), n.sinks)
	n.source = source.New(settledSpool{Spool: c.Spool, clock: n.clock})
	n.uplink = guided.New(own, n.custody, headerNeeds{n}, c.Random)
	if err := n.Reconfigure(c); err != nil {
		return nil, err
	}
	return n, nil
}

// Reconfigure applies c's Keys, Name and AirtimeShare. An error changes nothing.
func (n *Node) Reconfigure(c NodeConfig) error {
	if err := n.station.Configure(c.Keys, c.AirtimeShare); err != nil {
		return err
	}
	n.name = c.Name
	return nil
}

// SetPosition tells the node where it is; nil means unknown.
func (n *Node) SetPosition(p *sensing.Position) {
	changed := n.sinks.SetPosition(p)
	if changed {
		n.router.AskReview()
	}
}

// Sensing returns what the node's sink asks of its sensors.
func (n *Node) Sensing() wire.Sensing {
	h := n.sinks.Header()
	if h == nil || !n.sinks.Own().Serves() {
		return wire.Sensing{}
	}
	return h.Sensing
}

// Receive takes a datagram, which it does not keep. One that is of no use costs
// a counter.
func (n *Node) Receive(now time.Duration, datagram []byte) {
	heard, usable := n.station.Open(now, datagram)
	if !usable {
		return
	}
	if n.sharesID(heard) {
		n.changeIdentity(now)
	}
	if heard.Advert.Parent != 0 {
		n.invite.Drop(heard.From.ID())
	}
	n.hearProbeAnswers(heard)
	n.uplink.Hear(wire.Airtime(len(datagram)))
	for _, ack := range heard.Acks {
		repeated := heard.Advert.Coded && n.uplink.HasHad(ack)
		if heard.From == n.router.Parent() && ack.Child == n.station.ID() && !repeated {
			n.receiveAck(now, ack)
		}
	}
	for _, relayed := range heard.Headers {
		n.receiveHeader(now, heard.From, relayed)
	}
	n.router.Hear(now, heard.From)
	if heard.Advert.Coded && !n.router.Joined() {
		n.acceptWelcome(now, heard)
	}

	own := n.sinks.Own()
	if own == nil {
		return
	}
	n.followSlots(now)
	if heard.Advert.Sink == own.ID() && n.floods() && !heard.Asks {
		n.receiveFlood(now, heard)
	}
	if heard.Advert.Sink == own.ID() && n.codes() {
		n.overhear(heard)
	}
	switch {
	case heard.Advert.Parent == n.station.ID():
		n.receiveFromChild(now, heard)
	case !n.router.Joined():
		// The node has no route to offer.
	case heard.Solicits() && n.crowded(now):
		n.offerInCrowd(now, own.Newest())
	case n.codes() && heard.Asks && !heard.Advert.OffersRoute():
		n.welcomeCoded(now, heard)
	case heard.Solicits(), heard.Advert.SeeksSink && heard.Advert.Sink != own.ID() && !own.CannotStore():
		n.station.Welcome(now, heard, &own.Store)
	}
}

// Due returns the datagrams to broadcast now, and when to call it again at the latest.
func (n *Node) Due(now time.Duration) (send [][]byte, next time.Duration) {
	n.followSlots(now)
	n.checkAck(now)
	n.reviewRoute(now)
	n.followSlots(now) // The sink may be another.
	n.clock.SaveAnchor()

	next = timing.Never
	switch {
	case n.sinks.Header() == nil:
		n.askForFirstHeader(now)
	case n.codes():
		next = min(n.slots.Slot().End(), n.followWaves(now))
	default:
		next = min(n.slots.Slot().End(), n.takeTurn(now))
	}
	n.station.SetAdvert(n.advert(now))
	next = min(next, n.repeatHeaders(now))
	next = min(next, n.sendRows(now))
	next = min(next, n.flood.Send(now))
	next = min(next, n.solicit(now))
	next = min(next, n.station.SendAnswers(now))
	next = min(next, n.probe(now))
	return n.station.TakeOutbox(), next
}

// followSlots follows the sink's slots, on our own clock where headers are missed.
func (n *Node) followSlots(now time.Duration) {
	h := n.sinks.Header()
	if h == nil {
		return
	}
	n.clock.Follow(h.Header)
	n.station.SetSlotLength(h.Length)
	n.router.SetCoded(h.Forwarding == wire.Coded, n.codes())
	number, start := h.SlotAt(now)
	began := n.slots.Follow(number, start, h.Length, n.random)
	if !began {
		return
	}
	slot := n.slots.Slot()
	n.backlog.StartSlot()
	if n.spool.Len() > backlogReadings {
		n.backlog.Note()
	}
	n.router.SetCoded(h.Forwarding == wire.Coded, n.codes())
	if !n.immediate() {
		n.source.EndAllowance()
	}
	n.uplink.StartSlot(slot)
	n.station.CountDropped(n.custody.Expire(slot, h.Open))
	n.flood.StartSlot(slot)
	if n.codes() {
		n.startCodedSlot()
	}
	n.relay.StartSlot(slot)
	n.router.StartSlot(now, slot, n.pending())
}

func (n *Node) advert(now time.Duration) message.Advert {
	if n.codes() {
		return n.codedAdvert(now)
	}
	advert := n.router.Advert()
	advert.Backlog = n.sinkCodes() && n.backlog.Active()
	return advert
}

// pending reports whether readings wait for a receipt.
func (n *Node) pending() bool { return n.spool.Len() > 0 }

// floods reports whether the node's sink asks for the paper's forwarding.
func (n *Node) floods() bool {
	h := n.sinks.Header()
	return h != nil && broadcast.Floods(h.Forwarding)
}

// immediate reports whether guided rows leave as they come, and wait for no turn.
func (n *Node) immediate() bool {
	h := n.sinks.Header()
	return h != nil && h.Forwarding == wire.GuidedImmediate
}

// jitter returns a random wait of up to that many ticks of a slot.
func (n *Node) jitter(ticks int, slot time.Duration) time.Duration {
	return timing.Jitter(n.random, time.Duration(ticks)*timing.Tick(slot))
}

// Status returns a snapshot of the node.
func (n *Node) Status(now time.Duration) NodeStatus {
	return NodeStatus{
		ID:         n.station.ID().String(),
		Pending:    n.spool.Len(),
		InFlight:   n.source.InFlight(),
		Receipts:   n.source.Receipts(),
		Retries:    n.source.Retries(),
		Synced:     n.clock.Synced(),
		Route:      n.routeStatus(now),
		Neighbours: neighbourStatus(now, n.station.Neighbours()),
		HeldRows:   n.custody.Held() + n.flood.Held(),
		Counters:   Counters(n.station.Counters()),
	}
}
