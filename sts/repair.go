package sts

import (
	"math"
	"slices"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/nc"
	"github.com/necorpia/necorpia/wire"
)

// pollBytes is about the air, in bytes, of a datagram that only asks for an ack.
const pollBytes = 210

// An outgoing row is a held one, or a sum of several.
type outgoing struct {
	sentRow
	held  *heldRow
	mixed bool
}

// chooseRows returns the rows for a round. With none, the round only polls.
func (n *Node) chooseRows() (rows []outgoing) {
	u, parent := &n.uplink, n.route.parent
	if !u.flushing || !n.route.joined {
		return nil
	}
	if len(u.parcels) > 0 && !u.mended {
		u.mended = true
		for _, b := range u.batches {
			sums, mixed := n.repairs(b)
			for i, sum := range sums {
				rows = append(rows, outgoing{sentRow: sentRow{b, sum}, mixed: mixed[i]})
			}
		}
		if len(rows) > 0 {
			return rows
		}
	}
	for _, b := range u.batches {
		for _, held := range b.pending {
			rows = append(rows, outgoing{sentRow: sentRow{b, held.row}, held: held})
		}
	}
	// Rows would be wasted if the link is broken, or if only the acks were lost.
	forward := min(parent.roundTrip()/parent.delivery(), 0.95)
	arrived := forward * (1 - parent.delivery()) / (1 - forward*parent.delivery())
	waste := 1 - math.Pow(1-arrived, float64(u.copies))
	if len(u.parcels) > 0 && n.origin.Counter-u.parcels[0].counter >= message.AckWindow-1 {
		waste = 0 // no ack could tell any more
	}
	if !parent.confirmed || parent.failing() {
		waste = 0.5
	}
	if waste*float64(pollBytes+min(bytesOf(rows), u.burst()*wire.MaxDatagram)) > pollBytes {
		return nil
	}
	u.copies++
	return n.recode(rows)
}

// recode makes a repair of random combinations: each row that goes again is, by
// an even chance, added to the one before it. Only source packets of different
// senders are paired, which keeps coding vectors short.
func (n *Node) recode(rows []outgoing) []outgoing {
	for i := len(rows) - 1; i > 0; i-- {
		a, b := rows[i-1], &rows[i]
		if a.batch == b.batch && b.held.tried && a.held.sender != b.held.sender && n.random.IntN(2) == 0 &&
			a.batch.coding.IsSource(a.row) && a.batch.coding.IsSource(b.row) {
			b.row, b.mixed = slices.Clone(b.row).Xor(a.row), true
		}
	}
	return rows
}

// bytesOf estimates the air that rows take in one burst.
func bytesOf(rows []outgoing) (bytes int) {
	for _, out := range rows {
		bytes += max(len(out.row)-out.batch.coding.Shape.VectorBytes(), 0)
	}
	return bytes
}

// repairs returns sums that mend the loss of any one of the datagrams whose fate
// is unknown, each with whether it mixes several senders' rows. Each sum takes a
// row drawn at random from each datagram.
func (n *Node) repairs(b *batch) (sums []nc.Row, mixed []bool) {
	var parcels []*parcel
	var groups [][]*heldRow
	for _, held := range b.pending {
		if held.parcel == nil {
			continue
		}
		i := slices.Index(parcels, held.parcel)
		if i < 0 {
			i, parcels, groups = len(parcels), append(parcels, held.parcel), append(groups, nil)
		}
		groups[i] = append(groups[i], held)
	}
	if len(groups) < 2 {
		return nil, nil
	}
	var senders []uint64
	for _, group := range groups {
		for i, pick := range n.random.Perm(len(group)) {
			held := group[pick]
			if i == len(sums) {
				sums, mixed, senders = append(sums, nil), append(mixed, false), append(senders, held.sender)
			}
			sums[i], mixed[i] = sums[i].Xor(held.row), mixed[i] || held.sender != senders[i]
		}
	}
	return sums, mixed
}
