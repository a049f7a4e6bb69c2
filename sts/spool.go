package sts

import (
	"iter"
	"time"
)

// An Entry is an accepted reading, as it waits for a receipt.
type Entry struct {
	Payload []byte        // the encoded reading
	Boot    uint64        // the boot in which it was accepted
	Uptime  time.Duration // the node's clock at that moment
}

// A Spool is a node's durable queue. Its owner adds the entries that
// [Node.Stamp] returns, then calls [Node.Due]. Sequence numbers are above zero,
// grow with each entry, and are not used twice in the life of a Node.
type Spool interface {
	// Len returns the number of entries.
	Len() int
	// Oldest yields their sequence numbers in ascending order. Entries may be
	// read and removed meanwhile.
	Oldest() iter.Seq[uint64]
	// Newest is like Oldest, in descending order.
	Newest() iter.Seq[uint64]
	// Get returns an entry, unless it is gone or cannot be read now.
	Get(seq uint64) (Entry, bool)
	// Remove is called when a sink's receipt has come, and for no other reason.
	Remove(seq uint64)
	// Anchor returns the sink's time at uptime 0 of a boot, if it was ever set.
	Anchor(boot uint64) (zero time.Time, known bool)
	// SetAnchor records that time. It is called only while entries wait.
	SetAnchor(boot uint64, zero time.Time)
}
