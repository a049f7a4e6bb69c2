package route

import (
	"math"
	"time"

	"github.com/necorpia/necorpia/sts/internal/neighbour"
)

const (
	// firstTurnover is assumed at the start: just short of unsteady.
	firstTurnover = 0.1
	// turnoverGain is the weight of one slot with one relay to watch.
	turnoverGain = 0.1
	// watchedReach is the least reach of a relay that is watched. A weaker one is too often silent anyway.
	watchedReach = 0.4
)

// turnover estimates the share of good neighbours that vanish from one slot to the
// next, whether they move, fade or lose power. It watches relays, since those
// speak about twice in every slot: with the header, and with rows.
type turnover struct {
	share     float64
	watched   []*neighbour.Neighbour
	slotStart time.Duration
}

// startSlot judges the slot that has ended, and chooses whom to watch in the next.
func (t *turnover) startSlot(start time.Duration, neighbours *neighbour.Table) {
	gain := turnoverGain / math.Sqrt(float64(len(t.watched)))
	for _, nb := range t.watched {
		loss := 1 - max(nb.Delivery(), neighbours.Reach(nb))
		vanished := -loss * loss // Chance alone explains that much silence.
		if !t.heardInSlot(nb) {
			vanished++
		}
		t.share += gain * (vanished - t.share)
	}
	t.watched = nil
	for _, nb := range neighbours.All() {
		if t.heardInSlot(nb) && nb.Advert().Relays && neighbours.Reach(nb) >= watchedReach {
			t.watched = append(t.watched, nb)
		}
	}
	t.slotStart = start
}

func (t *turnover) heardInSlot(nb *neighbour.Neighbour) bool { return nb.HeardAt() >= t.slotStart }
