package timing

import (
	"math"
	"math/rand/v2"
	"time"
)

// The parts of a slot, as shares of its length.
const (
	// headerShare comes first. It is left for the control header to spread.
	headerShare = 0.2
	// windowsShare follows, and holds one window for each count of hops.
	windowsShare = 0.75
	// halfwayHops is the count of hops whose window starts halfway through them.
	halfwayHops = 7
	// firstTriesShare is the part of a window over which first tries are spread.
	// The rest is for repairs.
	firstTriesShare = 0.45
	// earlyShare is both when nodes that cannot wait for a window begin, and the
	// time over which they are spread.
	earlyShare = 0.1
)

// A Slot is the sink's present slot, on a node's own clock.
type Slot struct {
	Number uint32
	Start  time.Duration
	Length time.Duration
	// TurnCame is set once the node's turn in this slot has come.
	TurnCame bool

	phase float64 // The node's place among those that send with it, from 0 to 1.
}

// End returns when the slot is over.
func (s Slot) End() time.Duration { return s.Start + s.Length }

// IsHello reports whether idle nodes speak in this slot.
func (s Slot) IsHello() bool { return s.Number%HelloSlots == 0 }

// Age returns how many slots ago a slot was, given the low 16 bits of its number.
func (s Slot) Age(slot uint16) int { return SlotsBetween(slot, uint16(s.Number)) }

// window returns the part of the slot in which nodes at that many hops send. Far
// nodes come first, so that rows merge on their way.
func (s Slot) window(hops int) (start, length time.Duration) {
	if hops < 1 {
		return s.End(), 0 // The sink answers with its next header.
	}
	offset := func(hops int) time.Duration {
		return Scale(s.Length, headerShare+windowsShare*halfwayHops/float64(halfwayHops+hops))
	}
	return s.Start + offset(hops), offset(hops-1) - offset(hops)
}

// Turn returns when the node first sends, if it is that many hops from the sink.
func (s Slot) Turn(hops int) time.Duration {
	start, length := s.window(hops)
	return start + Scale(length, firstTriesShare*s.phase)
}

// FirstTriesEnd returns when all nodes at that many hops have had their turn.
func (s Slot) FirstTriesEnd(hops int) time.Duration {
	start, length := s.window(hops)
	return start + Scale(length, firstTriesShare)
}

// EarlyTurn returns when the node first sends if it does not wait for its window.
func (s Slot) EarlyTurn() time.Duration {
	return s.Start + Scale(s.Length, earlyShare+earlyShare*s.phase)
}

// A Follower keeps a node in step with its sink's slots.
type Follower struct {
	slot Slot
}

// NewFollower returns the follower of a node that has heard no control header.
func NewFollower() Follower {
	return Follower{slot: Slot{Length: AssumedSlot}}
}

// Slot returns the present slot.
func (f *Follower) Slot() Slot { return f.slot }

// Follow moves to a slot, and reports whether it is another than before.
// The node takes a new random place in each.
func (f *Follower) Follow(number uint32, start, length time.Duration, random *rand.Rand) (began bool) {
	f.slot.Start = start
	f.slot.Length = length
	if number == f.slot.Number {
		return false
	}
	f.slot.Number = number
	f.slot.TurnCame = false
	f.slot.phase = random.Float64()
	return true
}

// TakeTurn records that the node's turn in this slot has come.
func (f *Follower) TakeTurn() { f.slot.TurnCame = true }

// ChangeSink makes the next slot count as a new one, whatever its number.
func (f *Follower) ChangeSink() { f.slot.Number = math.MaxUint32 }
