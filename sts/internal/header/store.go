// Package header keeps the control headers that a station holds, and tracks which
// of them a relay's descendants need. Headers carry the receipts.
package header

import (
	"slices"
	"time"

	"github.com/necorpia/necorpia/internal/message"
)

// KeptSlots is for how many slots a control header can be asked for again.
const KeptSlots = 6

// A Held is a verified control header.
type Held struct {
	*message.Header
	Signed []byte
	Made   time.Duration // When the sink made it, on our clock.
}

// Meets reports whether h is the header that want asks for.
func (h *Held) Meets(want message.Want) bool {
	return uint16(h.Slot) == want.Slot && h.Covers(want.Lane)
}

// SlotAt returns the slot at a time and when it began, if slots keep h's length.
func (h *Held) SlotAt(now time.Duration) (slot uint32, start time.Duration) {
	passed := max(now-h.Made, 0) / h.Length
	return h.Slot + uint32(passed), h.Made + passed*h.Length
}

// A Store holds the recent control headers of one sink. The zero Store is empty.
type Store struct {
	newest       *Held
	recent       []*Held // In the order in which they came.
	welcomeAfter time.Duration
}

// Newest returns the first header that came of the latest slot, or nil.
func (s *Store) Newest() *Held { return s.newest }

// Add keeps h, and at most limit headers in all.
func (s *Store) Add(h *Held, limit int) {
	if s.newest == nil || h.Slot > s.newest.Slot {
		s.newest = h
		s.recent = slices.DeleteFunc(s.recent, func(old *Held) bool { return s.Outdated(old.Slot) })
	}
	if len(s.recent) >= limit {
		s.recent = slices.Delete(s.recent, 0, 1)
	}
	s.recent = append(s.recent, h)
}

// Retime corrects when the newest header was made.
func (s *Store) Retime(made time.Duration) { s.newest.Made = made }

// Outdated reports whether a slot's headers are too old to keep.
func (s *Store) Outdated(slot uint32) bool {
	return s.newest != nil && int64(s.newest.Slot)-int64(slot) >= KeptSlots
}

// Get returns a header by its name, or nil.
func (s *Store) Get(id message.HeaderID) *Held {
	for _, h := range slices.Backward(s.recent) {
		if h.HeaderID == id {
			return h
		}
	}
	return nil
}

// Find returns the header that want asks for, or nil.
func (s *Store) Find(want message.Want) *Held {
	for _, h := range slices.Backward(s.recent) {
		if h.Meets(want) {
			return h
		}
	}
	return nil
}

// TakeWelcome reports whether this sink may be offered to a node without a route.
// That is allowed a few times a slot, however many ask.
func (s *Store) TakeWelcome(now, slot time.Duration) bool {
	const welcomesPerSlot = 4
	if now < s.welcomeAfter {
		return false
	}
	s.welcomeAfter = now + slot/welcomesPerSlot
	return true
}
