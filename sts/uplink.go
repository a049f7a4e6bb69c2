package sts

import (
	"math"
	"slices"
	"time"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/nc"
	"github.com/necorpia/necorpia/wire"
)

const (
	// From minBurst to maxBurst datagrams may leave before an ack is awaited.
	minBurst, maxBurst = 2, 8
	// sureLink is the round-trip success above which the ack may wait for the
	// parent's own turn, where it costs no datagram.
	sureLink = 0.85
	// lazyRows bounds how many rows may so risk missing the parent's turn.
	lazyRows = 8
	// maxChoreMisses unanswered rounds are all that a hello or a health report is worth.
	maxChoreMisses = 3
	// patientMisses are tried at full speed; after them, tries space out.
	patientMisses = 12
	// restlessMisses in a row give up a parent while links come and go.
	restlessMisses = 3
)

// An uplink hands a node's rows to its parent, in rounds: a burst, then an ack.
type uplink struct {
	batches []*batch
	held    int // pending rows

	flushing  bool // send until nothing is pending
	probe     bool // an ack is wanted even without rows
	notBefore time.Duration

	parcels []*parcel // sent, of unknown fate, oldest first
	copies  int       // of the rows in them, since the last ack
	mended  bool      // repair sums have followed them

	choreMisses int // rounds unanswered since the last hello began
	lag         lag
	refusals    int // acks in a row that said that the parent has no room
	boldness    int // grows while full bursts arrive whole, and halves on loss
	round       round
}

// A round is a burst that awaits its ack.
type round struct {
	open, answered bool
	first, last    uint32 // counters
	airtime        time.Duration
	ends, deadline time.Duration // of its airtime, and of the wait
}

// A parcel is the rows of one datagram.
type parcel struct {
	counter uint32
	rows    []sentRow
}

type sentRow struct {
	batch *batch
	row   nc.Row
}

// burst returns how many datagrams the next round may have.
func (u *uplink) burst() int { return minBurst + u.boldness }

func (u *uplink) holds(slot uint32, lane uint8) bool {
	return slices.ContainsFunc(u.batches, func(b *batch) bool {
		return b.id.Slot == uint16(slot) && b.id.Lane == lane && len(b.pending) > 0
	})
}

// restart takes all that is unconfirmed to be lost.
func (u *uplink) restart() {
	u.release(math.MaxUint32)
	u.round, u.notBefore = round{}, 0
}

// release forgets the parcels up to a counter. Their rows, if still pending, go again.
func (u *uplink) release(counter uint32) {
	u.parcels = slices.DeleteFunc(u.parcels, func(p *parcel) bool { return p.counter <= counter })
	for _, b := range u.batches {
		for _, held := range b.pending {
			if held.parcel != nil && held.parcel.counter <= counter {
				held.parcel = nil
			}
		}
	}
	u.copies, u.mended = 0, false
}

func (n *Node) receiveAck(now time.Duration, ack message.Ack) {
	u, parent := &n.uplink, n.route.parent
	behind := uint16(n.origin.Counter) - ack.Counter
	if behind >= 4*message.AckWindow {
		return // for a namesake, or a recording
	}
	counter, refused, lost := n.origin.Counter-uint32(behind), false, false
	u.lag.observe(now, counter, n.slot/4)
	for _, p := range u.parcels {
		if p.counter > counter || counter-p.counter >= message.AckWindow {
			continue
		}
		if ack.Taken>>(counter-p.counter)&1 == 0 {
			refused, lost = refused || p.counter == counter, true
			continue
		}
		for _, sent := range p.rows {
			sent.batch.confirm(sent.row)
			sent.batch.takenBy = parent.sender
		}
	}
	for _, b := range u.batches {
		u.held -= b.prune()
	}
	u.release(counter)
	if r := &u.round; !r.answered {
		parent.answered()
		r.answered = counter >= r.first
	}
	if r := &u.round; counter >= r.last || counter >= r.first && now >= r.ends {
		if lost || counter < r.last {
			u.boldness /= 2
		} else if r.open && int(r.last-r.first)+1 >= u.burst() {
			u.boldness = min(u.boldness+1, maxBurst-minBurst)
		}
		// The pause leaves the channel to the parent, which has the same rows to pass on.
		pause := r.airtime + jitter(n.random, 2*r.airtime)
		if n.hurries() && u.held < bulkRows {
			pause = max(pause, n.crowding.gatherTime(n.slot))
		}
		u.restart()
		u.round.answered, u.probe, u.notBefore = true, false, now+pause
	}
	if u.refusals++; refused {
		u.notBefore = now + turnaround + jitter(n.random, tick(n.slot)<<min(u.refusals, 5))
	} else {
		u.refusals = 0
	}
	n.join(now)
	n.admit(now)
}

