// Package custody holds the rows that a node has taken on, its own and its
// children's, until a node nearer to the sink is known to hold them.
package custody

import (
	"math/rand/v2"
	"slices"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/nc"
	"github.com/necorpia/necorpia/sts/internal/timing"
)

const (
	// MaxGenerations bounds the generations that a node holds rows of.
	MaxGenerations = 64

	maxRows = 4096
	// maxOwnRows leaves most of the room to descendants.
	maxOwnRows = maxRows / 4
	// emptySlots is for how long an empty batch is kept, to recognise repeats.
	emptySlots = 2
)

// A Store holds a node's batches for one sink.
type Store struct {
	random  *rand.Rand
	batches []*Batch
	held    int
}

// New returns an empty store.
func New(random *rand.Rand) *Store { return &Store{random: random} }

// Clear drops everything.
func (s *Store) Clear() {
	s.batches = nil
	s.held = 0
}

// Held returns the number of pending rows.
func (s *Store) Held() int { return s.held }

// Batches returns the batches, oldest first. The caller must not change the slice.
func (s *Store) Batches() []*Batch { return s.batches }

// Holds reports whether rows of a slot and lane are pending.
func (s *Store) Holds(slot uint32, lane uint8) bool {
	return slices.ContainsFunc(s.batches, func(b *Batch) bool {
		return b.id.Slot == uint16(slot) && b.id.Lane == lane && len(b.pending) > 0
	})
}

// OnlyHealth reports whether no pending row is more than a health report.
func (s *Store) OnlyHealth() bool {
	for _, b := range s.batches {
		for _, held := range b.pending {
			if !message.LooksLikeHealth(held.row) {
				return false
			}
		}
	}
	return true
}

// HoldOwn takes all of the node's own rows, or none.
func (s *Store) HoldOwn(h *message.Header, id message.GenerationID, rows []nc.Row, self uint64) (hadRoom bool) {
	if s.held >= maxOwnRows {
		return false
	}
	_, hadRoom = s.Hold(h, id, rows, self)
	return hadRoom
}

// Hold takes all of a sender's rows, or none. It returns how many were new here.
// The header gives the sink and the size of a batch.
func (s *Store) Hold(h *message.Header, id message.GenerationID, rows []nc.Row, sender uint64) (kept int, hadRoom bool) {
	b := s.batchWithRoom(h, id, len(rows))
	if b == nil {
		return 0, false
	}
	if b.takenBy == sender {
		// A former parent has lost its route, and hands back what it was given.
		b.seen = NewBuffer(b.coding, h.BufferRows)
		b.takenBy = 0
	}
	for _, row := range rows {
		if b.seen.Full() {
			b.seen = NewBuffer(b.coding, h.BufferRows)
		}
		if b.seen.Add(row, s.random) {
			b.pending = append(b.pending, &Row{row: row, sender: sender, isSum: !b.coding.IsSource(row)})
			kept++
		}
	}
	s.held += kept
	return kept, true
}

// batchWithRoom returns the batch of a generation if it has room for that many
// more rows. An empty one has room for any datagram or reading.
func (s *Store) batchWithRoom(h *message.Header, id message.GenerationID, rows int) *Batch {
	if s.held+rows > maxRows {
		return nil
	}
	for _, b := range s.batches {
		if b.id != id {
			continue
		}
		if len(b.pending) > 0 && len(b.pending)+rows > h.BufferRows {
			return nil
		}
		return b
	}
	if len(s.batches) == MaxGenerations {
		empty := slices.IndexFunc(s.batches, func(b *Batch) bool { return len(b.pending) == 0 })
		if empty < 0 {
			return nil
		}
		s.batches = slices.Delete(s.batches, empty, empty+1)
	}
	coding := id.Generation(h.Sink)
	b := &Batch{id: id, coding: coding, seen: NewBuffer(coding, h.BufferRows)}
	s.batches = append(s.batches, b)
	return b
}

// Prune drops the pending rows that follow from those confirmed and the others,
// so that any sum that arrived mends any one loss.
func (s *Store) Prune() {
	for _, b := range s.batches {
		s.held -= b.prune()
	}
}

// Cover records that a nearer node was heard to hold rows. What follows from them
// is pruned now, and is not taken on later.
func (s *Store) Cover(h *message.Header, id message.GenerationID, rows []nc.Row, holder uint64) {
	b := s.batchWithRoom(h, id, 0)
	if b == nil {
		return
	}
	for _, row := range rows {
		b.Confirm(row, holder)
		if !b.seen.Full() {
			b.seen.Add(row, nil) // It is not full, so it draws nothing.
		}
	}
	s.held -= b.prune()
}

// Known returns a copy of the span of a generation's rows that have been held or covered.
func (s *Store) Known(h *message.Header, id message.GenerationID) *nc.Buffer {
	for _, b := range s.batches {
		if b.id == id {
			return b.seen.Clone()
		}
	}
	return NewBuffer(id.Generation(h.Sink), h.BufferRows)
}

// Abandon gives up the pending rows that match. Their sources try again if they must.
func (s *Store) Abandon(match func(*Row) bool) {
	for _, b := range s.batches {
		before := len(b.pending)
		b.pending = slices.DeleteFunc(b.pending, match)
		s.held -= before - len(b.pending)
	}
}

// Release makes the rows that were sent in datagrams up to a counter count as unsent.
func (s *Store) Release(counter uint32) {
	for _, b := range s.batches {
		for _, held := range b.pending {
			if held.sentIn <= counter {
				held.sentIn = 0
			}
		}
	}
}

// Expire drops the generations that are more than open slots old, and returns
// how many rows were pending in them. Their sources try again.
func (s *Store) Expire(slot timing.Slot, open int) (dropped int) {
	s.batches = slices.DeleteFunc(s.batches, func(b *Batch) bool {
		age := slot.Age(b.id.Slot)
		closed := max(age, -age) > open || age > emptySlots && len(b.pending) == 0
		if closed {
			dropped += len(b.pending)
			b.pending = nil
		}
		return closed
	})
	s.held -= dropped
	return dropped
}
