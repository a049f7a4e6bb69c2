// Package timing holds the protocol's units of time: slots, the windows in them,
// short random waits, and rations that accrue.
package timing

import (
	"math"
	"math/rand/v2"
	"time"
)

const (
	// Never is a deadline that is not set.
	Never = time.Duration(math.MaxInt64)

	// AssumedSlot stands for the slot's length until a control header tells it.
	AssumedSlot = 10 * time.Second
	// Turnaround is how long an answer may take on a busy neighbour and a busy channel.
	Turnaround = 25 * time.Millisecond

	// HelloSlots is how often a node with nothing to send shows that it is there.
	// All do so in the same slot, so that answers and health reports share datagrams.
	HelloSlots = 16
)

// A tick grows with the slot, between about two datagrams' airtime and a wait
// that a person would notice.
const (
	ticksPerSlot = 200
	shortestTick = 5 * time.Millisecond
	longestTick  = 150 * time.Millisecond
)

// Tick returns the unit of the short timers: jitter, and the waits for answers.
func Tick(slot time.Duration) time.Duration {
	return min(max(slot/ticksPerSlot, shortestTick), longestTick)
}

// Scale multiplies a duration.
func Scale(d time.Duration, factor float64) time.Duration {
	return time.Duration(float64(d) * factor)
}

// Jitter returns a random wait from zero up to most.
func Jitter(random *rand.Rand, most time.Duration) time.Duration {
	return Scale(most, random.Float64())
}

// SlotsBetween returns how many slots later is after earlier. Both are the low
// 16 bits of a slot's number, as they are sent.
func SlotsBetween(earlier, later uint16) int {
	return int(int16(later - earlier))
}

// SlotsApart is like SlotsBetween, whichever of the two is the earlier.
func SlotsApart(a, b uint16) int {
	between := SlotsBetween(a, b)
	return max(between, -between)
}
