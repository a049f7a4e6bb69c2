package sts

import (
	"math"
	"math/rand/v2"
	"time"
)

const (
	// never is a deadline that is not set.
	never = time.Duration(math.MaxInt64)

	// assumedSlot stands for the slot's length until a control header tells it.
	assumedSlot = 10 * time.Second
	// turnaround allows for a busy neighbour and a busy channel.
	turnaround = 25 * time.Millisecond
)

// tick is the unit of the short timers: jitter, and the waits for answers.
func tick(slot time.Duration) time.Duration {
	return min(max(slot/200, 5*time.Millisecond), 150*time.Millisecond)
}

// window returns the part of a slot in which nodes at that many hops send. Far
// nodes come first, so that rows merge on their way; what comes before the
// farthest is left for the control header to spread.
func window(slot time.Duration, hops int) (start, length time.Duration) {
	offset := func(hops int) time.Duration { return scale(slot, 0.2+0.75*7/float64(7+hops)) }
	if hops < 1 {
		return slot, 0 // the sink answers with its next header
	}
	return offset(hops), offset(hops-1) - offset(hops)
}

// firstTries is the part of a window over which first tries are spread. The
// rest is for repairs.
const firstTries = 0.45

func scale(d time.Duration, factor float64) time.Duration { return time.Duration(float64(d) * factor) }

func jitter(random *rand.Rand, most time.Duration) time.Duration {
	return scale(most, random.Float64())
}

// slotsBetween returns how many slots later is after earlier, as they are sent.
func slotsBetween(earlier, later uint16) int { return int(int16(later - earlier)) }

// A bucket rations something that accrues with time. It may go into debt by one use.
type bucket struct {
	level  float64
	filled time.Duration
}

// readyAt returns when the bucket is next out of debt. rate is per second.
func (b *bucket) readyAt(now time.Duration, rate, capacity float64) time.Duration {
	b.level, b.filled = min(b.level+rate*(now-b.filled).Seconds(), capacity), now
	if b.level >= 0 {
		return now
	}
	return now + scale(time.Second, -b.level/rate) + time.Millisecond
}
