package sts

import (
	"slices"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/nc"
)

const (
	maxBatches  = 64
	maxHeldRows = 4096
	// ownHeldRows leaves most of the room to descendants.
	ownHeldRows = maxHeldRows / 4
	// bulkRows is enough to fill several datagrams, so waiting would save nothing.
	bulkRows = 96
)

// A batch is what a node holds of one generation, in guided forwarding.
type batch struct {
	id     message.GenerationID
	coding nc.Generation
	// seen spans what has come through here, so that repeats and loops die out.
	seen *nc.Buffer
	// pending is a basis of what no nearer node is known to hold.
	pending []*heldRow
	// delivered spans what parents have taken since nothing was last pending.
	delivered *nc.Buffer
	takenBy   uint64 // the last parent to take any
}

// A heldRow waits for a parent.
type heldRow struct {
	row    nc.Row
	sender uint64
	tried  bool
	parcel *parcel // the datagram that it was last sent in, until its fate is known
}

func encodeAll(coding nc.Generation, packets []message.Packet) []nc.Row {
	rows := make([]nc.Row, len(packets))
	for i, packet := range packets {
		rows[i], _ = coding.Encode(packet.Encode()) // package message bounds shapes and packets
	}
	return rows
}

func newBuffer(coding nc.Generation, capacity int) *nc.Buffer {
	buffer, _ := nc.NewBuffer(coding, capacity) // package message bounds both
	return buffer
}

// batchFor returns the batch of a generation if it has room for that many more
// rows. An empty one has room for any datagram or reading.
func (n *Node) batchFor(id message.GenerationID, rows int) *batch {
	u, h := &n.uplink, n.header()
	if u.held+rows > maxHeldRows {
		return nil
	}
	for _, b := range u.batches {
		if b.id != id {
			continue
		}
		if len(b.pending) > 0 && len(b.pending)+rows > h.BufferRows {
			return nil
		}
		return b
	}
	if len(u.batches) == maxBatches {
		idle := slices.IndexFunc(u.batches, func(b *batch) bool { return len(b.pending) == 0 })
		if idle < 0 {
			return nil
		}
		u.batches = slices.Delete(u.batches, idle, idle+1)
	}
	coding := id.Generation(h.Sink)
	u.batches = append(u.batches, &batch{id: id, coding: coding, seen: newBuffer(coding, h.BufferRows)})
	return u.batches[len(u.batches)-1]
}

// hold keeps those rows that are new here, and returns their number.
func (n *Node) hold(b *batch, rows []nc.Row, sender uint64) (kept int) {
	for _, row := range rows {
		if b.seen.Full() {
			b.seen = newBuffer(b.coding, n.header().BufferRows)
		}
		if b.seen.Add(row, n.random) {
			b.pending = append(b.pending, &heldRow{row: row, sender: sender})
			kept++
		}
	}
	n.uplink.held += kept
	n.uplink.flushing = n.uplink.flushing || n.uplink.held >= bulkRows || n.hurries()
	return kept
}

func (n *Node) holdOwn(id message.GenerationID, rows []nc.Row) bool {
	var b *batch
	if n.uplink.held < ownHeldRows {
		b = n.batchFor(id, len(rows))
	}
	if b == nil {
		n.uplink.flushing = true
		return false
	}
	n.hold(b, rows, n.origin.Sender)
	return true
}

// receiveRows takes a child's rows, and reports whether it had room for all.
func (n *Node) receiveRows(from *neighbour) (taken bool) {
	h := n.header()
	if h == nil {
		return false
	}
	taken = true
	for _, block := range n.body.Blocks {
		rows := n.rowsOf(block, block.ID.Generation(h.Sink))
		age := slotsBetween(block.ID.Slot, uint16(n.current))
		if len(rows) == 0 || max(age, -age) > h.Open {
			n.counters.RowsDropped += uint64(len(rows))
			continue
		}
		b := n.batchFor(block.ID, len(rows))
		if b == nil {
			taken, n.uplink.flushing = false, true
			continue
		}
		if b.takenBy == from.sender { // it has lost its route, and hands back what we gave it
			b.seen, b.takenBy = newBuffer(b.coding, h.BufferRows), 0
		}
		kept := n.hold(b, rows, from.sender)
		n.counters.RowsInnovative += uint64(kept)
		n.relay.noteLane(n.current, block.ID.Lane)
		// Rows may miss one turn to save a datagram, but not two.
		if kept > 0 && (age >= 2 || age == 1 && n.waved) {
			n.uplink.flushing = true
		}
	}
	return taken
}

// confirm records that a parent holds row.
func (b *batch) confirm(row nc.Row) {
	if len(b.pending) == 0 {
		return
	}
	if b.delivered == nil || b.delivered.Full() {
		b.delivered = newBuffer(b.coding, 2*message.MaxBufferRows)
	}
	b.delivered.Add(row, nil) // it is not full, so it draws nothing
}

// prune drops the pending rows that follow from those delivered and the others,
// so that any sum that arrived mends any one loss. It returns their number.
func (b *batch) prune() int {
	if b.delivered == nil {
		return 0
	}
	before, known := len(b.pending), b.delivered.Clone()
	b.pending = slices.DeleteFunc(b.pending, func(held *heldRow) bool {
		if known.Full() {
			return known.Contains(held.row)
		}
		return !known.Add(held.row, nil)
	})
	if len(b.pending) == 0 {
		b.pending, b.delivered = nil, nil
	}
	return before - len(b.pending)
}

// expireBatches drops the generations of closed slots. Their sources try again.
func (n *Node) expireBatches(open int) {
	n.uplink.batches = slices.DeleteFunc(n.uplink.batches, func(b *batch) bool {
		age := slotsBetween(b.id.Slot, uint16(n.current))
		closed := max(age, -age) > open || age > 2 && len(b.pending) == 0
		if closed {
			n.uplink.held -= len(b.pending)
			n.counters.RowsDropped += uint64(len(b.pending))
			b.pending = nil
		}
		return closed
	})
}
