package sts

import (
	"time"

	"github.com/necorpia/necorpia/internal/message"
)

// freeRebuffs is how many parents may fail to answer before tries space out.
const freeRebuffs = 4

// A search paces a node that has no route. One bad link is dealt with by
// neighbour.giveUp; this is for when no link works.
type search struct {
	// While no neighbour offers a route, the node asks ever more rarely.
	solicited, solicitAt, solicitGap time.Duration
	// While neighbours offer but never answer, it tries ever more rarely.
	rebuffs int
	retryAt time.Duration
	// desperate allows one try a slot at a shunned neighbour, for readings that wait.
	desperate bool
}

// giveUp leaves a parent that does not answer.
func (n *Node) giveUp(now time.Duration) {
	r := &n.route
	r.parent.giveUp(now, n.slot)
	r.desperate = false
	if r.joined || r.restless() {
		return
	}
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

// shuns reports a neighbour that was given up, and may not be tried yet.
func (n *Node) shuns(nb *neighbour) bool {
	return nb.heard < nb.shunned && !n.route.desperate
}
