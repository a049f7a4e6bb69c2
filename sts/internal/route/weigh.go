package route

import (
	"math"
	"time"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/sts/internal/neighbour"
	"github.com/necorpia/necorpia/sts/internal/sinks"
)

// What a route's cost is weighed with, in the same unit: tries.
const (
	// switchMargin is how much better a new parent must be.
	switchMargin = 0.5
	// relayBonus favours those that relay anyway: fewer relays mean fewer headers and acks.
	relayBonus = 0.4
	// silencePenalty is for each slot since the neighbour was heard, and
	// mobileSilencePenalty is the same while links come and go.
	silencePenalty       = 0.2
	mobileSilencePenalty = 2
)

// What is added for the sink that a route leads to. Each is more than any route costs.
const (
	// A sink whose Voronoi cell is elsewhere still takes the node's readings.
	otherCellPenalty = 1000
	// One that cannot store may do so again at any moment.
	cannotStorePenalty = 1300
	// One whose area is elsewhere does not take them.
	otherAreaPenalty = 1600
	// One that is gone is of no use to the node's children either.
	gonePenalty = 4000
)

// mobileSilenceSlots rule a moving neighbour out: it has missed a header's round.
const mobileSilenceSlots = 1.25

var unusable = math.Inf(1)

// LinkCost returns what the hop to a neighbour would add to the route's cost.
func (r *Router) LinkCost(nb *neighbour.Neighbour) float64 {
	if r.coded {
		return min(r.codedLinkCost(nb), maxLinkCost)
	}
	return nb.LinkCost()
}

// margin returns how much better a new parent must be.
func (r *Router) margin() float64 {
	switch {
	case r.Unsteady():
		return unsteadyMargin
	case r.coded:
		return steadyMargin
	default:
		return switchMargin
	}
}

// best returns the neighbour of least weight, or nil if none is usable.
func (r *Router) best(now time.Duration) *neighbour.Neighbour {
	var best *neighbour.Neighbour
	least := unusable
	for _, nb := range r.neighbours.All() {
		weight := r.weigh(now, nb)
		if nb == r.parent {
			weight -= r.margin()
		}
		if weight < least {
			best = nb
			least = weight
		}
	}
	return best
}

// weigh returns how bad a neighbour would be as the parent.
func (r *Router) weigh(now time.Duration, nb *neighbour.Neighbour) float64 {
	advert := nb.Advert()
	isChild := advert.Parent == r.self.ID()
	heldDown := nb.HeldDown() && !r.search.ignoreHoldDowns
	if !advert.OffersRoute() || advert.Hops >= message.MaxHops || isChild || heldDown {
		return unusable
	}
	var weight float64
	if r.coded {
		weight = r.weighCoded(nb)
	} else {
		weight = r.weighGuided(now, nb)
	}

	view := r.sinks.Known(advert.Sink)
	if view == nil {
		return weight
	}
	if nb != r.parent && !view.Feasible(advert) {
		return unusable
	}
	return weight + r.weighSink(now, view)
}

func (r *Router) weighSink(now time.Duration, view *sinks.View) (penalty float64) {
	if r.sinks.Gone(now, view) {
		penalty += gonePenalty
	}
	if view.CannotStore() {
		penalty += cannotStorePenalty
	}
	switch {
	case !view.Serves():
		penalty += otherAreaPenalty
	case view.Outside():
		penalty += otherCellPenalty
	}
	return penalty
}

// weighGuided returns the weight of the route through a neighbour, whatever its sink.
func (r *Router) weighGuided(now time.Duration, nb *neighbour.Neighbour) float64 {
	weight := nb.Cost() + nb.LinkCost() + nb.Penalty()
	weight += r.weighSilence(now, nb)
	if r.relaysWithoutUs(nb) {
		weight -= relayBonus
	}
	return weight
}

func (r *Router) weighSilence(now time.Duration, nb *neighbour.Neighbour) float64 {
	slots := min(float64(now-nb.HeardAt())/float64(r.self.SlotLength()), neighbour.MemorySlots)
	switch {
	case r.Mobile() && slots > mobileSilenceSlots && nb != r.parent:
		return unusable
	case r.Mobile():
		return mobileSilencePenalty * slots
	case nb != r.parent:
		return silencePenalty * slots
	default:
		return 0 // The parent is judged by its answers.
	}
}

// relaysWithoutUs reports whether a neighbour sends headers and acks whatever this node chooses.
func (r *Router) relaysWithoutUs(nb *neighbour.Neighbour) bool {
	switch {
	case nb.Advert().Hops == 0:
		return true
	case nb == r.parent:
		return r.neighbours.HasChildOf(nb.ID())
	default:
		return nb.Advert().Relays
	}
}
