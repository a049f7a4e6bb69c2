package station

import (
	"errors"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/wire"
)

// Counters converts to sts.Counters, which explains the fields.
type Counters struct {
	Sent     uint64
	Received uint64
	Airtime  float64

	Foreign      uint64
	WrongKey     uint64
	NewerVersion uint64
	Malformed    uint64
	Replayed     uint64
	BadSignature uint64
	FalseCosts   uint64

	RowsSent       uint64
	RowsMixed      uint64
	RowsReceived   uint64
	RowsInnovative uint64
	RowsDropped    uint64
}

// Counters returns the station's traffic since it started.
func (s *Station) Counters() Counters { return s.counters }

// CountFault counts an error from opening or parsing, by its kind.
func (s *Station) CountFault(err error) {
	switch {
	case errors.Is(err, wire.ErrForeign):
		s.counters.Foreign++
	case errors.Is(err, wire.ErrNewerVersion):
		s.counters.NewerVersion++
	case errors.Is(err, wire.ErrWrongKey):
		s.counters.WrongKey++
	case errors.Is(err, message.ErrBadSignature):
		s.counters.BadSignature++
	default:
		s.counters.Malformed++
	}
}

// CountInnovative counts rows that were new here.
func (s *Station) CountInnovative(rows int) { s.counters.RowsInnovative += uint64(rows) }

// CountDropped counts rows that were given up.
func (s *Station) CountDropped(rows int) { s.counters.RowsDropped += uint64(rows) }
