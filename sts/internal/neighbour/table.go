package neighbour

import (
	"slices"
	"time"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/sts/internal/timing"
)

const (
	// MemorySlots is how long a silent neighbour is remembered: over two hellos.
	MemorySlots = 2*timing.HelloSlots + 8

	maxNeighbours = 256
	// ackRepeats is how many later datagrams may carry an ack again.
	ackRepeats = 2
	// maxAcksWithRepeats leaves room for the longest row.
	maxAcksWithRepeats = message.MaxAcks / 2
)

// A Table holds a station's neighbours. The zero Table is empty.
type Table struct {
	list []*Neighbour
	// The reports on each class of link, by grade.
	classes      [len(grades)]tally
	clearClasses [len(grades)]tally
}

// All returns the neighbours. The caller must not change the slice.
func (t *Table) All() []*Neighbour { return t.list }

// Any reports whether some neighbour matches.
func (t *Table) Any(match func(*Neighbour) bool) bool { return slices.ContainsFunc(t.list, match) }

// HasChildOf reports whether some neighbour names that parent.
func (t *Table) HasChildOf(parent message.ShortID) bool {
	return t.Any(func(nb *Neighbour) bool { return nb.advert.Parent == parent })
}

// For finds or adds a sender. A full table gives up the longest silent, and
// spares those that have answered if it can.
func (t *Table) For(sender uint64) *Neighbour {
	for _, nb := range t.list {
		if nb.sender == sender {
			return nb
		}
	}
	added := New(sender)
	if len(t.list) < maxNeighbours {
		t.list = append(t.list, added)
		return added
	}
	victim := 0
	for i, nb := range t.list {
		if nb.worthLess(t.list[victim]) {
			victim = i
		}
	}
	t.list[victim] = added
	return added
}

func (nb *Neighbour) worthLess(other *Neighbour) bool {
	if nb.Confirmed() != other.Confirmed() {
		return other.Confirmed()
	}
	return nb.heardAt < other.heardAt
}

// ForgetSilent drops the neighbours that have been silent for MemorySlots, except spare.
func (t *Table) ForgetSilent(now, slot time.Duration, spare *Neighbour) {
	t.list = slices.DeleteFunc(t.list, func(nb *Neighbour) bool {
		return nb != spare && now-nb.heardAt > MemorySlots*slot
	})
}

// StartSlot gives each link a new chance, since a fade seldom outlasts a slot.
func (t *Table) StartSlot() {
	for _, nb := range t.list {
		nb.requests.slotMisses = 0
		nb.ackRepeats = 0
		nb.reported = false
		nb.reports.scale(reportKeep)
	}
}

// TakeAcks returns the acks that are owed, as many as one datagram holds.
func (t *Table) TakeAcks() (acks []message.Ack) {
	for _, nb := range t.list {
		if nb.ackOwed && len(acks) < message.MaxAcks {
			nb.ackOwed = false
			nb.ackRepeats = ackRepeats
			acks = append(acks, nb.ack())
		}
	}
	return acks
}

// TakeAcksWithRepeats adds some that have been sent of late. An ack takes six bytes,
// and a lost one may cost a whole datagram.
func (t *Table) TakeAcksWithRepeats() []message.Ack {
	var repeats []*Neighbour
	for _, nb := range t.list {
		if !nb.ackOwed && nb.ackRepeats > 0 {
			repeats = append(repeats, nb)
		}
	}
	acks := t.TakeAcks()
	for _, nb := range repeats {
		if len(acks) < maxAcksWithRepeats {
			nb.ackRepeats--
			acks = append(acks, nb.ack())
		}
	}
	return acks
}

func (nb *Neighbour) ack() message.Ack {
	return message.Ack{Child: nb.ID(), Counter: uint16(nb.counter), Taken: uint16(nb.taken)}
}
