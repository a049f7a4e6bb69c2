// Package route chooses a node's sink and parent from its neighbours' adverts,
// and paces its search while it has neither.
package route

import (
	"math"
	"time"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/sts/internal/neighbour"
	"github.com/necorpia/necorpia/sts/internal/sinks"
	"github.com/necorpia/necorpia/sts/internal/timing"
)

// Mobility is the share of recent slots in which a neighbour came near.
const (
	mobilityKeep = 0.85
	mobilityGain = 0.15
	// mobileAbove is reached after two such slots in a row.
	mobileAbove = 0.25
)

// liveRouteSlots is how far behind a route's sequence number may be for it to claim a live sink.
const liveRouteSlots = 2

// farthestTold ends the count past the hop limit, which would else go on between two nodes.
const farthestTold = 2 * message.MaxHops

// Self is what a Router needs to know of its node.
type Self interface {
	ID() message.ShortID
	SlotLength() time.Duration
}

// A Router holds a node's route.
type Router struct {
	self       Self
	neighbours *neighbour.Table
	sinks      *sinks.Table

	parent    *neighbour.Neighbour
	joined    bool
	cost      float64
	hops      int
	relays    bool
	reviewDue bool

	mobility   float64
	metSomeone bool // A neighbour has come near in this slot.

	coded       bool
	inCodedMesh bool
	turnover    turnover

	search search
}

// New returns a router with no route.
func New(self Self, neighbours *neighbour.Table, sinks *sinks.Table) *Router {
	return &Router{self: self, neighbours: neighbours, sinks: sinks, turnover: turnover{share: firstTurnover}}
}

// Parent returns the next hop, or nil.
func (r *Router) Parent() *neighbour.Neighbour { return r.parent }

// Joined reports whether a parent has answered since there last was none.
func (r *Router) Joined() bool { return r.joined }

// Cost returns the sum of the link costs to the sink.
func (r *Router) Cost() float64 { return r.cost }

// Hops returns the number of those links.
func (r *Router) Hops() int { return r.hops }

// Relays reports whether the node has children.
func (r *Router) Relays() bool { return r.relays }

// Mobile reports that links come and go, as among moving nodes. What was
// measured in earlier slots then counts for little, and each node repeats each
// control header, so that routes are chosen from what was just heard.
// Coded forwarding goes by Unsteady instead.
func (r *Router) Mobile() bool {
	// A backlog's own collisions look like neighbours that leave and return.
	if r.inCodedMesh && r.turnover.share <= unsteadyAbove {
		return false
	}
	return !r.coded && r.mobility > mobileAbove
}

// Branch tells apart the subtrees below a sink's neighbours.
func (r *Router) Branch() uint8 {
	if r.parent == nil || r.hops == 1 {
		return uint8(r.self.ID())
	}
	return r.parent.Advert().Branch
}

// Advert describes the route to the neighbours. It has a cost only once the node has joined.
func (r *Router) Advert() message.Advert {
	a := message.Advert{Cost: message.NoCost}
	own := r.sinks.Own()
	if own != nil {
		a.Sink = own.ID()
		a.SeeksSink = own.CannotStore()
	}
	if r.parent == nil {
		a.Hops = r.hopsPastLimit()
		return a
	}
	a.Parent = r.parent.ID()
	a.Hops = uint8(r.hops)
	a.Fresh = own.Fresh()
	a.Branch = r.Branch()
	a.Relays = r.relays
	if r.joined {
		a.Cost = uint16(min(math.Ceil(r.cost*message.CostUnit), message.NoCost-1))
	}
	return a
}

// hopsPastLimit returns how far a node without a route is from the sink if the hop
// limit is the cause, and otherwise 0. That lets each node past it name the cause.
func (r *Router) hopsPastLimit() uint8 {
	nearest := uint8(farthestTold)
	for _, nb := range r.neighbours.All() {
		advert := nb.Advert()
		if advert.OffersRoute() || advert.Hops > message.MaxHops {
			nearest = min(nearest, advert.Hops)
		}
	}
	if nearest < message.MaxHops || nearest == farthestTold {
		return 0
	}
	return nearest + 1
}

