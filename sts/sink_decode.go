package sts

import (
	"time"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/sts/internal/inbound"
	"github.com/necorpia/necorpia/sts/internal/timing"
)

func (s *Sink) receiveBlock(block message.Block) {
	generation := s.inbound.For(block.ID)
	rows := s.station.Rows(block, s.id())
	if generation == nil {
		s.station.CountDropped(len(rows))
		return
	}
	s.station.CountInnovative(generation.Add(rows))
}

// decode passes on what the decoder finds, and returns when it can search again.
func (s *Sink) decode(now time.Duration) (next time.Duration) {
	searches, next := s.inbound.Decode(now, s.stopwatch)
	for _, search := range searches {
		s.recordSearch(search)
		for _, payload := range search.Payloads {
			if err := s.receivePacket(now, search.ID, payload); err != nil {
				s.totals.Invalid++
			}
		}
	}
	return next
}

func (s *Sink) stopwatch() time.Duration {
	if s.config.Stopwatch == nil {
		return 0
	}
	return s.config.Stopwatch()
}

// recordSearch adds a search to the status, and warns the planner of an overload.
func (s *Sink) recordSearch(search inbound.Search) {
	s.totals.Packets += uint64(search.Decoded)
	s.totals.Collisions += uint64(search.Collisions)

	slot := &s.slots[max(0, len(s.slots)-1-s.ageOf(search.ID))]
	slot.Rank += search.Rank
	slot.Packets += search.Decoded
	slot.Collisions += search.Collisions
	slot.DecodeTime += float64(search.Elapsed) / float64(time.Microsecond)
	if search.Troubled {
		slot.Troubled++
		s.totals.Troubled++
		s.planner.ObserveTrouble(slot.Rank)
	}
}

// ageOf returns how many slots have begun since a generation's.
func (s *Sink) ageOf(id message.GenerationID) int {
	return max(0, timing.SlotsBetween(id.Slot, uint16(s.headers.Newest().Slot)))
}

func (s *Sink) receivePacket(now time.Duration, id message.GenerationID, payload []byte) error {
	packet, err := message.ParsePacket(payload)
	if err != nil {
		return err
	}
	s.planner.Observe(id.Lane, s.ageOf(id), packet)
	if packet.Retry {
		s.totals.Retried++
	}
	switch packet.Kind {
	case message.KindReading:
		return s.receiveReading(id.Lane, packet.Body)
	case message.KindFragment:
		whole, err := s.assembler.Add(packet.Body)
		if whole == nil {
			return err
		}
		return s.receiveReading(id.Lane, whole)
	case message.KindHealth:
		report, err := message.ParseHealth(packet.Body)
		if err != nil {
			return err
		}
		s.nodes.Add(now, report)
		return nil
	default:
		return message.ErrMalformed
	}
}

func (s *Sink) receiveReading(lane uint8, payload []byte) error {
	arrival, err := message.ParseArrival(payload)
	if err != nil || (arrival.Provisional || arrival.Vouched) && !s.toldOfClock {
		return message.ErrMalformed
	}
	hadRoom := s.ledger.Add(arrival, lane, len(payload))
	if !hadRoom {
		s.station.CountDropped(1)
	}
	return nil
}
