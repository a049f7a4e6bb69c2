package station

import (
	"slices"
	"time"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/sts/internal/header"
	"github.com/necorpia/necorpia/sts/internal/timing"
)

const (
	// maxOffered bounds the headers that wait for a datagram: two slots of the most parts.
	maxOffered = 2 * message.MaxLanes
	// welcomeTicks spreads the answers of all who hear a node without a route.
	welcomeTicks = 4
)

// AnswerWithin makes sure that a datagram leaves in that time, or within a slot.
func (s *Station) AnswerWithin(now, patience time.Duration) {
	s.answerBy = min(s.answerBy, now+min(patience, s.slot))
}

// Offer queues a control header for the next datagram. A nil header is ignored.
func (s *Station) Offer(h *header.Held) {
	if h != nil && len(s.offered) < maxOffered && !slices.Contains(s.offered, h) {
		s.offered = append(s.offered, h)
	}
}

// Withdraw takes the headers that match out of the queue.
func (s *Station) Withdraw(match func(*header.Held) bool) {
	s.offered = slices.DeleteFunc(s.offered, match)
}

// Answer queues an ack and the headers that a child asks for. It returns the
// wants that the store cannot meet.
func (s *Station) Answer(now time.Duration, heard Heard, store *header.Store) (unmet []message.Want) {
	ask := heard.Ask
	heard.From.OweAck()
	s.AnswerWithin(now, ask.Patience)
	if ask.Newest {
		s.Offer(store.Newest())
	}
	for _, want := range ask.Wants[:min(len(ask.Wants), message.MaxWants)] {
		h := store.Find(want)
		if h == nil {
			unmet = append(unmet, want)
		}
		s.Offer(h)
	}
	return unmet
}

// Welcome answers a node that has no route.
func (s *Station) Welcome(now time.Duration, heard Heard, store *header.Store) {
	if !store.TakeWelcome(now, s.slot) {
		return
	}
	// A node that seeks another sink may remember ours as gone or full. Only a header corrects that.
	if heard.Ask.Newest || heard.Advert.SeeksSink {
		s.Offer(store.Newest())
	}
	s.AnswerWithin(now, timing.Jitter(s.random, welcomeTicks*timing.Tick(s.slot)))
}

// SendAnswers sends what is owed and due, and returns when more will be.
func (s *Station) SendAnswers(now time.Duration) (next time.Duration) {
	for s.answerBy <= now {
		ready := s.AirAt(now)
		if ready > now {
			return ready
		}
		s.Begin(now, nil)
		s.Finish()
	}
	return s.answerBy
}

// writeAnswers adds as much of what is owed as fits. The rest is due at once.
func (s *Station) writeAnswers(now time.Duration, asks bool) {
	// A datagram that is sent for a header carries nothing optional, so that the header fits.
	var acks []message.Ack
	if s.advert.Coded && (asks || len(s.offered) == 0) {
		acks = s.neighbours.TakeAcksWithRepeats()
	} else {
		acks = s.neighbours.TakeAcks()
	}
	s.writer.Acks(acks)
	if s.advert.Coded && (asks || len(acks) > 0) {
		s.writeHeard()
	}
	for len(s.offered) > 0 {
		h := s.offered[0]
		fits := s.writer.Header(message.Relayed{Age: now - h.Made, Signed: h.Signed})
		if !fits {
			break
		}
		s.offered = slices.Delete(s.offered, 0, 1)
	}
	s.answerBy = timing.Never
	if len(s.offered) > 0 || len(acks) == message.MaxAcks {
		s.answerBy = now
	}
}
