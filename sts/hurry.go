package sts

import (
	"time"

	"github.com/necorpia/necorpia/wire"
)

const (
	// crowdedShare of the channel's time makes rows gather for the longest.
	crowdedShare  = 0.15
	maxGatherTime = time.Second
)

// hurries reports whether rows leave as they come, and wait for no turn.
func (n *Node) hurries() bool {
	return n.header() != nil && n.header().Forwarding == wire.GuidedImmediate
}

// crowding is how busy the neighbours keep the channel.
type crowding struct {
	heard time.Duration // their airtime in this slot
	share float64       // of the last slot
}

func (c *crowding) endSlot(length time.Duration) {
	c.share, c.heard = float64(c.heard)/float64(length), 0
}

// gatherTime returns how long a node that hurries rests after a round. On a quiet
// channel that is nothing. On a crowded one rows must share datagrams, or they
// would only collide.
func (c *crowding) gatherTime(slot time.Duration) time.Duration {
	load := min(c.share/crowdedShare, 1)
	return scale(min(slot/10, maxGatherTime), load*load)
}
