package source_test

import (
	"iter"
	"maps"
	"math"
	"slices"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/sensing"
	"github.com/necorpia/necorpia/sts/internal/header"
	"github.com/necorpia/necorpia/sts/internal/source"
	"github.com/necorpia/necorpia/sts/internal/ststest"
)

const firstSlot = 100

// A queue is a spool in memory. Reading n has the id ststest.ReadingID(n).
type queue struct {
	payloads   map[uint64][]byte
	last       uint64
	unreadable uint64
	lastRead   uint64
}

func (q *queue) Len() int { return len(q.payloads) }

func (q *queue) seqs() []uint64 { return slices.Sorted(maps.Keys(q.payloads)) }

func (q *queue) Oldest() iter.Seq[uint64] { return slices.Values(q.seqs()) }

func (q *queue) Newest() iter.Seq[uint64] {
	seqs := q.seqs()
	slices.Reverse(seqs)
	return slices.Values(seqs)
}

func (q *queue) Payload(seq uint64) (sensing.ID, []byte, bool) {
	q.lastRead = seq
	return ststest.ReadingID(int(seq)), q.payloads[seq], seq != q.unreadable
}

func (q *queue) Remove(seq uint64) { delete(q.payloads, seq) }

// A placing is one call of an outlet's Place.
type placing struct {
	seq     uint64
	id      message.GenerationID
	packets []message.Packet
	tries   int
}

// An outlet records what it is given.
type outlet struct {
	queue   *queue
	room    int // In readings.
	holding bool
	placed  []placing // In this slot.
}

func (o *outlet) Place(id message.GenerationID, packets []message.Packet, tries int) bool {
	if len(o.placed) >= o.room {
		return false
	}
	o.placed = append(o.placed, placing{seq: o.queue.lastRead, id: id, packets: packets, tries: tries})
	return true
}

func (o *outlet) Holds(uint32, uint8) bool { return o.holding }

// A node is a source with all that surrounds it.
type node struct {
	*source.Source
	queue  *queue
	outlet *outlet
	slot   source.Slot
	// These go in the headers of the slots to come.
	quota, lanes, spread int
}

// newNode returns a node with that many short readings, just before firstSlot.
func newNode(readings int) *node {
	n := &node{quota: 8, lanes: 1, spread: 1}
	n.queue = &queue{payloads: map[uint64][]byte{}}
	n.outlet = &outlet{queue: n.queue, room: math.MaxInt}
	n.slot = source.Slot{Number: firstSlot - 1, Headers: new(header.Store), Outlet: n.outlet}
	n.Source = source.New(n.queue)
	n.accept(readings)
	return n
}

// sentNode returns a node that has sent what it could of that many readings in firstSlot.
func sentNode(readings int) *node {
	n := newNode(readings)
	n.nextSlot()
	return n
}

func (n *node) accept(readings int) {
	for range readings {
		n.acceptPayload([]byte("short"))
	}
}

func (n *node) acceptPayload(payload []byte) {
	n.queue.last++
	n.queue.payloads[n.queue.last] = payload
}

func (n *node) hearHeader(slot uint32) {
	h := ststest.Header(slot)
	h.Quota = n.quota
	h.Lanes = n.lanes
	h.Spread = n.spread
	n.slot.Headers.Add(h, header.KeptSlots)
}

// nextSlot hears a header without receipts, and takes part in its slot.
func (n *node) nextSlot() (stalled bool) {
	n.hearHeader(n.slot.Number + 1)
	return n.nextSlotUnheard()
}

// nextSlotUnheard takes part in a slot whose header was missed.
func (n *node) nextSlotUnheard() (stalled bool) {
	n.slot.Number++
	n.outlet.placed = nil
	n.Open(n.slot)
	stalled = n.Allow(n.slot)
	n.Admit(n.slot)
	return stalled
}

// slotsUntilSending moves on until something is sent, and returns how many slots that took.
func (n *node) slotsUntilSending(step func() bool) int {
	const giveUp = 50
	for slots := 1; slots < giveUp; slots++ {
		step()
		if len(n.outlet.placed) > 0 {
			return slots
		}
	}
	return giveUp
}

// sent lists the readings that have entered this slot, in order.
func (n *node) sent() (seqs []uint64) {
	for _, p := range n.outlet.placed {
		seqs = append(seqs, p.seq)
	}
	return seqs
}

// withReceipts adds the receipts of readings to a header.
func withReceipts(h *header.Held, seqs ...uint64) *message.Header {
	var ids []sensing.ID
	for _, seq := range seqs {
		ids = append(ids, ststest.ReadingID(int(seq)))
	}
	h.Receipts = message.NewReceipts(1, ids)
	return h.Header
}

// confirm collects the next slot's receipts for readings.
func (n *node) confirm(seqs ...uint64) bool {
	return n.Collect(withReceipts(ststest.Header(n.slot.Number+1), seqs...))
}
