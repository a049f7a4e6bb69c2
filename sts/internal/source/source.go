// Package source puts a node's own readings into slots, again and again, until
// each has a receipt. Only a receipt takes a reading out of the spool.
package source

import (
	"iter"
	"slices"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/sensing"
	"github.com/necorpia/necorpia/sts/internal/header"
)

const (
	// maxFlights bounds the readings that have been sent and wait for a receipt.
	maxFlights = 4 * message.MaxQuota
	// maxBackoffSlots bounds the wait before another try, which grows by a slot with each.
	maxBackoffSlots = 3
	// promptTries may follow each other from slot to slot, where Slot.Prompt is set.
	promptTries = 3
	// Up to fewFlights readings take about as much air as a header does.
	fewFlights = 8
	// Over manyFlights readings are a backlog, which takes longer than a slot.
	manyFlights = 64
)

// A Queue is the readings that have no receipt, by sequence number.
type Queue interface {
	Len() int
	Oldest() iter.Seq[uint64]
	Newest() iter.Seq[uint64]
	// Payload returns a reading as it is to be sent, unless it cannot be read now.
	Payload(seq uint64) (id sensing.ID, payload []byte, readable bool)
	Remove(seq uint64)
}

// An Outlet is the forwarding that carries the source's packets away.
type Outlet interface {
	// Place takes the packets of one reading that has had that many tries, if it has room.
	Place(id message.GenerationID, packets []message.Packet, tries int) (hadRoom bool)
	// Holds reports whether rows of a slot and lane have yet to leave the node.
	Holds(slot uint32, lane uint8) bool
}

// A Slot is where the source sends now.
type Slot struct {
	Number  uint32
	Headers *header.Store // Of the node's sink. It is not empty.
	Outlet  Outlet
	// ID and Branch choose the node's lanes.
	ID     message.ShortID
	Branch uint8
	// Immediate is set if readings that come during the slot enter it at once.
	Immediate bool
	// Prompt is set if a reading that arrives at all does so in the slot that it enters.
	Prompt bool
	// Unsteady is set if the node's neighbours come and go.
	Unsteady bool
}

// A Source tracks the readings in flight, and shares out each slot's quota.
type Source struct {
	queue   Queue
	flights map[uint64]*flight // By sequence number.
	order   []*flight          // The same, oldest first.

	isOpen   bool
	openedIn uint32
	// window is the most packets in a slot, going by the node's own losses.
	window int
	// allowance is the packets left for this slot. Up to newestShare readings are the newest.
	allowance   int
	newestShare int
	demand      int // To be stated in the next packet.
	placed      int // Packets so far in this slot.
	launched    int // Readings so far in this slot.

	receipts       uint64
	receiptsAtOpen uint64
	retries        uint64
}

// A flight is a reading in a slot.
type flight struct {
	seq   uint64
	id    sensing.ID
	slot  uint32
	lane  uint8
	tries int
	lost  bool // It has been found overdue.
	void  bool // It went to another sink.
}

// New returns a source with nothing in flight.
func New(queue Queue) *Source {
	return &Source{queue: queue, flights: make(map[uint64]*flight), window: message.MaxQuota}
}

// InFlight returns how many readings are in a slot.
func (s *Source) InFlight() int { return len(s.flights) }

// Waiting returns how many readings are in none.
func (s *Source) Waiting() int { return s.queue.Len() - len(s.flights) }

// Receipts returns how many readings have been confirmed.
func (s *Source) Receipts() uint64 { return s.receipts }

// Retries returns how many packets have entered a later slot.
func (s *Source) Retries() uint64 { return s.retries }

// ChangeSink makes all flights overdue, since the new sink owes them nothing.
func (s *Source) ChangeSink() {
	for _, f := range s.order {
		f.void = true
		f.tries = 0
	}
	s.isOpen = false
	s.allowance = 0
}

// mayBeIn reports whether a header is one in which f's receipt is looked for.
func (f *flight) mayBeIn(id message.HeaderID) bool {
	return !f.void && id.Covers(f.lane) && id.Slot-f.slot <= header.KeptSlots
}

// Awaits reports whether a header may hold a receipt for this node.
func (s *Source) Awaits(id message.HeaderID) bool {
	return slices.ContainsFunc(s.order, func(f *flight) bool { return f.mayBeIn(id) })
}

// Collect removes the readings that h has receipts for, and reports whether there were any.
func (s *Source) Collect(h *message.Header) bool {
	before := s.receipts
	s.order = slices.DeleteFunc(s.order, func(f *flight) bool {
		stored := f.mayBeIn(h.HeaderID) && h.Receipts.Has(f.id)
		if stored {
			s.queue.Remove(f.seq)
			delete(s.flights, f.seq)
			s.receipts++
		}
		return stored
	})
	return s.receipts > before
}

// Awaited lists the earlier slots and lanes whose receipts can still be asked for.
func (s *Source) Awaited(current uint32) (sent []message.Want) {
	for _, f := range s.order {
		use := message.Want{Slot: uint16(f.slot), Lane: f.lane}
		age := f.age(current)
		if !f.void && age > 0 && age < header.KeptSlots && !slices.Contains(sent, use) {
			sent = append(sent, use)
		}
	}
	return sent
}

func (f *flight) age(current uint32) int { return int(int32(current - f.slot)) }

// prompt reports whether a missing receipt soon means a lost reading.
func (s *Source) prompt(slot Slot) bool { return slot.Prompt && len(s.flights) <= manyFlights }

// Resends reports whether readings go again at once if the header with their receipts
// is missed. Among changing neighbours that is quicker than asking for the header,
// and for a few readings no dearer.
func (s *Source) Resends(slot Slot) bool {
	return slot.Prompt && slot.Unsteady && len(s.flights) <= fewFlights
}

// overdue reports whether f must enter a later slot. It waits longer each time,
// and as a rule for as long as its receipt could be in a header that the node lacks.
func (s *Source) overdue(f *flight, slot Slot) bool {
	age := f.age(slot.Number)
	if f.void || age >= header.KeptSlots || age < -header.KeptSlots {
		return true
	}
	backoff := f.tries
	if s.prompt(slot) {
		backoff = max(f.tries-promptTries, 0)
	}
	if age <= min(backoff, maxBackoffSlots) || slot.Outlet.Holds(f.slot, f.lane) {
		return false
	}
	if s.Resends(slot) || s.prompt(slot) && age > 1 {
		return true
	}
	for later := f.slot + 1; later != slot.Number+1; later++ {
		if slot.Headers.Find(message.Want{Slot: uint16(later), Lane: f.lane}) == nil {
			return false
		}
	}
	return true
}

func (s *Source) drop(f *flight) {
	delete(s.flights, f.seq)
	s.order = slices.DeleteFunc(s.order, func(other *flight) bool { return other == f })
}
