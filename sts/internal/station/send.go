package station

import (
	"math"
	"time"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/nc"
	"github.com/necorpia/necorpia/wire"
)

// SetAdvert sets what the following datagrams say of the station's route.
func (s *Station) SetAdvert(advert message.Advert) { s.advert = advert }

// AirAt returns when the ration of air next allows a datagram. At most one
// slot's share can be saved up.
func (s *Station) AirAt(now time.Duration) time.Duration {
	return s.air.ReadyAt(now, s.share, s.share*s.slot.Seconds())
}

// Begin starts a datagram with the advert, the ask if there is one, and the
// answers that are owed.
func (s *Station) Begin(now time.Duration, ask *message.Ask) {
	s.writer.Reset(s.advert)
	if ask != nil {
		s.writer.Ask(*ask)
		s.record.requests++
		s.askedAt = now
	}
	s.writeAnswers(now, ask != nil)
}

// WriteRow adds a row to the datagram if it fits. A mixed row is a sum of rows
// from several senders.
func (s *Station) WriteRow(id message.GenerationID, coding nc.Generation, row nc.Row, mixed bool) (fits bool) {
	if !s.writer.Row(id, coding, row) {
		return false
	}
	s.counters.RowsSent++
	if mixed {
		s.counters.RowsMixed++
	}
	return true
}

// Finish seals the datagram into the outbox, and returns its counter and its airtime.
func (s *Station) Finish() (counter uint32, airtime time.Duration) {
	// The counter is part of the nonce, so it must not wrap.
	if s.origin.Counter == math.MaxUint32 {
		s.ChangeIdentity()
	}
	s.origin.Counter++
	datagram := s.sealer.Seal(s.origin, s.writer.Body())
	s.outbox = append(s.outbox, datagram)

	airtime = wire.Airtime(len(datagram))
	s.air.Spend(airtime.Seconds())
	s.counters.Sent++
	s.counters.Airtime += airtime.Seconds()
	return s.origin.Counter, airtime
}

// TakeOutbox returns the datagrams that were finished since the last call.
func (s *Station) TakeOutbox() [][]byte {
	datagrams := s.outbox
	s.outbox = nil
	return datagrams
}