// Hear asks for a review if what a neighbour has just said could change the route.
func (r *Router) Hear(now time.Duration, nb *neighbour.Neighbour) {
	r.relays = r.relays || nb.Advert().Parent == r.self.ID()
	r.metSomeone = r.metSomeone || nb.CameNear()
	if nb == r.parent || r.parent == nil || r.weigh(now, nb)+r.margin() < r.weigh(now, r.parent) {
		r.reviewDue = true
	}
}

// AskReview makes the next Review weigh all neighbours again.
func (r *Router) AskReview() { r.reviewDue = true }

// A Change tells what a review has done.
type Change struct {
	Parent bool // The parent is another, or none, or has moved to another sink.
	Sink   bool // The node's own sink is another.
	// Orphans is set if the node has lost its route, and has children who should hear of that.
	Orphans bool
}

// Review chooses the parent, and works out the route through it.
func (r *Router) Review(now time.Duration) Change {
	if !r.reviewDue {
		return Change{}
	}
	r.reviewDue = false
	best := r.best(now)
	if best == nil {
		return r.dropParent(now)
	}
	advert := best.Advert()
	own := r.sinks.Own()
	var change Change
	change.Sink = own == nil || advert.Sink != own.ID()
	change.Parent = change.Sink || best != r.parent
	if change.Sink {
		r.sinks.Choose(now, advert.Sink)
		r.joined = false
	}
	r.parent = best
	r.cost = best.Cost() + r.LinkCost(best)
	r.hops = int(advert.Hops) + 1
	r.sinks.Own().RecordRoute(advert.Fresh, r.cost, r.joined)
	return change
}

func (r *Router) dropParent(now time.Duration) Change {
	if r.parent == nil {
		return Change{}
	}
	change := Change{Parent: true, Orphans: r.joined && r.relays && !r.Mobile()}
	if r.joined {
		r.search.restart(now)
	}
	r.parent = nil
	r.joined = false
	return change
}

// Join records that the parent has answered, and reports whether that gives the node a route.
func (r *Router) Join() bool {
	if r.joined {
		return false
	}
	r.joined = true
	r.reviewDue = true
	r.search.succeed()
	return true
}

// SuspectParent makes the parent cost more, because readings sent through it get no receipt.
func (r *Router) SuspectParent() {
	r.parent.Penalize()
	r.reviewDue = true
}

// TrustParent records that a receipt has come.
func (r *Router) TrustParent() {
	if r.parent != nil {
		r.parent.ClearPenalty()
	}
}

// StartSlot ages what is known of the links. Pending says whether readings wait.
func (r *Router) StartSlot(now time.Duration, slot timing.Slot, pending bool) {
	r.neighbours.ForgetSilent(now, slot.Length, r.parent)
	r.mobility *= mobilityKeep
	if r.metSomeone {
		r.mobility += mobilityGain
	}
	r.metSomeone = false
	if pending && r.parentWithholdsHeaders(now, slot) {
		r.parent.Penalize()
	}
	r.search.ignoreHoldDowns = r.parent == nil && pending && !r.Mobile()
	r.relays = r.neighbours.HasChildOf(r.self.ID())
	if r.inCodedMesh {
		r.startCodedSlot(slot)
	}
	r.reviewDue = true
	for _, nb := range r.neighbours.All() {
		if r.Mobile() {
			nb.Forget()
		} else if nb != r.parent {
			nb.Age()
		}
	}
}

// parentWithholdsHeaders reports a parent that answers, claims a live route, and
// has no header to show. It is of no use.
func (r *Router) parentWithholdsHeaders(now time.Duration, slot timing.Slot) bool {
	if r.parent == nil || r.parent.Misses() > 0 {
		return false
	}
	return r.sinks.Own().Stale(now) && slot.Age(r.parent.Advert().Fresh) <= liveRouteSlots
}
