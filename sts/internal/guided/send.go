package guided

import (
	"slices"
	"time"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/sts/internal/timing"
	"github.com/necorpia/necorpia/wire"
)

const (
	// sureLink is the round-trip success above which the ack may wait for the
	// parent's own turn, where it costs no datagram.
	sureLink = 0.85
	// lazyRows bounds how many rows may so risk missing the parent's turn.
	lazyRows = 8
	// burstSlack allows for the gaps between the datagrams of a burst.
	burstSlack = 1.3
)

// Send starts a round if one is due, and returns when to call it again.
func (u *Uplink) Send(now time.Duration, path Path) (next time.Duration) {
	if u.round.open {
		return u.round.deadline
	}
	u.flushing = u.flushing && u.store.Held() > 0
	if u.wanted() && u.helloMisses >= maxHelloMisses && u.onlyHello(now, path) {
		u.flushing = false
		u.probing = false
	}
	if path.Parent == nil || !u.wanted() {
		return timing.Never
	}
	ready := max(u.notBefore, u.station.AirAt(now))
	if ready > now {
		return ready
	}
	u.sendRound(now, u.chooseRows(path), path)
	return u.round.deadline
}

func (u *Uplink) wanted() bool { return u.flushing || u.probing }

// onlyHello reports whether all that there is to send is a hello or health
// reports, which are not worth many tries.
func (u *Uplink) onlyHello(now time.Duration, path Path) bool {
	return u.store.OnlyHealth() && path.Joined && !u.headers.Lacking(now)
}

// patience returns how long the parent may keep a round's ack back. Within the
// node's window that lets one ack serve all siblings.
func (u *Uplink) patience(now time.Duration, rows []outgoing, path Path) time.Duration {
	short := timing.Tick(path.Slot.Length) / 4
	if path.Wave != nil {
		return max(path.Wave.AckBy-now, short/4)
	}
	gathered := path.Slot.FirstTriesEnd(path.Hops)
	inWindow := !path.Immediate && path.Slot.TurnCame && now <= gathered
	unsure := path.Parent.Misses() > 0 || !path.Joined
	inBulk := u.store.Held() >= BulkRows || path.MoreToCome
	if !inWindow || unsure || inBulk {
		return short
	}
	late := slices.ContainsFunc(rows, func(out outgoing) bool { return path.Slot.Age(out.batch.ID().Slot) != 0 })
	few := len(rows) == u.store.Held() && len(rows) <= lazyRows
	if !late && few && path.Parent.RoundTrip() > sureLink && path.Hops > 1 {
		gathered = path.Slot.FirstTriesEnd(path.Hops - 1)
	}
	return gathered - now + short
}

// sendRound sends as many of the rows as the burst and the ration of air allow.
func (u *Uplink) sendRound(now time.Duration, rows []outgoing, path Path) {
	patience := u.patience(now, rows, path)
	ask := u.headers.Ask(now)
	u.round = round{open: true, first: u.station.Counter() + 1, ends: now}
	for left := u.burst(); left > 0; left-- {
		// The answer must not come before the burst is over.
		ask.Patience = patience
		rest := min(bytesOf(rows), left*wire.MaxDatagram)
		if left > 1 && rest > wire.MaxDatagram*3/4 {
			ask.Patience = max(patience, timing.Scale(wire.Airtime(rest), burstSlack))
		}
		rows = u.sendDatagram(now, rows, ask, path)
		if len(rows) == 0 || left == 1 || u.station.AirAt(now) > now {
			return
		}
	}
}

// sendDatagram adds one datagram to the round, and returns the rows that did not fit.
func (u *Uplink) sendDatagram(now time.Duration, rows []outgoing, ask message.Ask, path Path) (rest []outgoing) {
	u.station.Begin(now, &ask)
	written := 0
	for _, out := range rows {
		if !u.station.WriteRow(out.batch.ID(), out.batch.Coding(), out.row, out.mixed) {
			break
		}
		written++
	}
	counter, airtime := u.station.Finish()
	u.remember(counter, rows[:written], path.Wave != nil && path.Wave.Quick)

	r := &u.round
	r.last = counter
	r.ends += airtime
	r.airtime += airtime
	ackDue := r.ends + ask.Patience
	lag := u.lagFor(path)
	r.deadline = max(r.deadline, ackDue+timing.Turnaround+2*r.airtime+lag.allowance)
	lag.expect(counter, ackDue)
	return rows[written:]
}

// remember keeps a datagram's rows for as long as an ack could speak of it.
func (u *Uplink) remember(counter uint32, rows []outgoing, quick bool) {
	if len(rows) == 0 {
		return
	}
	for _, out := range rows {
		switch {
		case out.held == nil:
		case quick:
			out.held.MarkResent(counter)
		default:
			out.held.MarkSent(counter)
		}
	}
	if len(u.unacked) == message.AckWindow {
		u.unacked = slices.Delete(u.unacked, 0, 1)
	}
	u.unacked = append(u.unacked, sentDatagram{counter: counter, rows: slices.Clone(rows)})
}
