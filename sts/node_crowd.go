package sts

import (
	"time"

	"github.com/necorpia/necorpia/sts/internal/header"
	"github.com/necorpia/necorpia/sts/internal/timing"
)

// crowdWindow returns the time over which the node's neighbours spread their datagrams, or 0.
func (n *Node) crowdWindow(now time.Duration) time.Duration {
	if n.router.Joined() {
		return n.station.Neighbours().CrowdWindow(now, n.station.SlotLength())
	}
	return n.station.Neighbours().RushWindow(now, n.station.SlotLength())
}

func (n *Node) crowded(now time.Duration) bool { return n.crowdWindow(now) > 0 }

// crowdWait returns a random wait that keeps a crowd's datagrams apart, or 0.
func (n *Node) crowdWait(now time.Duration) time.Duration {
	window := n.crowdWindow(now)
	if window == 0 {
		return 0
	}
	return timing.Jitter(n.random, window)
}

// offerInCrowd sends a header for nodes that have no route, unless others do so first.
func (n *Node) offerInCrowd(now time.Duration, h *header.Held) {
	if h != nil {
		n.repeater.Welcome(now+n.crowdWait(now), h, n.random)
	}
}

// backOffInCrowd delays the next round by a random wait. In a crowd the likely cause
// of a missed ack is a collision, and a quick try would only cause the next.
func (n *Node) backOffInCrowd(now time.Duration) {
	if wait := n.crowdWait(now); wait > 0 {
		n.uplink.Defer(now + wait)
	}
}
