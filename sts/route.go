package sts

import (
	"math"
	"slices"
	"time"

	"github.com/necorpia/necorpia/internal/message"
)

const (
	maxHops = 63

	// What a route's cost is weighed with, in the same unit.
	switchMargin    = 0.5  // a new parent must be this much better
	relayBonus      = 0.4  // fewer relays mean fewer headers and acks
	silencePenalty  = 0.2  // for each slot since the neighbour was heard
	restlessPenalty = 2    // the same, while links come and go
	stalePenalty    = 2000 // any live sink beats one that is gone
	areaPenalty     = 1000 // any sink that serves this place beats one that does not
)

// A route is a node's choice of sink and parent.
type route struct {
	view   *sinkView
	parent *neighbour
	joined bool // a parent has answered since there last was none
	cost   float64
	hops   int
	relays bool
	review bool
	// unrest is the share of recent slots in which a neighbour came near.
	unrest float64
	met    bool

	search
}

// restless reports that links come and go, as among moving nodes. What was
// measured in earlier slots then counts for little, and each node repeats each
// control header, so that routes are chosen from what was just heard.
func (r *route) restless() bool { return r.unrest > 0.25 }

func (n *Node) ownAdvert() message.Advert {
	r := &n.route
	a := message.Advert{Cost: message.NoCost}
	if r.view != nil {
		a.Sink = r.view.id
	}
	if r.parent == nil {
		return a
	}
	a.Parent, a.Hops, a.Fresh, a.Branch, a.Relays = message.Short(r.parent.sender), uint8(r.hops), r.view.fresh, n.branch(), r.relays
	if r.joined {
		a.Cost = uint16(min(math.Ceil(r.cost*message.CostUnit), message.NoCost-1))
	}
	return a
}

// branch tells apart the subtrees below a sink's neighbours.
func (n *Node) branch() uint8 {
	if n.route.parent == nil || n.route.hops == 1 {
		return uint8(n.id())
	}
	return n.route.parent.advert.Branch
}

// consider looks at the route again if what a neighbour just said could change it.
func (n *Node) consider(now time.Duration, nb *neighbour) {
	r := &n.route
	r.relays, r.met = r.relays || nb.advert.Parent == n.id(), r.met || nb.cameNear()
	if nb == r.parent || r.parent == nil || n.weigh(now, nb)+switchMargin < n.weigh(now, r.parent) {
		r.review = true
	}
}

// weigh returns how bad a neighbour would be as the parent; +Inf if unusable.
func (n *Node) weigh(now time.Duration, nb *neighbour) float64 {
	a, current := nb.advert, nb == n.route.parent
	if a.Sink == 0 || a.Cost == message.NoCost || a.Hops >= maxHops || a.Parent == n.id() || n.shuns(nb) {
		return math.Inf(1)
	}
	weight := costOf(a.Cost) + nb.linkCost() + nb.distrust
	switch silence := min(float64(now-nb.heard)/float64(n.slot), neighbourSlots); {
	case n.route.restless() && silence > 1.25 && !current:
		return math.Inf(1)
	case n.route.restless():
		weight += restlessPenalty * silence
	case !current:
		weight += silencePenalty * silence
	}
	if a.Relays && !current || a.Hops == 0 {
		weight -= relayBonus
	}
	if current && a.Hops > 0 && n.hasSibling() {
		weight -= relayBonus
	}
	view := n.knownView(a.Sink)
	if view == nil {
		return weight
	}
	if !current && view.routed && slotsBetween(view.fresh, a.Fresh) <= 0 && costOf(a.Cost) >= view.lowCost {
		return math.Inf(1)
	}
	if n.gone(now, view) {
		weight += stalePenalty
	}
	if view.outside {
		weight += areaPenalty
	}
	return weight
}

// hasSibling reports whether the parent would relay without us.
func (n *Node) hasSibling() bool {
	parent := message.Short(n.route.parent.sender)
	return slices.ContainsFunc(n.neighbours, func(nb *neighbour) bool { return nb.advert.Parent == parent })
}

// reviewRoute chooses the parent, and works out the route through it.
func (n *Node) reviewRoute(now time.Duration) {
	r := &n.route
	if !r.review {
		return
	}
	r.review = false
	var best *neighbour
	least := math.Inf(1)
	for _, nb := range n.neighbours {
		weight := n.weigh(now, nb)
		if nb == r.parent {
			weight -= switchMargin
		}
		if weight < least {
			best, least = nb, weight
		}
	}
	if best != r.parent || best != nil && best.advert.Sink != r.view.id {
		n.adopt(now, best)
	}
	if best == nil {
		return
	}
	r.cost, r.hops = costOf(best.advert.Cost)+best.linkCost(), int(best.advert.Hops)+1
	if view := r.view; r.joined && (!view.routed || slotsBetween(view.fresh, best.advert.Fresh) > 0) {
		view.routed, view.fresh, view.lowCost = true, best.advert.Fresh, r.cost
	} else {
		view.lowCost = min(view.lowCost, r.cost)
	}
}

// adopt changes the parent; nil is none.
func (n *Node) adopt(now time.Duration, parent *neighbour) {
	r := &n.route
	r.parent = parent
	n.uplink.restart()
	if parent == nil {
		if r.joined && r.relays && !r.restless() {
			n.answerWithin(now, jitter(n.random, tick(n.slot))) // so that children look elsewhere
		}
		if r.joined {
			r.solicitGap, r.solicitAt = 0, now
		}
		r.joined = false
		return
	}
	if r.view == nil || parent.advert.Sink != r.view.id {
		if r.view != nil {
			r.view.left = n.gone(now, r.view)
		}
		r.view, r.joined = n.viewOf(now, parent.advert.Sink), false
		r.view.chosen = now
		n.uplink, n.flood, n.relay = uplink{}, flood{}, headerRelay{}
		n.source.changeSink()
		n.current = math.MaxUint32
	}
	// A route in use is tested by the next rows. A new one is tested at once.
	if !r.joined {
		n.uplink.probe, n.uplink.notBefore = true, max(now, r.retryAt)+jitter(n.random, 4*tick(n.slot))
	}
}

// ageRoutes runs once a slot.
func (n *Node) ageRoutes(now time.Duration) {
	r := &n.route
	n.forgetSilent(now, r.parent)
	if r.unrest *= 0.85; r.met {
		r.unrest += 0.15
	}
	// A parent that answers, claims a live route and has no header to show is of no use.
	if p := r.parent; p != nil && p.misses == 0 && r.view.stale(now) && n.source.spool.Len() > 0 && slotsBetween(p.advert.Fresh, uint16(n.current)) <= 2 {
		p.distrust += distrustStep
	}
	r.desperate = r.parent == nil && n.source.spool.Len() > 0 && !r.restless()
	r.relays, r.review, r.met = false, true, false
	for _, nb := range n.neighbours {
		r.relays = r.relays || nb.advert.Parent == n.id()
		if r.restless() {
			nb.forget()
		} else if nb != r.parent {
			nb.age()
		}
	}
}
