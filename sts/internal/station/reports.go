package station

import (
	"slices"
	"time"

	"github.com/necorpia/necorpia/internal/message"
)

// slotRecord is what a station has asked and heard in the present slot.
type slotRecord struct {
	heard    []message.ShortID
	requests int
}

// StartSlot must be called as each slot of coded forwarding begins.
func (s *Station) StartSlot() {
	s.record = slotRecord{heard: s.record.heard[:0]}
	s.neighbours.StartSlot()
}

// NoteHeard adds a sender to those that this slot's coded datagrams list as heard.
func (s *Station) NoteHeard(id message.ShortID) {
	if len(s.record.heard) < message.MaxHeard && !slices.Contains(s.record.heard, id) {
		s.record.heard = append(s.record.heard, id)
	}
}

// Requests returns how many datagrams have asked for an ack in this slot.
func (s *Station) Requests() int { return s.record.requests }

// AskedAt returns when the last such datagram left.
func (s *Station) AskedAt() time.Duration { return s.askedAt }

// writeHeard leaves out a full list, which would wrong the senders that did not fit.
func (s *Station) writeHeard() {
	if len(s.record.heard) < message.MaxHeard {
		s.writer.Heard(s.record.heard)
	}
}
