package guided

import (
	"math"
	"slices"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/sts/internal/custody"
	"github.com/necorpia/necorpia/sts/internal/neighbour"
	"github.com/necorpia/necorpia/wire"
)

const (
	// pollBytes is about the air, in bytes, of a datagram that only asks for an ack.
	pollBytes = 210
	// bestForward allows for collisions: no link is taken to deliver more.
	bestForward = 0.95
	// unknownWaste is the chance that rows are wasted on a link that may be broken.
	unknownWaste = 0.5
)

// chooseRows returns the rows for a round. With none, the round only polls.
func (u *Uplink) chooseRows(path Path) (rows []outgoing) {
	if !u.flushing || !path.Joined {
		return nil
	}
	if path.Wave != nil {
		return u.chooseWaveRows(path)
	}
	if len(u.unacked) > 0 && !u.mended {
		u.mended = true
		for _, b := range u.store.Batches() {
			rows = append(rows, u.repairs(b, path.NoMixing)...)
		}
		if len(rows) > 0 {
			return rows
		}
	}
	rows = u.pendingRows()
	if u.pollIsCheaper(rows, path.Parent) {
		return nil
	}
	u.copies++
	if path.NoMixing {
		return rows
	}
	return u.recode(rows)
}

// chooseWaveRows polls only in a quick retry. In a turn, a poll would lose a whole wave.
func (u *Uplink) chooseWaveRows(path Path) []outgoing {
	rows := u.pendingRows()
	if path.Wave.Quick && u.copies > 0 && u.pollIsCheaper(rows, path.Parent) {
		return nil
	}
	u.copies++
	for i, out := range rows {
		rows[i].mixed = out.held.IsSum()
	}
	return rows
}

func (u *Uplink) pendingRows() (rows []outgoing) {
	for _, b := range u.store.Batches() {
		for _, held := range b.Pending() {
			rows = append(rows, outgoing{batch: b, row: held.Row(), held: held})
		}
	}
	return rows
}

func (u *Uplink) pollIsCheaper(rows []outgoing, parent *neighbour.Neighbour) bool {
	bytes := pollBytes + min(bytesOf(rows), u.burst()*wire.MaxDatagram)
	return u.waste(parent)*float64(bytes) > pollBytes
}

// waste returns the chance that sending the pending rows does no good: the link
// is broken, or they have arrived and only the acks were lost.
func (u *Uplink) waste(parent *neighbour.Neighbour) float64 {
	if !parent.Confirmed() || parent.Failing() {
		return unknownWaste
	}
	if len(u.unacked) > 0 && u.station.Counter()-u.unacked[0].counter >= message.AckWindow-1 {
		return 0 // No ack could tell any more.
	}
	back := parent.Delivery()
	forward := min(parent.RoundTrip()/back, bestForward)
	arrivedUnacked := forward * (1 - back) / (1 - forward*back)
	return 1 - math.Pow(1-arrivedUnacked, float64(u.copies))
}

// recode makes a repair of random combinations: each row that goes again is, by
// an even chance, added to the one before it. Only source packets of different
// senders are paired, which keeps coding vectors short.
func (u *Uplink) recode(rows []outgoing) []outgoing {
	for i := len(rows) - 1; i > 0; i-- {
		before := rows[i-1]
		again := &rows[i]
		if before.batch != again.batch || !again.held.Tried() || before.held.Sender() == again.held.Sender() {
			continue
		}
		coding := again.batch.Coding()
		if u.random.IntN(2) == 0 && coding.IsSource(before.row) && coding.IsSource(again.row) {
			again.row = slices.Clone(again.row).Xor(before.row)
			again.mixed = true
		}
	}
	return rows
}

// repairs returns sums that mend the loss of any one of the datagrams whose fate
// is unknown. Each sum takes a row drawn at random from each datagram.
func (u *Uplink) repairs(b *custody.Batch, noMixing bool) (sums []outgoing) {
	datagrams := byDatagram(b.Pending())
	if len(datagrams) < 2 {
		return nil
	}
	var firstSenders []uint64
	for _, rows := range datagrams {
		for i, pick := range u.random.Perm(len(rows)) {
			held := rows[pick]
			if i == len(sums) {
				sums = append(sums, outgoing{batch: b})
				firstSenders = append(firstSenders, held.Sender())
			} else if noMixing {
				continue
			}
			sums[i].row = sums[i].row.Xor(held.Row())
			sums[i].mixed = sums[i].mixed || held.Sender() != firstSenders[i]
		}
	}
	return sums
}

// byDatagram groups the rows that are on their way by the datagram that carries them.
func byDatagram(rows []*custody.Row) (groups [][]*custody.Row) {
	for _, held := range rows {
		if held.SentIn() == 0 {
			continue
		}
		i := slices.IndexFunc(groups, func(group []*custody.Row) bool { return group[0].SentIn() == held.SentIn() })
		if i < 0 {
			groups = append(groups, []*custody.Row{held})
		} else {
			groups[i] = append(groups[i], held)
		}
	}
	return groups
}

// bytesOf estimates the air that rows take in one burst.
func bytesOf(rows []outgoing) (bytes int) {
	for _, out := range rows {
		bytes += max(len(out.row)-out.batch.Coding().Shape.VectorBytes(), 0)
	}
	return bytes
}
