package guided

import (
	"time"

	"github.com/necorpia/necorpia/sts/internal/timing"
)

const (
	// crowdedShare of the channel's time makes rows gather for the longest.
	crowdedShare = 0.15
	// The longest is a slot over gathersPerSlot, up to maxGatherTime.
	gathersPerSlot = 10
	maxGatherTime  = time.Second
)

// crowding is how busy the neighbours keep the channel.
type crowding struct {
	heard time.Duration // Their airtime in this slot.
	share float64       // Their share of the last slot.
}

func (c *crowding) endSlot(length time.Duration) {
	c.share = float64(c.heard) / float64(length)
	c.heard = 0
}

// gatherTime returns how long a node rests after a round in the immediate mode.
// On a quiet channel that is nothing. On a crowded one rows must share datagrams,
// or they would only collide.
func (c *crowding) gatherTime(slot time.Duration) time.Duration {
	load := min(c.share/crowdedShare, 1)
	return timing.Scale(min(slot/gathersPerSlot, maxGatherTime), load*load)
}
