package sts

import (
	"time"

	"github.com/necorpia/necorpia/sensing"
)

// resyncAfter keeps the drift of a cheap crystal, 100 ppm, under 0.1 s.
const resyncAfter = 15 * time.Minute

// A clock turns the node's own time into the sink's.
type clock struct {
	spool    Spool
	boot     uint64
	synced   bool
	syncedAt time.Duration
	zero     time.Time // the sink's time at uptime 0
	// anchorOwed is set while readings of this boot may wait with a provisional time.
	anchorOwed bool
}

func (c *clock) sync(now time.Duration, sinkTime time.Time) {
	c.synced, c.syncedAt, c.zero = true, now, sinkTime.Add(-now)
}

func (c *clock) needsSync(now time.Duration) bool { return !c.synced || now-c.syncedAt > resyncAfter }

// saveAnchor lets provisional times be settled even after a reboot.
func (c *clock) saveAnchor() {
	if c.anchorOwed && c.synced && c.spool.Len() > 0 {
		c.spool.SetAnchor(c.boot, c.zero)
		c.anchorOwed = false
	}
}

// Stamp completes a reading, and returns its id and what to add to the spool.
// A reading without a time gets the sink's. Until that is known it gets wall,
// provisionally: the time is settled when the reading is sent.
func (n *Node) Stamp(now time.Duration, wall time.Time, r sensing.Reading) (Entry, sensing.ID, error) {
	c := &n.source.clock
	switch {
	case !r.Time.IsZero():
	case c.synced:
		r.Time = c.zero.Add(now)
	default:
		r.Time, r.Provisional, c.anchorOwed = wall, true, true
	}
	if err := r.Identify(n.random.Uint64()); err != nil {
		return Entry{}, sensing.ID{}, err
	}
	payload, err := r.Encode()
	return Entry{Payload: payload, Boot: c.boot, Uptime: now}, r.ID, err
}

// settle returns an entry's id, and its payload with a final time.
func (c *clock) settle(entry Entry) (sensing.ID, []byte, error) {
	r, err := sensing.Decode(entry.Payload)
	if err != nil || !r.Provisional {
		return r.ID, entry.Payload, err
	}
	zero, known := c.spool.Anchor(entry.Boot)
	if !known && entry.Boot == c.boot {
		zero, known = c.zero, true
	}
	if r.Provisional, r.Uncertain = false, !known; known {
		r.Time = zero.Add(entry.Uptime)
	}
	payload, err := r.Encode()
	return r.ID, payload, err
}
