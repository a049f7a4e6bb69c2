package route

import (
	"math"

	"github.com/necorpia/necorpia/sts/internal/neighbour"
	"github.com/necorpia/necorpia/sts/internal/timing"
)

// How links are weighed in coded forwarding.
const (
	// unsteadyAbove is the turnover above which earlier slots are a poor guide.
	unsteadyAbove = 0.13
	// Turnover up to turnoverNoise is put down to collisions. Beyond it, absenceWeight
	// sets how fast silence makes a neighbour less likely to be there.
	turnoverNoise = 0.07
	absenceWeight = 30
	// A relay speaks in every slot, and so should a neighbour that was asked. Each whole slot
	// of their silence counts for overdueWeight, since slow movement causes little turnover.
	overdueWeight = 5

	// backPower is how much the way back counts in a link's cost. It is small,
	// because a lost ack seldom causes a second try.
	backPower = 0.3
	// maxLinkCost keeps a hopeless link from stretching the burst.
	maxLinkCost = 40
	// maxLinkWeight still tells such links apart, and keeps them from deciding the sink.
	maxLinkWeight = 250
	// missFactor raises a link's weight for each miss in this slot, in case it has faded.
	missFactor    = 1.6
	maxSlotMisses = 8

	// These serve as both switchMargin and relayBonus. Where links hold still, a
	// settled tree with few relays saves the most headers.
	steadyMargin   = 1
	unsteadyMargin = 0.3
)

// SetCoded says whether the sink's mode is coded forwarding, and whether the node takes
// part in it now. Under a backlog or a heavy load it does not.
func (r *Router) SetCoded(mesh, node bool) {
	r.inCodedMesh = mesh
	r.coded = node
}

// Unsteady reports whether neighbours come and go, in coded forwarding.
func (r *Router) Unsteady() bool { return r.coded && r.turnover.share > unsteadyAbove }

// Reach returns the chance that a neighbour is still there and hears the next datagram.
// Silence says more, the better the neighbour would be heard.
func (r *Router) Reach(nb *neighbour.Neighbour) float64 {
	turnover := max(r.turnover.share-turnoverNoise, 0)
	silent := r.slotsSilent(nb)
	absence := absenceWeight * turnover * silent
	if nb.Misses() > 0 || nb.Advert().Relays {
		absence += overdueWeight * max(silent-1, 0)
	}
	return r.neighbours.Reach(nb) / (1 + absence*r.neighbours.Back(nb))
}

// slotsSilent returns 0 for a neighbour that was heard in this slot, 1 for the last, and so on.
func (r *Router) slotsSilent(nb *neighbour.Neighbour) float64 {
	silence := max(r.turnover.slotStart-nb.HeardAt(), 0)
	return math.Ceil(float64(silence) / float64(r.self.SlotLength()))
}

func (r *Router) codedLinkCost(nb *neighbour.Neighbour) float64 {
	return math.Pow(r.neighbours.Back(nb), -backPower) / r.Reach(nb)
}

// weighCoded returns the weight of the route through a neighbour, whatever its sink.
func (r *Router) weighCoded(nb *neighbour.Neighbour) float64 {
	link := r.codedLinkCost(nb)
	for range min(nb.SlotMisses(), maxSlotMisses) {
		link *= missFactor
	}
	if nb.Failing() {
		link += float64(nb.Misses())
	}
	if nb != r.parent {
		link += silencePenalty * max(r.slotsSilent(nb)-1, 0)
	}
	weight := nb.Cost() + min(link, maxLinkWeight) + nb.Penalty()
	if r.relaysWithoutUs(nb) {
		weight -= r.margin()
	}
	return weight
}

// startCodedSlot counts only the last slot's children while neighbours come and go.
func (r *Router) startCodedSlot(slot timing.Slot) {
	if r.Unsteady() {
		r.relays = r.neighbours.Any(func(nb *neighbour.Neighbour) bool {
			return nb.Advert().Parent == r.self.ID() && r.turnover.heardInSlot(nb)
		})
	}
	r.turnover.startSlot(slot.Start, r.neighbours)
}
