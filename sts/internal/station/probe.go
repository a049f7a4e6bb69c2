package station

import (
	"time"

	"github.com/necorpia/necorpia/internal/message"
)

// Probe asks a neighbour for an ack at once, or with 0 solicits all, and returns the
// datagram's counter. Its advert is the station's, so that children keep their route,
// but names that neighbour as the parent and costs extraTries more.
func (s *Station) Probe(now time.Duration, to message.ShortID, extraTries int) (counter uint32) {
	usual := s.advert
	s.advert.Parent = to
	if usual.OffersRoute() {
		s.advert.Cost = uint16(min(int(usual.Cost)+extraTries*message.CostUnit, message.NoCost-1))
	}
	s.Begin(now, &message.Ask{})
	s.advert = usual
	counter, _ = s.Finish()
	return counter
}