// checkAck ends a round whose ack is overdue.
func (n *Node) checkAck(now time.Duration) {
	u, parent := &n.uplink, n.route.parent
	if !u.round.open || now < u.round.deadline {
		return
	}
	u.round.open, n.route.review = false, true
	if !u.round.answered {
		parent.missed()
		u.choreMisses++
	}
	// Long bursts back off the most: they are what hidden senders collide with.
	pause := tick(n.slot)*time.Duration(1+2*max(0, parent.misses-patientMisses))/2 + u.round.airtime*time.Duration(4*min(1+parent.misses, 8))
	u.notBefore, u.boldness = now+jitter(n.random, pause), u.boldness/2
	if parent.dead() || n.route.restless() && parent.misses >= restlessMisses {
		n.giveUp(now)
	}
}

// sendUp starts a round if one is due, and returns when to look again.
func (n *Node) sendUp(now time.Duration) (next time.Duration) {
	u := &n.uplink
	if u.round.open {
		return u.round.deadline
	}
	u.flushing = u.flushing && u.held > 0
	if u.choreMisses >= maxChoreMisses && (u.flushing || u.probe) && n.onlyChores(now) {
		u.flushing, u.probe = false, false
	}
	if n.route.parent == nil || !u.flushing && !u.probe {
		return never
	}
	if at := max(u.notBefore, n.airAt(now)); at > now {
		return at
	}
	rows := n.chooseRows()
	n.sendRound(now, rows)
	return u.round.deadline
}

// onlyChores reports whether all that there is to send is a hello or health
// reports, which are not worth many tries.
func (n *Node) onlyChores(now time.Duration) bool {
	for _, b := range n.uplink.batches {
		if slices.ContainsFunc(b.pending, func(held *heldRow) bool { return !message.LooksLikeHealth(held.row) }) {
			return false
		}
	}
	return n.route.joined && !n.lacksHeaders(now)
}

// patience returns how long the parent may keep a round's ack back. Within the
// node's window that lets one ack serve all siblings.
func (n *Node) patience(now time.Duration, rows []outgoing) time.Duration {
	parent, short := n.route.parent, tick(n.slot)/4
	start, length := window(n.slot, n.route.hops)
	gathered := n.slotStart + start + scale(length, firstTries)
	if n.hurries() || !n.waved || now > gathered || parent.misses > 0 || !n.route.joined || n.uplink.held >= bulkRows || n.source.allowance > 0 {
		return short
	}
	fresh := !slices.ContainsFunc(rows, func(out outgoing) bool { return out.batch.id.Slot != uint16(n.current) })
	if fresh && parent.roundTrip() > sureLink && n.route.hops > 1 && len(rows) == n.uplink.held && len(rows) <= lazyRows {
		start, length = window(n.slot, n.route.hops-1)
		gathered = n.slotStart + start + scale(length, firstTries)
	}
	return gathered - now + short
}

func (n *Node) sendRound(now time.Duration, rows []outgoing) {
	u := &n.uplink
	patience := n.patience(now, rows)
	ask := message.Ask{Newest: n.wantsNewest(now), Wants: n.wants()}
	u.round = round{open: true, first: n.origin.Counter + 1, ends: now}
	for left := u.burst(); ; left-- {
		// The answer must not come before the burst is over.
		ask.Patience = patience
		if rest := min(bytesOf(rows), left*wire.MaxDatagram); left > 1 && rest > wire.MaxDatagram*3/4 {
			ask.Patience = max(patience, scale(wire.Airtime(rest), 1.3))
		}
		n.begin(now, &ask)
		p := new(parcel)
		for len(rows) > 0 && n.writer.Row(rows[0].batch.id, rows[0].batch.coding, rows[0].row) {
			n.countRow(rows[0].mixed)
			if p.rows = append(p.rows, rows[0].sentRow); rows[0].held != nil {
				rows[0].held.parcel, rows[0].held.tried = p, true
			}
			rows = rows[1:]
		}
		var airtime time.Duration
		p.counter, airtime = n.finish()
		u.round.last, u.round.ends, u.round.airtime = p.counter, u.round.ends+airtime, u.round.airtime+airtime
		u.round.deadline = max(u.round.deadline, u.round.ends+ask.Patience+turnaround+2*u.round.airtime+u.lag.allowance)
		u.lag.expect(p.counter, u.round.ends+ask.Patience)
		if len(p.rows) > 0 {
			u.parcels = append(u.parcels[max(0, len(u.parcels)+1-message.AckWindow):], p)
		}
		if len(rows) == 0 || left == 1 || n.airAt(now) > now {
			return
		}
	}
}
