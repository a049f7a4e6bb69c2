package node

import (
	"errors"
	"maps"
	"math"
	"sync"

	"github.com/necorpia/necorpia/internal/node/intake"
	"github.com/necorpia/necorpia/internal/node/spool"
	"github.com/necorpia/necorpia/sts"
)

// backlog is the spool, plus the clients that wait to hear what becomes of its
// entries. It keeps at most one watch for each pending entry.
type backlog struct {
	*spool.Spool

	mu      sync.Mutex
	watches map[uint64]watch
	// departed is non-nil during an append. An entry can be sent and leave before
	// the append returns its number; it is then noted here, true for a receipt.
	departed map[uint64]bool
	dropped  uint64 // the spool's count when the watches were last swept
}

// A watch is a client's wait for one entry.
type watch struct {
	watcher *intake.Watcher // nil: nobody waits
	tag     int
}

// arrival is an entry on its way to disk, and afterwards its outcome.
type arrival struct {
	entry sts.Entry
	watch watch
	err   error
}

func newBacklog(s *spool.Spool) *backlog {
	return &backlog{Spool: s, watches: make(map[uint64]watch)}
}

// add stores the arrivals with one sync, or as many as fit, and sets each one's
// err. Calls must not overlap.
func (b *backlog) add(arrivals []*arrival) {
	err := b.addAll(arrivals)
	if errors.Is(err, spool.ErrFull) && len(arrivals) > 1 {
		half := len(arrivals) / 2
		b.add(arrivals[:half])
		b.add(arrivals[half:])
		return
	}
	for _, a := range arrivals {
		a.err = err
	}
}

// addAll stores all of the arrivals or none.
func (b *backlog) addAll(arrivals []*arrival) error {
	entries := make([]sts.Entry, len(arrivals))
	for i, a := range arrivals {
		entries[i] = a.entry
	}
	b.mu.Lock()
	b.departed = make(map[uint64]bool)
	b.mu.Unlock()

	seqs, err := b.Append(entries)

	b.mu.Lock()
	defer b.mu.Unlock()
	for i, seq := range seqs {
		w := arrivals[i].watch
		if w.watcher == nil {
			continue
		}
		if stored, gone := b.departed[seq]; gone {
			w.watcher.Settle(w.tag, stored)
		} else {
			b.watches[seq] = w
		}
	}
	b.departed = nil
	b.settleDropped()
	return err
}

// settleDropped tells of the entries that a full spool gave up for newer ones.
func (b *backlog) settleDropped() {
	dropped := b.Stats().Dropped
	if dropped == b.dropped {
		return
	}
	b.dropped = dropped
	oldest := b.oldestSeq()
	for seq, w := range b.watches {
		if seq < oldest {
			w.watcher.Settle(w.tag, false)
			delete(b.watches, seq)
		}
	}
}

// oldestSeq returns the number of the oldest entry. In an empty spool, every
// number counts as older.
func (b *backlog) oldestSeq() uint64 {
	for seq := range b.Oldest() {
		return seq
	}
	return math.MaxUint64
}

// Remove is how the protocol reports a receipt.
func (b *backlog) Remove(seq uint64) {
	b.settle(seq, true)
	b.Spool.Remove(seq)
}

// Get notices an entry that has become unreadable for good.
func (b *backlog) Get(seq uint64) (sts.Entry, bool) {
	entry, ok := b.Spool.Get(seq)
	if !ok && !b.Holds(seq) {
		b.settle(seq, false)
	}
	return entry, ok
}

// settle tells whoever waits for an entry that it has left the spool.
func (b *backlog) settle(seq uint64, stored bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if w, watched := b.watches[seq]; watched {
		w.watcher.Settle(w.tag, stored)
		delete(b.watches, seq)
	} else if b.departed != nil {
		b.departed[seq] = b.departed[seq] || stored
	}
}

func (b *backlog) forget(watcher *intake.Watcher) {
	b.mu.Lock()
	defer b.mu.Unlock()
	maps.DeleteFunc(b.watches, func(_ uint64, w watch) bool { return w.watcher == watcher })
}
