package sts

import (
	"slices"
	"time"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/sts/internal/coded"
	"github.com/necorpia/necorpia/sts/internal/header"
	"github.com/necorpia/necorpia/sts/internal/timing"
)

const (
	// pushLoss is the loss on a child's link above which headers are pushed to it.
	pushLoss = 0.2
	// insistHops is how far out a node must be to insist, outside coded forwarding.
	// Nearer in, asking until the parent answers does the job on less air.
	insistHops = 14
)

// missesHeader reports whether no header of the present slot has come.
func (n *Node) missesHeader() bool { return n.sinks.Header().Slot != n.slots.Slot().Number }

// insists reports whether readings here or behind the node wait for headers that
// have stopped coming. The node then asks for the present one, and to have the next ones pushed.
func (n *Node) insists(now time.Duration) bool {
	if n.sinks.Header() == nil || !n.missesHeader() {
		return false
	}
	mayStart := n.codes() || n.router.Hops() >= insistHops
	return n.relay.Pushing() || mayStart && n.pending() && n.starved(now)
}

// pushHeader follows up a header that leaves now, if readings behind the node depend on it.
func (n *Node) pushHeader(now time.Duration, h *header.Held, repeatsWithin time.Duration) {
	if !n.relay.Pushing() || n.router.Mobile() || !n.childrenNeed(h.HeaderID) {
		return
	}
	var children []message.ShortID
	for _, nb := range n.station.Neighbours().All() {
		advert := nb.Advert()
		if advert.Parent == n.station.ID() && advert.Relays && 1-nb.Delivery() > pushLoss {
			children = append(children, nb.ID())
		}
	}
	n.push.Start(now, h, children, repeatsWithin+timing.Turnaround)
}

// repeatHeaders sends those that were held back or are pushed, and returns when to call it again.
func (n *Node) repeatHeaders(now time.Duration) (next time.Duration) {
	first, nextFirst := n.repeater.Due(now)
	for _, h := range first {
		n.pushHeader(now, h, coded.RepeatsWithin(h))
	}
	again, nextAgain := n.push.Due(now)
	invites, nextInvite := n.invite.Due(now)
	for _, h := range slices.Concat(first, again, invites) {
		n.station.Offer(h)
		n.station.AnswerWithin(now, 0)
	}
	return min(nextFirst, nextAgain, nextInvite)
}
