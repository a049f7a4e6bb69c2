package sts

import (
	"time"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/sts/internal/station"
	"github.com/necorpia/necorpia/sts/internal/timing"
)

// sharesID reports whether a datagram shows that another station nearby has the
// node's short id. Ids are random and 16 bits long, so large sites have such pairs.
func (n *Node) sharesID(heard station.Heard) bool {
	own := n.station.ID()
	switch {
	case heard.From.ID() == own:
		return true
	case heard.From == n.router.Parent() && n.station.AckedForAnother(heard.Acks):
		return true
	default:
		return heard.Advert.Parent == own && n.cannotBeParentOf(heard.Advert)
	}
}

// cannotBeParentOf reports a live route that cannot lead through this node: the node
// has no route, and has never offered one so fresh.
func (n *Node) cannotBeParentOf(advert message.Advert) bool {
	if n.router.Parent() != nil || !advert.OffersRoute() {
		return false
	}
	view := n.sinks.Known(advert.Sink)
	return view == nil || !view.Routed() || timing.SlotsBetween(view.Fresh(), advert.Fresh) > timing.HelloSlots
}

// changeIdentity gives the node a new id. Its neighbours meet it as a new node.
func (n *Node) changeIdentity(now time.Duration) {
	n.station.ChangeIdentity()
	n.uplink.ChangeSink()
	n.uplink.Restart()
	n.router.AskReview()
	if n.router.Parent() != nil {
		n.uplink.ProbeAt(now + n.jitter(joinTicks, n.station.SlotLength()))
	}
}
