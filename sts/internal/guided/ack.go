package guided

import (
	"time"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/sts/internal/timing"
)

const (
	// maxAckAge is how many datagrams back an ack may speak of. An older one is a
	// recording, or is for another node with the same short id.
	maxAckAge = 4 * message.AckWindow
	// maxRefusalDoublings bounds the wait for a parent that has no room.
	maxRefusalDoublings = 5

	// patientMisses are tried at full speed. After them, tries space out.
	patientMisses = 12
	// A missed round backs off by backoffRounds times its airtime for each miss, up to maxBackoffMisses.
	backoffRounds    = 4
	maxBackoffMisses = 8
	// mobileMisses in a row give up a parent while links come and go.
	mobileMisses = 3
)

// ReceiveAck takes the parent's ack, and reports whether it is believable.
func (u *Uplink) ReceiveAck(now time.Duration, ack message.Ack, path Path) bool {
	behind := uint16(u.station.Counter()) - ack.Counter
	if behind >= maxAckAge {
		return false
	}
	counter := u.station.Counter() - uint32(behind)
	u.lastAck = ack
	u.waveLag.observe(now, counter, path.Slot.Length/4)
	u.lag.observe(now, counter, mostLag(path))
	lost, refused := u.confirmTaken(counter, ack.Taken, path.Parent.Sender())
	u.release(counter)

	r := &u.round
	if !r.answered {
		path.Parent.Answered()
		r.answered = counter >= r.first
	}
	if counter >= r.last || counter >= r.first && now >= r.ends {
		u.endRound(now, lost || counter < r.last, path)
	}
	if refused {
		u.refusals++
		wait := timing.Tick(path.Slot.Length) << min(u.refusals, maxRefusalDoublings)
		u.notBefore = now + timing.Turnaround + timing.Jitter(u.random, wait)
	} else {
		u.refusals = 0
	}
	return true
}

// ReceiveOtherAck takes the ack of a nearer node that is not the parent. The round goes on.
func (u *Uplink) ReceiveOtherAck(ack message.Ack, holder uint64) {
	behind := uint16(u.station.Counter()) - ack.Counter
	if behind < maxAckAge {
		u.confirmTaken(u.station.Counter()-uint32(behind), ack.Taken, holder)
	}
}

// confirmTaken gives up the rows that an ack covers. A datagram that was heard and
// not taken was refused for want of room.
func (u *Uplink) confirmTaken(counter uint32, taken uint16, parent uint64) (lost, refused bool) {
	for _, d := range u.unacked {
		if d.counter > counter || counter-d.counter >= message.AckWindow {
			continue
		}
		if taken>>(counter-d.counter)&1 == 0 {
			lost = true
			refused = refused || d.counter == counter
			continue
		}
		for _, sent := range d.rows {
			sent.batch.Confirm(sent.row, parent)
		}
	}
	u.store.Prune()
	return lost, refused
}

// endRound adapts the burst to an answered round, and sets the pause before the next.
func (u *Uplink) endRound(now time.Duration, lost bool, path Path) {
	r := u.round
	wasFull := r.open && int(r.last-r.first)+1 >= u.burst()
	if lost {
		u.extraBurst /= 2
	} else if wasFull {
		u.extraBurst = min(u.extraBurst+1, maxBurst-minBurst)
	}
	// The pause leaves the channel to the parent, which has the same rows to pass on.
	pause := r.airtime + timing.Jitter(u.random, 2*r.airtime)
	if path.Immediate && u.store.Held() < BulkRows {
		pause = max(pause, u.crowding.gatherTime(path.Slot.Length))
	}
	u.Restart()
	u.round.answered = true
	u.probing = false
	u.notBefore = now + pause
}

// AckOverdue reports whether the open round has waited long enough.
func (u *Uplink) AckOverdue(now time.Duration) bool {
	return u.round.open && now >= u.round.deadline
}

// TimeOut ends a round whose ack is overdue, and reports whether to give up the parent.
func (u *Uplink) TimeOut(now time.Duration, path Path) (giveUp bool) {
	u.round.open = false
	if !u.round.answered {
		path.Parent.Missed()
		u.helloMisses++
	}
	misses := path.Parent.Misses()
	halfTicks := 1 + 2*max(0, misses-patientMisses)
	pause := timing.Tick(path.Slot.Length) * time.Duration(halfTicks) / 2
	// Long bursts back off the most: they are what hidden senders collide with.
	pause += u.round.airtime * time.Duration(backoffRounds*min(1+misses, maxBackoffMisses))
	u.notBefore = now + timing.Jitter(u.random, pause)
	u.extraBurst /= 2
	return path.Parent.Dead() || path.Mobile && misses >= mobileMisses
}
