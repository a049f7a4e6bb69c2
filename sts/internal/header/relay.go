package header

import (
	"slices"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/sts/internal/timing"
)

const (
	// interestSlots is for how long rows in a lane make its receipts of interest.
	interestSlots = 3
	// owedSlots is for how long a header that a child asked for is sought.
	owedSlots = 2
	// pushSlots is for how long headers are pushed: enough for a reading and its receipt.
	pushSlots = 8
	// maxOwed bounds those headers.
	maxOwed = 4 * message.MaxWants
)

// A Relay knows which control headers a node's descendants need.
// The zero Relay knows of none.
type Relay struct {
	lanes   []message.Want // The lanes of rows passed on, each with its latest slot.
	owed    []message.Want // What children have asked for in vain.
	pulling bool
	pushing int // For how many more slots.
	// announcing is set while the node has joined, and has yet to say so.
	announcing bool
}

// NoteRows records that a descendant's rows passed through in a lane.
func (r *Relay) NoteRows(slot uint32, lane uint8) {
	use := message.Want{Slot: uint16(slot), Lane: lane}
	for i := range r.lanes {
		if r.lanes[i].Lane == lane {
			r.lanes[i] = use
			return
		}
	}
	r.lanes = append(r.lanes, use)
}

// Carried reports whether a header may hold receipts for rows that passed through.
func (r *Relay) Carried(id message.HeaderID) bool { return coversAny(id, r.lanes) }

// Busy reports whether rows have passed through of late.
func (r *Relay) Busy() bool { return len(r.lanes) > 0 }

// Owe records headers that a child asked for, and that the node lacks.
func (r *Relay) Owe(wants []message.Want) {
	for _, want := range wants {
		if len(r.owed) < maxOwed && !slices.Contains(r.owed, want) {
			r.owed = append(r.owed, want)
		}
	}
}

// MayOwe reports whether a header holds a lane that a child has asked for.
func (r *Relay) MayOwe(id message.HeaderID) bool { return coversAny(id, r.owed) }

// Settle reports whether a child has asked for h, and takes that request as met.
func (r *Relay) Settle(h *Held) bool {
	before := len(r.owed)
	r.owed = slices.DeleteFunc(r.owed, h.Meets)
	return len(r.owed) < before
}

// StartPull records that the newest header is sought for a child. It returns
// false if that has been done in this slot already.
func (r *Relay) StartPull() bool {
	first := !r.pulling
	r.pulling = true
	return first
}

// Pulling reports whether StartPull was called in this slot.
func (r *Relay) Pulling() bool { return r.pulling }

// StartPushing records that a child insists on headers.
func (r *Relay) StartPushing() { r.pushing = pushSlots }

// Pushing reports whether one has done so of late.
func (r *Relay) Pushing() bool { return r.pushing > 0 }

// OweAnnouncement sets whether the neighbours must hear that they can join through this node.
func (r *Relay) OweAnnouncement(owed bool) { r.announcing = owed }

// TakeAnnouncement reports, once, that an announcement is owed.
func (r *Relay) TakeAnnouncement() bool {
	owed := r.announcing
	r.announcing = false
	return owed
}

// StartSlot forgets what is too old to be of interest.
func (r *Relay) StartSlot(slot timing.Slot) {
	olderThan := func(slots int) func(message.Want) bool {
		return func(w message.Want) bool {
			age := slot.Age(w.Slot)
			return age >= slots || age < -1
		}
	}
	r.pulling = false
	r.pushing = max(r.pushing-1, 0)
	r.lanes = slices.DeleteFunc(r.lanes, olderThan(interestSlots))
	r.owed = slices.DeleteFunc(r.owed, olderThan(owedSlots))
}

// Wants lists the headers to ask the parent for, as many as one Ask holds: those
// that are owed, then those up to the present slot that may hold receipts for
// what the node itself sent. Headers in the store are left out.
func (r *Relay) Wants(store *Store, slot timing.Slot, sent []message.Want) []message.Want {
	if store.newest == nil {
		return nil
	}
	var wants []message.Want
	parts := store.newest.Parts
	add := func(want message.Want) {
		sameHeader := func(w message.Want) bool {
			return w.Slot == want.Slot && int(w.Lane)%parts == int(want.Lane)%parts
		}
		if len(wants) < message.MaxWants && !slices.ContainsFunc(wants, sameHeader) && store.Find(want) == nil {
			wants = append(wants, want)
		}
	}
	for _, want := range r.owed {
		add(want)
	}
	for _, use := range sent {
		for later := use.Slot + 1; slot.Age(later) >= 0; later++ {
			add(message.Want{Slot: later, Lane: use.Lane})
		}
	}
	return wants
}

func coversAny(id message.HeaderID, lanes []message.Want) bool {
	return slices.ContainsFunc(lanes, func(w message.Want) bool { return id.Covers(w.Lane) })
}
