package sts

import (
	"time"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/sts/internal/header"
	"github.com/necorpia/necorpia/sts/internal/neighbour"
	"github.com/necorpia/necorpia/sts/internal/sinks"
	"github.com/necorpia/necorpia/sts/internal/timing"
	"github.com/necorpia/necorpia/wire"
)

const (
	// Random waits, in ticks, keep apart the nodes that repeat the same header.
	repeatTicks   = 2
	announceTicks = 4
	// orphanSlots is for how long a neighbour that had no route is sent headers unasked.
	orphanSlots = 4
	// maxSyncAge bounds the age of a header that gives the time. An older one has aged
	// on somebody's drifting clock, and the age that is sent stops at twelve days.
	maxSyncAge = 2 * wire.MaxSlot
	// firstHeaderWait gives a parent that has no header the time to get one.
	firstHeaderWait = time.Second
)

func (n *Node) receiveHeader(now time.Duration, from *neighbour.Neighbour, relayed message.Relayed) {
	id, err := message.PeekHeader(relayed.Signed)
	if err != nil {
		n.station.CountFault(err)
		return
	}
	view := n.sinks.Known(id.Sink)
	held := view != nil && view.Get(id) != nil
	if !held && view != nil && !n.needsHeader(view, id) {
		n.syncClock(now, from, id, relayed.Age)
		return
	}
	if !held {
		h := n.station.OpenHeader(now, relayed)
		if h == nil {
			return
		}
		n.keepHeader(now, h)
	}
	n.repeater.HeardCopy(id)
	n.push.HeardCopy(id, from.ID())
	n.invite.HeardCopy(id, from.ID())
	n.syncClock(now, from, id, relayed.Age)
	n.announce(now)
}

// needsHeader reports whether a header that is not held is worth verifying.
func (n *Node) needsHeader(view *sinks.View, id message.HeaderID) bool {
	if view.Newest() == nil || id.Slot > view.Newest().Slot {
		return true
	}
	if view != n.sinks.Own() || view.Outdated(id.Slot) {
		return false
	}
	return n.childrenNeed(id) || n.relay.MayOwe(id) || n.source.Awaits(id)
}

// childrenNeed reports whether descendants will look for receipts in a header.
func (n *Node) childrenNeed(id message.HeaderID) bool {
	repeats := n.router.Relays() || n.router.Mobile()
	return repeats && id.Covers(n.router.Branch()) || n.relay.Carried(id)
}

// keepHeader stores a verified header, takes its receipts, and repeats it if others need it.
func (n *Node) keepHeader(now time.Duration, h *header.Held) {
	view, standingChanged := n.sinks.Keep(now, h)
	if standingChanged {
		n.router.AskReview()
	}
	if view != n.sinks.Own() {
		return
	}
	if n.source.Collect(h.Header) {
		n.router.TrustParent()
	}
	asked := n.relay.Settle(h)
	current := h.Slot == view.Newest().Slot
	forChildren := current && n.childrenNeed(h.HeaderID)
	if n.codes() && !asked {
		if forChildren || current && h.Covers(n.router.Branch()) {
			n.repeater.Flood(now, h, forChildren, n.router.Unsteady(), n.random)
		}
		return
	}
	if asked || forChildren || h == view.Newest() && n.hearsOrphan(now) && !n.crowded(now) {
		n.station.Offer(h)
		wait := n.jitter(repeatTicks, h.Length)
		n.station.AnswerWithin(now, wait)
		if current {
			n.pushHeader(now+wait, h, repeatTicks*timing.Tick(h.Length))
		}
	}
}

// hearsOrphan reports a neighbour that was without a route not long ago.
func (n *Node) hearsOrphan(now time.Duration) bool {
	recently := max(orphanSlots*n.station.SlotLength(), timing.AssumedSlot)
	return n.router.Joined() && n.station.Neighbours().Any(func(nb *neighbour.Neighbour) bool {
		return nb.Advert().IsOrphan() && now-nb.HeardAt() < recently
	})
}

