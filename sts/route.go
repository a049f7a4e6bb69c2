package sts

import (
	"math"
	"slices"
	"time"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/sensing"
	"github.com/necorpia/necorpia/wire"
)

const (
	maxSinks = 8
	maxHops  = 63
	// restlessMisses in a row give up a parent while links come and go.
	restlessMisses = 3
	// staleSlots without a control header make a sink count as gone.
	staleSlots = 5

	// What a route's cost is weighed with, in the same unit.
	switchMargin    = 0.5  // a new parent must be this much better
	relayBonus      = 0.4  // fewer relays mean fewer headers and acks
	silencePenalty  = 0.2  // for each slot since the neighbour was heard
	restlessPenalty = 2    // the same, while links come and go
	stalePenalty    = 2000 // any live sink beats one that is gone
	areaPenalty     = 1000 // any sink that serves this place beats one that does not
)

// A sinkView is what a node knows of one sink.
type sinkView struct {
	headerStore
	id      message.SinkID
	heard   time.Duration // when viewOf last returned it
	outside bool          // of its area
	chosen  time.Duration // when it last became ours
	left    bool          // we left it because it was gone, and have had no header since

	// Our own route there: its freshness, and its least cost at that freshness.
	// A neighbour that beats either cannot be our descendant.
	routed  bool
	fresh   uint16
	lowCost float64
}

func (v *sinkView) locate(p *sensing.Position) {
	v.outside = p != nil && v.newest != nil && !v.newest.Area.Contains(*p)
}

// serves reports whether the node's own readings may go to this sink. A Voronoi
// cell only says which sink is the better one.
func (v *sinkView) serves() bool { return !v.outside || v.newest.Area.Kind == wire.Voronoi }

func (v *sinkView) stale(now time.Duration) bool {
	return v.newest != nil && now-v.newest.made > staleSlots*v.newest.Length
}

// gone reports a sink that has stopped, for all that the node can tell. Headers
// of other sinks reach it only by chance, so their lack means nothing.
func (n *Node) gone(now time.Duration, v *sinkView) bool {
	if v != n.route.view {
		return v.left
	}
	return v.stale(now) && (v.left || now-v.chosen > staleSlots*v.newest.Length)
}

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

	solicited, solicitAt, solicitGap time.Duration
	// A node that hears but is never heard tries to join ever more rarely.
	rebuffs   int
	desperate bool
	retryAt   time.Duration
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

// viewOf finds or adds a sink. A full table gives up the one least heard of.
func (n *Node) viewOf(now time.Duration, id message.SinkID) *sinkView {
	if view := n.knownView(id); view != nil {
		view.heard = now
		return view
	}
	if len(n.sinks) == maxSinks {
		victim := -1
		for i, view := range n.sinks {
			if view != n.route.view && (victim < 0 || view.heard < n.sinks[victim].heard) {
				victim = i
			}
		}
		n.sinks = slices.Delete(n.sinks, victim, victim+1)
	}
	n.sinks = append(n.sinks, &sinkView{id: id, heard: now})
	return n.sinks[len(n.sinks)-1]
}

func (n *Node) knownView(id message.SinkID) *sinkView {
	for _, view := range n.sinks {
		if view.id == id {
			return view
		}
	}
	return nil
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

// shuns reports a neighbour that was given up. A node that has readings and no
// route cannot be choosy for long.
func (n *Node) shuns(nb *neighbour) bool {
	return nb.heard < nb.shunned && !n.route.desperate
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

// giveUp leaves a parent that does not answer.
func (n *Node) giveUp(now time.Duration) {
	r := &n.route
	r.parent.giveUp(now, n.slot)
	r.desperate = false
	if r.joined || r.restless() {
		return
	}
	const freeRebuffs = 4
	if r.rebuffs++; r.rebuffs > freeRebuffs {
		r.retryAt = now + min(n.slot<<min(r.rebuffs-freeRebuffs, 8)/8, n.longestSilence())
	}
}

// longestSilence is how rarely a node without a route looks for one.
func (n *Node) longestSilence() time.Duration {
	if n.source.spool.Len() > 0 {
		return n.slot
	}
	return helloSlots / 2 * n.slot
}

// join records that the parent has answered.
func (n *Node) join(now time.Duration) {
	if r := &n.route; !r.joined {
		r.joined, r.review, r.desperate, r.rebuffs, r.retryAt = true, true, false, 0, 0
		n.uplink.choreMisses = 0
		n.relay.announce = !r.restless() // the next header does it
		n.announce(now)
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

// solicit asks the neighbours for a route, ever more rarely, while there is none.
func (n *Node) solicit(now time.Duration) (next time.Duration) {
	r := &n.route
	// Among moving nodes a route found before our turn would be gone by then.
	if r.parent != nil || r.restless() && !n.waved {
		return never
	}
	r.solicitAt = min(r.solicitAt, r.solicited+2*n.longestSilence()) // a reading may have come since
	if at := max(r.solicitAt, n.airAt(now)); at > now {
		return at
	}
	if r.solicitGap > 0 {
		n.begin(now, &message.Ask{Newest: n.wantsNewest(now)})
		n.finish()
	}
	growth := 2.0
	if r.restless() {
		growth = 4 // routes come near by themselves
	}
	r.solicitGap = min(max(scale(r.solicitGap, growth), 12*tick(n.slot)), n.longestSilence())
	r.solicited, r.solicitAt = now, now+r.solicitGap/2+jitter(n.random, r.solicitGap)
	return r.solicitAt
}
