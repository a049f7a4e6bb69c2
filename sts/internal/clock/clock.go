// Package clock turns a node's uptime into its sink's time, and dates readings.
// A node has no clock of its own that it can trust, and its sink's may be wrong too.
package clock

import (
	"time"

	"github.com/necorpia/necorpia/internal/dating"
	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/sensing"
)

// resyncAfter keeps the drift of a cheap crystal, 100 ppm, under 0.1 s.
const resyncAfter = 15 * time.Minute

// A Clock is one boot's view of the sink's time.
type Clock struct {
	anchors anchorStore
	boot    uint64
	belief  belief

	synced   bool
	syncedAt time.Duration
	syncedBy message.SinkID
	news     dating.News // Of the sink that readings go to.

	// provisional is set if readings of this boot may wait with a provisional time,
	// and anchorOwed if their stored anchor may be out of date.
	provisional bool
	anchorOwed  bool
}

// New returns a clock that has not heard the sink's time.
func New(anchors Anchors, boot uint64) *Clock {
	c := &Clock{anchors: anchorStore{anchors}, boot: boot, provisional: anchors.Len() > 0}
	c.anchorOwed = c.provisional
	if anchor, known := c.anchors.get(boot); known {
		c.belief.hear(sighting{Anchor: anchor}, nil)
	}
	return c
}

// Boot names the life of the clock.
func (c *Clock) Boot() uint64 { return c.boot }

// Sync takes the sink's time from a header that has that age at uptime now.
func (c *Clock) Sync(now time.Duration, h *message.Header, age time.Duration) {
	c.synced = true
	c.syncedAt = now
	c.syncedBy = h.Sink
	before := c.belief.held
	heard := dating.Anchor{Zero: h.Time.Add(age - now), Run: h.Clock.Present()}
	c.belief.hear(sighting{Anchor: heard, sink: h.Sink, at: now}, h.Clock)
	stillHolds := before.Final() && c.belief.confirms(before.Anchor, before.at)
	if c.provisional && !stillHolds {
		c.anchorOwed = true
	}
}

// Follow gives the newest header of the sink that readings go to. Only the sink
// that gave a doubted time can correct it, so with another the clock is not synced.
func (c *Clock) Follow(h *message.Header) {
	c.news = h.Clock
	if h.Sink != c.syncedBy && c.belief.held.Run.Doubt == dating.Doubted {
		c.synced = false
	}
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
		c.anchors.set(c.boot, c.belief.held.Anchor)
		c.anchorOwed = false
	}
}

// Date gives a reading that has no time the sink's. It is provisional unless that
// time is final, and it is wall while no sink's time is known.
func (c *Clock) Date(now time.Duration, wall time.Time, r sensing.Reading) sensing.Reading {
	if !r.Time.IsZero() {
		return r
	}
	r.Time = wall
	if c.synced {
		r.Time = c.belief.held.Zero.Add(now)
	}
	if !c.synced || !c.belief.held.Final() {
		r.Provisional = true
		c.provisional = true
		c.anchorOwed = true
	}
	return r
}

// Settle returns the id of an encoded reading that was dated in a boot and at an
// uptime, and its payload as the followed sink must get it.
func (c *Clock) Settle(payload []byte, boot uint64, uptime time.Duration) (sensing.ID, []byte, error) {
	r, err := sensing.Decode(payload)
	if err == nil && r.Provisional {
		r = c.settle(r, boot, uptime)
		payload, err = r.Encode()
	}
	if len(c.news) > 0 && !r.Provisional && !r.Uncertain {
		payload = message.Vouch(payload)
	}
	return r.ID, payload, err
}

// settle gives a provisional reading the best time there is. It stays provisional,
// in base time, if the followed sink may yet correct that time.
func (c *Clock) settle(r sensing.Reading, boot uint64, uptime time.Duration) sensing.Reading {
	anchor, known := c.anchorOf(boot)
	if !known {
		r.Provisional = false
		r.Uncertain = true
		return r
	}
	anchor = anchor.Updated(c.news)
	r.Time = anchor.Zero.Add(uptime)
	r.Uncertain = anchor.Disputed
	r.Provisional = anchor.Run.Doubt != dating.Synchronised && anchor.Run.ID == c.news.Present().ID
	if r.Provisional {
		r.Time = r.Time.Add(-anchor.Run.Shift)
	} else if anchor.Run.Doubt == dating.Doubted {
		r.Uncertain = true
	}
	return r
}

// anchorOf prefers a stored anchor that still holds: it was taken nearer to the
// readings, so less drift lies between.
func (c *Clock) anchorOf(boot uint64) (dating.Anchor, bool) {
	stored, known := c.anchors.get(boot)
	if boot != c.boot || known && stored.Final() && c.belief.confirms(stored, 0) {
		return stored, known
	}
	return c.belief.held.Anchor, c.belief.known
}