// orphans lists the neighbours that had no route when they were last heard.
func (n *Node) orphans() (ids []message.ShortID) {
	for _, nb := range n.station.Neighbours().All() {
		if nb.Advert().IsOrphan() {
			ids = append(ids, nb.ID())
		}
	}
	return ids
}

// syncClock takes the sink's time from a copy of the newest header. Only a neighbour
// that has answered us is believed: anyone else could be a recording. That must be
// the parent, except in coded forwarding, where the parent's copy is often missed.
func (n *Node) syncClock(now time.Duration, from *neighbour.Neighbour, id message.HeaderID, age time.Duration) {
	h := n.sinks.Header()
	believed := from.Confirmed() && (from == n.router.Parent() || n.codes())
	if !believed || age > maxSyncAge || h == nil || id.Sink != h.Sink || id.Slot != h.Slot {
		return
	}
	n.sinks.Own().Retime(now - age)
	n.clock.Sync(now, h.Header, age)
}

// announce tells the neighbours, once, that they can join through us.
func (n *Node) announce(now time.Duration) {
	h := n.sinks.Header()
	if h == nil || !n.relay.TakeAnnouncement() {
		return
	}
	if n.crowded(now) {
		n.offerInCrowd(now, h)
		return
	}
	n.station.Offer(h)
	wait := n.jitter(announceTicks, h.Length)
	n.station.AnswerWithin(now, wait)
	n.invite.Start(now+wait, h, n.orphans(), joinTicks*timing.Tick(h.Length)+timing.Turnaround)
}

// askForFirstHeader asks again after a parent's ack has come without a header.
// Until a node has one it knows of no slots, so it has no turn in which to ask.
func (n *Node) askForFirstHeader(now time.Duration) {
	if n.router.Joined() && n.uplink.Idle() {
		n.uplink.ProbeAt(now + firstHeaderWait + timing.Jitter(n.random, firstHeaderWait))
	}
}

// wantedHeaders lists the headers to ask the parent for.
func (n *Node) wantedHeaders(now time.Duration) []message.Want {
	own := n.sinks.Own()
	if own == nil {
		return nil
	}
	slot := n.slots.Slot()
	if n.source.Resends(n.sourceSlot(now)) {
		return n.relay.Wants(&own.Store, slot, nil)
	}
	return n.relay.Wants(&own.Store, slot, n.source.Awaited(slot.Number))
}

// presentHeader names the header of the present slot for the node's branch.
func (n *Node) presentHeader() message.Want {
	return message.Want{Slot: uint16(n.slots.Slot().Number), Lane: n.router.Branch()}
}

// wantsNewest reports whether the node has been without a header for too long.
func (n *Node) wantsNewest(now time.Duration) bool {
	return n.clock.NeedsSync(now) || n.starved(now)
}

func (n *Node) starved(now time.Duration) bool {
	own := n.sinks.Own()
	return own == nil || own.Starved(now)
}

// lacksHeaders reports whether headers are worth a datagram. An idle node does
// without them, unless it has to judge between sinks.
func (n *Node) lacksHeaders(now time.Duration) bool {
	if n.sinks.Header() == nil || !n.clock.Synced() {
		return true
	}
	choosing := n.station.Neighbours().Any(func(nb *neighbour.Neighbour) bool {
		return nb.Advert().Cost != message.NoCost && n.sinks.IsAlternative(nb.Advert().Sink)
	})
	busy := n.pending() || n.relay.Pulling() || choosing
	return busy && n.starved(now) || len(n.wantedHeaders(now)) > 0
}

// headerNeeds tells the uplink which headers its node needs.
type headerNeeds struct{ node *Node }

func (h headerNeeds) Ask(now time.Duration) message.Ask {
	n := h.node
	ask := message.Ask{Newest: n.wantsNewest(now), Wants: n.wantedHeaders(now)}
	if n.insists(now) {
		ask.Newest = true
		ask.Insists = true
		if len(ask.Wants) == 0 {
			ask.Wants = []message.Want{n.presentHeader()}
		}
	}
	return ask
}

func (h headerNeeds) Lacking(now time.Duration) bool { return h.node.lacksHeaders(now) }
