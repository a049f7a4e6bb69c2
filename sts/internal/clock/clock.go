// Package clock turns a node's uptime into its sink's time, and dates readings.
// A node has no clock of its own that it can trust.
package clock

import (
	"time"

	"github.com/necorpia/necorpia/sensing"
)

// resyncAfter keeps the drift of a cheap crystal, 100 ppm, under 0.1 s.
const resyncAfter = 15 * time.Minute

// Anchors is durable storage for the sink's time at uptime 0 of each boot.
type Anchors interface {
	// Len returns how many readings wait. Anchors are needed only while some do.
	Len() int
	Anchor(boot uint64) (zero time.Time, known bool)
	SetAnchor(boot uint64, zero time.Time)
}

// A Clock is one boot's view of the sink's time.
type Clock struct {
	anchors  Anchors
	boot     uint64
	synced   bool
	syncedAt time.Duration
	zero     time.Time // The sink's time at uptime 0.
	// anchorOwed is set while readings of this boot may wait with a provisional time.
	anchorOwed bool
}

// New returns a clock that has not heard the sink's time.
func New(anchors Anchors, boot uint64) *Clock {
	return &Clock{anchors: anchors, boot: boot, anchorOwed: anchors.Len() > 0}
}

// Boot names the life of the clock.
func (c *Clock) Boot() uint64 { return c.boot }

// Sync records the sink's time at uptime now.
func (c *Clock) Sync(now time.Duration, sinkTime time.Time) {
	c.synced = true
	c.syncedAt = now
	c.zero = sinkTime.Add(-now)
}

// Synced reports whether the sink's time is known.
func (c *Clock) Synced() bool { return c.synced }

// NeedsSync reports whether the sink's time is unknown, or may have drifted.
func (c *Clock) NeedsSync(now time.Duration) bool {
	return !c.synced || now-c.syncedAt > resyncAfter
}

// SaveAnchor lets provisional times be settled even after a reboot.
func (c *Clock) SaveAnchor() {
	if c.anchorOwed && c.synced && c.anchors.Len() > 0 {
		c.anchors.SetAnchor(c.boot, c.zero)
		c.anchorOwed = false
	}
}

// Date gives a reading that has no time the sink's. Until that is known the
// reading gets wall, provisionally.
func (c *Clock) Date(now time.Duration, wall time.Time, r sensing.Reading) sensing.Reading {
	switch {
	case !r.Time.IsZero():
	case c.synced:
		r.Time = c.zero.Add(now)
	default:
		r.Time = wall
		r.Provisional = true
		c.anchorOwed = true
	}
	return r
}

// Settle returns the id of an encoded reading that was dated in a boot and at an
// uptime, and its payload with a final time. If that boot never learned the
// sink's time, the provisional time stays and is marked as uncertain.
func (c *Clock) Settle(payload []byte, boot uint64, uptime time.Duration) (sensing.ID, []byte, error) {
	r, err := sensing.Decode(payload)
	if err != nil || !r.Provisional {
		return r.ID, payload, err
	}
	zero, known := c.anchors.Anchor(boot)
	if !known && boot == c.boot {
		zero = c.zero
		known = true
	}
	r.Provisional = false
	r.Uncertain = !known
	if known {
		r.Time = zero.Add(uptime)
	}
	payload, err = r.Encode()
	return r.ID, payload, err
}
