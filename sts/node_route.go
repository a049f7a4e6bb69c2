package sts

import (
	"time"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/sts/internal/coded"
	"github.com/necorpia/necorpia/sts/internal/header"
	"github.com/necorpia/necorpia/sts/internal/health"
	"github.com/necorpia/necorpia/sts/internal/timing"
)

// Random waits, in ticks, keep apart the nodes that react to the same datagram.
const (
	orphanTicks = 1
	joinTicks   = 4
)

// reviewRoute lets the router choose again, and passes on what has changed.
func (n *Node) reviewRoute(now time.Duration) {
	// In coded forwarding routes change often, and a change would waste the open round.
	if n.codes() && n.uplink.AwaitsAck() {
		return
	}
	change := n.router.Review(now)
	if !change.Parent {
		return
	}
	n.uplink.Restart()
	if change.Sink {
		n.changeSink()
	}
	n.backOffInCrowd(now)
	slot := n.station.SlotLength()
	if change.Orphans {
		n.station.AnswerWithin(now, n.jitter(orphanTicks, slot))
	}
	// A route in use is tested by the next rows. A new one is tested at once.
	mayProbe := !n.codes() || n.tries.ProbesEagerly()
	if n.router.Parent() != nil && !n.router.Joined() && mayProbe {
		n.uplink.ProbeAt(max(now, n.router.JoinAt()) + n.jitter(joinTicks, slot) + n.crowdWait(now))
	}
}

// changeSink drops all that was meant for the former sink.
func (n *Node) changeSink() {
	n.custody.Clear()
	n.uplink.ChangeSink()
	n.flood.Clear()
	n.source.ChangeSink()
	n.slots.ChangeSink()
	n.helper.Clear()
	n.repeater = coded.Repeater{}
	n.relay = header.Relay{}
	n.push = header.Push{}
	n.invite = header.Push{}
	n.health = health.Schedule{}
}

// join records that the parent has answered.
func (n *Node) join(now time.Duration) {
	if !n.router.Join() {
		return
	}
	n.uplink.Joined()
	// Among moving nodes the next header's round does it.
	needless := n.router.Mobile() || n.codes() && len(n.orphans()) == 0
	n.relay.OweAnnouncement(!needless)
	n.announce(now)
}

// solicit asks the neighbours for a route, ever more rarely, while there is none.
func (n *Node) solicit(now time.Duration) (next time.Duration) {
	if !n.router.Searching(n.slots.Slot()) {
		return timing.Never
	}
	ready := max(n.router.SolicitAt(n.pending()), n.station.AirAt(now))
	if ready > now {
		return ready
	}
	if !n.router.ListensFirst() {
		n.station.Begin(now, &message.Ask{Newest: n.wantsNewest(now)})
		n.station.Finish()
	}
	return n.router.Solicited(now, n.pending(), n.random)
}

// routeStatus returns nil until the node has a control header of its sink.
func (n *Node) routeStatus(now time.Duration) *Route {
	h := n.sinks.Header()
	if h == nil {
		return nil
	}
	status := &Route{
		Sink:       h.Sink.Short().String(),
		Slot:       n.slots.Slot().Number,
		SlotLength: h.Length.Seconds(),
		Forwarding: h.Forwarding.String(),
		HeaderAge:  (now - h.Made).Seconds(),
		InArea:     n.sinks.Own().Serves(),

		SinkCannotStore: h.CannotStore,
	}
	if n.router.Joined() {
		status.NextHop = n.router.Parent().ID().String()
		status.Cost = n.router.Cost()
		status.Hops = n.router.Hops()
	}
	return status
}
