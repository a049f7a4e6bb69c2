package sts

import (
	"slices"
	"time"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/sts/internal/coded"
	"github.com/necorpia/necorpia/sts/internal/station"
)

// overhear learns from any datagram of the node's own sink, in coded forwarding.
func (n *Node) overhear(heard station.Heard) {
	nearer := n.isNearer(heard.Advert)
	if heard.Asks && message.CostInTries(heard.Advert.Cost) > n.router.Cost() {
		n.station.NoteHeard(heard.From.ID())
	}
	if heard.Reports && nearer {
		n.receiveReport(heard)
	}
	for _, ack := range heard.Acks {
		n.overhearAck(ack, heard, nearer)
	}
	if heard.Advert.Parent == n.station.ID() {
		n.depth.Observe(heard.Advert.Depth)
	} else if heard.Asks {
		n.overhearRows(heard, nearer)
	}
}

// receiveReport takes a nearer node's list of whom it has heard.
func (n *Node) receiveReport(heard station.Heard) {
	heardUs := slices.Contains(heard.Heard, n.station.ID())
	// After several tries, being on the list would flatter the link.
	if n.station.Requests() == 1 {
		n.station.Neighbours().Report(heard.From, heardUs)
	}
	if heardUs {
		heard.From.Confirm()
	}
	if heardUs && heard.From != n.router.Parent() {
		n.tries.Witness(heard.From.ID())
	}
}

// overhearAck stops the help for rows that have been taken. If a nearer node took
// them, this one need not send them at all.
func (n *Node) overhearAck(ack message.Ack, heard station.Heard, nearer bool) {
	if ack.Child == n.station.ID() {
		if nearer && heard.From != n.router.Parent() {
			n.uplink.ReceiveOtherAck(ack, heard.From.Sender())
		}
		return
	}
	for _, taken := range n.helper.Acked(ack) {
		if nearer {
			n.custody.Cover(n.sinks.Header().Header, taken.ID, taken.Rows, heard.From.Sender())
		}
	}
}

// overhearRows takes a nearer node's rows as safe, and keeps a farther one's to help with.
func (n *Node) overhearRows(heard station.Heard, nearer bool) {
	advert := heard.Advert
	helps := advert.Help > 0 && coded.MayHelp(n.router.Cost(), message.CostInTries(advert.Cost))
	mayCover := nearer && (n.custody.Held() > 0 || !n.helper.Empty())
	if !helps && !mayCover {
		return
	}
	h := n.sinks.Header().Header
	for _, block := range heard.Blocks {
		if n.slots.Slot().Age(block.ID.Slot) != 0 {
			continue
		}
		rows := n.station.Rows(block, h.Sink)
		if nearer {
			n.custody.Cover(h, block.ID, rows, heard.From.Sender())
			continue
		}
		n.helper.Overhear(coded.Overheard{
			From:    heard.From.ID(),
			Counter: uint16(heard.Counter),
			ID:      block.ID,
			Rows:    rows,
			Help:    advert.Help,
		})
	}
}

// welcomeCoded answers a node that has no route with an ack and a header, whomever
// it asked, unless enough neighbours do.
func (n *Node) welcomeCoded(now time.Duration, heard station.Heard) {
	own := n.sinks.Own()
	if own.TakeWelcome(now, n.station.SlotLength()) {
		heard.From.OweAck()
		n.repeater.Welcome(now+n.crowdWait(now), own.Newest(), n.random)
	}
}

// acceptWelcome takes such an answer. Its ack shows that the link is two-way and
// that the header is no recording, so one datagram gives a route and the time.
func (n *Node) acceptWelcome(now time.Duration, heard station.Heard) {
	acked := slices.ContainsFunc(heard.Acks, func(ack message.Ack) bool {
		return ack.Child == n.station.ID() && uint16(n.station.Counter())-ack.Counter < message.AckWindow
	})
	// An ack that is sent again comes without the header.
	view := n.sinks.Known(heard.Advert.Sink)
	if !acked || !heard.Advert.OffersRoute() || view == nil || view.Newest() == nil {
		return
	}
	heard.From.Answered()
	n.station.Neighbours().Report(heard.From, true)
	n.uplink.Restart()
	n.router.AskReview()
	n.reviewRoute(now)
	if n.router.Parent() == nil || n.sinks.Own().ID() != heard.Advert.Sink {
		return
	}
	n.uplink.Pause()
	n.tries.Acked()
	n.join(now)
	// The node had no sink when it first saw these headers.
	for _, relayed := range heard.Headers {
		n.receiveHeader(now, heard.From, relayed)
	}
}
