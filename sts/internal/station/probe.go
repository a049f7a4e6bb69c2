package station

import (
	"time"

	"github.com/necorpia/necorpia/internal/message"
)

// Probe asks a neighbour for an ack at once, or with 0 solicits all, and returns the
// datagram's counter. Only the parent differs from the station's advert, and only in
// this datagram, so its children keep their route.
func (s *Station) Probe(now time.Duration, to message.ShortID) (counter uint32) {
	parent := s.advert.Parent
	s.advert.Parent = to
	s.Begin(now, &message.Ask{})
	s.advert.Parent = parent
	counter, _ = s.Finish()
	return counter
}
