package sts

import (
	"github.com/necorpia/necorpia/internal/dating"
	"github.com/necorpia/necorpia/sensing"
)

// SetClock says how good the wall times given to Due are, from the next slot on.
// It is for this module's own sinks, which must then use TakeArrivals. Without
// it, nodes take those times as right.
func (s *Sink) SetClock(news dating.News) {
	s.clockNews = news
	s.toldOfClock = s.toldOfClock || len(news) > 0
}

// TakeArrivals is Take for an owner that calls SetClock. The times are not yet fit to store.
func (s *Sink) TakeArrivals() []dating.Arrival { return s.ledger.Take() }

// Take returns the readings decoded since the last call. Some may be stored
// already. None gets a receipt until it is passed to Stored.
func (s *Sink) Take() (readings []sensing.Reading) {
	for _, arrival := range s.TakeArrivals() {
		readings = append(readings, arrival.Reading)
	}
	return readings
}
