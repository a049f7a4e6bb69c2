package sts

import (
	"slices"
	"time"

	"github.com/necorpia/necorpia/internal/message"
)

const (
	maxHeldHeaders = 128
	// interestSlots is for how long rows in a lane make its receipts of interest.
	interestSlots = 3
)

// A headerRelay knows which control headers a node and its descendants need.
type headerRelay struct {
	relayed  []message.Want // the lanes of rows passed on, and in which slot last
	owed     []message.Want // what children asked for in vain
	pulling  bool           // in this slot, for a child
	announce bool           // the node has joined, and has yet to say so
}

func (r *headerRelay) noteLane(slot uint32, lane uint8) {
	use := message.Want{Slot: uint16(slot), Lane: lane}
	if i := slices.IndexFunc(r.relayed, func(w message.Want) bool { return w.Lane == lane }); i >= 0 {
		r.relayed[i] = use
	} else {
		r.relayed = append(r.relayed, use)
	}
}

func (r *headerRelay) owe(wants []message.Want) {
	for _, want := range wants {
		if len(r.owed) < 4*message.MaxWants && !slices.Contains(r.owed, want) {
			r.owed = append(r.owed, want)
		}
	}
}

func (r *headerRelay) expire(current uint32) {
	older := func(slots int) func(message.Want) bool {
		return func(w message.Want) bool {
			age := slotsBetween(w.Slot, uint16(current))
			return age >= slots || age < -1
		}
	}
	r.pulling = false
	r.relayed, r.owed = slices.DeleteFunc(r.relayed, older(interestSlots)), slices.DeleteFunc(r.owed, older(2))
}

func coversAny(id message.HeaderID, lanes []message.Want) bool {
	return slices.ContainsFunc(lanes, func(w message.Want) bool { return id.Covers(w.Lane) })
}

// forChildren reports whether descendants will look for receipts in that header.
func (n *Node) forChildren(id message.HeaderID) bool {
	return (n.route.relays || n.route.restless()) && id.Covers(n.branch()) || coversAny(id, n.relay.relayed)
}

// hearsOrphan reports a neighbour that was without a route not long ago.
func (n *Node) hearsOrphan(now time.Duration) bool {
	return n.route.joined && slices.ContainsFunc(n.neighbours, func(nb *neighbour) bool {
		return nb.advert.Parent == 0 && nb.advert.Cost == message.NoCost && now-nb.heard < max(4*n.slot, assumedSlot)
	})
}

func (n *Node) receiveHeader(now time.Duration, from *neighbour, relayed message.Relayed) {
	id, err := message.PeekHeader(relayed.Signed)
	if err != nil {
		n.countFault(err)
		return
	}
	view := n.knownView(id.Sink)
	var h *heldHeader
	if view != nil {
		h = view.get(id)
	}
	if h == nil {
		if view != nil && !n.needs(view, id) {
			n.syncTo(now, from, view, id, relayed.Age)
			return
		}
		header, err := message.OpenHeader(relayed.Signed, n.keys)
		if err != nil {
			n.countFault(err)
			return
		}
		view = n.viewOf(now, id.Sink)
		n.keepHeader(now, view, &heldHeader{header, slices.Clone(relayed.Signed), now - relayed.Age})
	}
	n.syncTo(now, from, view, id, relayed.Age)
	n.announce(now)
}

// needs reports whether a header that is not held is worth verifying.
func (n *Node) needs(view *sinkView, id message.HeaderID) bool {
	if view.newest == nil || id.Slot > view.newest.Slot {
		return true
	}
	return view == n.route.view && !view.outdated(id.Slot) &&
		(n.forChildren(id) || coversAny(id, n.relay.owed) || n.source.awaits(id))
}

func (n *Node) keepHeader(now time.Duration, view *sinkView, h *heldHeader) {
	limit := 1
	if view == n.route.view {
		limit = maxHeldHeaders
	}
	wasGone, wasOutside := n.gone(now, view), view.outside
	view.add(h, limit)
	view.left = view.left && view.stale(now)
	view.locate(n.position)
	n.route.review = n.route.review || wasGone || wasOutside != view.outside
	if view != n.route.view {
		return
	}
	if n.source.collect(h.Header) && n.route.parent != nil {
		n.route.parent.distrust = 0
	}
	asked := slices.ContainsFunc(n.relay.owed, h.meets)
	if asked || h.Slot == view.newest.Slot && n.forChildren(h.HeaderID) || h == view.newest && n.hearsOrphan(now) {
		n.relay.owed = slices.DeleteFunc(n.relay.owed, h.meets)
		n.offer(h)
		n.answerWithin(now, jitter(n.random, 2*tick(h.Length)))
	}
}

// syncTo takes the sink's time from the newest header. Only a parent that has
// answered us is believed: anyone else could be a recording.
func (n *Node) syncTo(now time.Duration, from *neighbour, view *sinkView, id message.HeaderID, age time.Duration) {
	if h := view.newest; from == n.route.parent && from.confirmed && view == n.route.view && id.Slot == h.Slot {
		h.made = now - age
		n.source.sync(now, h.Time.Add(age))
	}
}

// announce tells the neighbours, once, that they can join through us.
func (n *Node) announce(now time.Duration) {
	if n.relay.announce && n.header() != nil {
		n.relay.announce = false
		n.offer(n.header())
		n.answerWithin(now, jitter(n.random, 4*tick(n.header().Length)))
	}
}

// wants lists the headers to ask the parent for.
func (n *Node) wants() []message.Want {
	h := n.header()
	if h == nil {
		return nil
	}
	var wants []message.Want
	add := func(want message.Want) {
		twin := func(w message.Want) bool { return w.Slot == want.Slot && int(w.Lane)%h.Parts == int(want.Lane)%h.Parts }
		if len(wants) < message.MaxWants && !slices.ContainsFunc(wants, twin) && n.route.view.find(want) == nil {
			wants = append(wants, want)
		}
	}
	for _, want := range n.relay.owed {
		add(want)
	}
	for _, sent := range n.source.lanesAwaited(n.current) {
		for slot := sent.Slot + 1; slotsBetween(slot, uint16(n.current)) >= 0; slot++ {
			add(message.Want{Slot: slot, Lane: sent.Lane})
		}
	}
	return wants
}

// wantsNewest reports whether the node has been without a header for too long.
func (n *Node) wantsNewest(now time.Duration) bool {
	return n.source.needsSync(now) || n.starved(now)
}

func (n *Node) starved(now time.Duration) bool {
	h := n.header()
	return h == nil || now-h.made > (staleSlots-1)*h.Length
}

// passOnPull asks the parent at once for the newest header, if a child wants it
// and ours is old too.
func (n *Node) passOnPull(now time.Duration) {
	if n.body.Ask.Newest && n.starved(now) && !n.relay.pulling {
		n.relay.pulling, n.uplink.probe = true, true
	}
}

// lacksHeaders reports whether headers are worth a datagram. An idle node does
// without them, unless it has to judge between sinks.
func (n *Node) lacksHeaders(now time.Duration) bool {
	choosing := slices.ContainsFunc(n.neighbours, func(nb *neighbour) bool {
		view := n.knownView(nb.advert.Sink)
		return nb.advert.Cost != message.NoCost && (view == nil || view != n.route.view && !view.left)
	})
	busy := n.source.spool.Len() > 0 || n.relay.pulling || choosing
	return n.header() == nil || !n.source.synced || busy && n.starved(now) || len(n.wants()) > 0
}
