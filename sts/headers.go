package sts

import (
	"slices"
	"time"

	"github.com/necorpia/necorpia/internal/message"
)

// keptSlots is for how many slots a control header can be asked for again.
const keptSlots = 6

// A heldHeader is a verified control header.
type heldHeader struct {
	*message.Header
	signed []byte
	made   time.Duration // on our clock
}

// A headerStore holds the recent control headers of one sink.
type headerStore struct {
	newest       *heldHeader
	recent       []*heldHeader
	welcomeAfter time.Duration
}

// add keeps h, and at most limit headers in all.
func (s *headerStore) add(h *heldHeader, limit int) {
	if s.newest == nil || h.Slot > s.newest.Slot {
		s.newest = h
		s.recent = slices.DeleteFunc(s.recent, func(old *heldHeader) bool { return s.outdated(old.Slot) })
	}
	if len(s.recent) >= limit {
		s.recent = slices.Delete(s.recent, 0, 1)
	}
	s.recent = append(s.recent, h)
}

func (s *headerStore) outdated(slot uint32) bool {
	return s.newest != nil && int64(s.newest.Slot)-int64(slot) >= keptSlots
}

func (s *headerStore) get(id message.HeaderID) *heldHeader {
	for _, h := range slices.Backward(s.recent) {
		if h.HeaderID == id {
			return h
		}
	}
	return nil
}

func (s *headerStore) find(want message.Want) *heldHeader {
	for _, h := range slices.Backward(s.recent) {
		if h.meets(want) {
			return h
		}
	}
	return nil
}

func (h *heldHeader) meets(want message.Want) bool {
	return uint16(h.Slot) == want.Slot && h.Covers(want.Lane)
}

// slotAt returns the slot at a time and when it began, if h's length held.
func (h *heldHeader) slotAt(now time.Duration) (slot uint32, start time.Duration) {
	passed := max(now-h.made, 0) / h.Length
	return h.Slot + uint32(passed), h.made + passed*h.Length
}
