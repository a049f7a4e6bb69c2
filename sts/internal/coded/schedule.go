// Package coded holds the decisions of the default forwarding. Each slot is one
// short burst: the control header floods out, and rows come back in waves, far
// nodes first. A parent takes custody of its children's rows. Whoever else
// overhears them adds a few sums, which mend whichever rows the parents missed.
//
// The package decides when a node sends, how much help it asks for and gives, and
// when another try is worth its air. The uplink of package guided does the sending.
package coded

import (
	"math/rand/v2"
	"time"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/sts/internal/timing"
)

// Times within a burst are counted in steps. A wave moves one try of cost nearer
// to the sink with each step.
const (
	// floodSteps is the time that the header is given for each try of cost.
	floodSteps = 0.5
	// turnSteps is the window over which nodes of one cost spread their turns. It is
	// under a step, so that a parent's turn comes after its child's.
	turnSteps = 0.8
	// promptAckSteps is how long an urgent ack may wait for others to share its datagram.
	promptAckSteps = 0.05

	// roomyStep leaves a relay the time for a few tries at a full datagram.
	roomyStep = 100 * time.Millisecond
)

// A Schedule is the timing of one slot's burst, on a node's own clock.
type Schedule struct {
	SlotStart time.Duration
	message.Burst
}

func (s Schedule) steps(count float64) time.Duration { return timing.Scale(s.Step, count) }

// Roomy reports whether rows can be expected to reach the sink in the slot that they
// enter. In a short slot or on a long chain they may take several.
func (s Schedule) Roomy() bool { return s.Step >= roomyStep }

// HeaderDue returns when the header should have reached a node of that cost.
func (s Schedule) HeaderDue(cost float64) time.Duration {
	return s.SlotStart + s.steps(floodSteps*cost)
}

// waveSteps returns the length of a wave. Its last step is the sink's, for its acks.
func (s Schedule) waveSteps() float64 { return float64(s.Depth) + 1 }

// waveStart returns when a wave begins. The first waits until the header has reached everyone.
func (s Schedule) waveStart(wave int) time.Duration {
	return s.HeaderDue(s.waveSteps()) + s.steps(float64(wave)*s.waveSteps())
}

// waveAt returns the wave that is under way.
func (s Schedule) waveAt(now time.Duration) int {
	return int(max(now-s.waveStart(0), 0) / s.steps(s.waveSteps()))
}

// window returns when nodes of that cost begin to send in a wave. Those beyond the depth go first.
func (s Schedule) window(wave int, cost float64) time.Duration {
	return s.waveStart(wave) + s.steps(max(float64(s.Depth)-cost, 0))
}

// AckBy returns when a parent of that cost must answer rows that leave now. Unless
// they are urgent, that is after its own turn, so that the ack costs no datagram.
func (s Schedule) AckBy(now time.Duration, parentCost float64, urgent bool) time.Duration {
	if urgent {
		return now + s.steps(promptAckSteps)
	}
	return s.window(s.waveAt(now), parentCost) + s.Step
}

// Turns gives a node one turn in each wave. The zero value is at the start of a slot.
type Turns struct {
	wave  int     // The first in which the node has not had its turn.
	place float64 // Where in its window it sends then, from 0 to 1.
	drawn bool
}

// Take reports whether the turn of a node of that cost has come, and returns when its next will.
func (t *Turns) Take(now time.Duration, s Schedule, cost float64, random *rand.Rand) (came bool, next time.Duration) {
	came = now >= t.next(s, cost, random)
	if came {
		*t = Turns{wave: max(t.wave, s.waveAt(now)) + 1}
	}
	return came, t.next(s, cost, random)
}

// Past reports whether the node has had its turn in the wave that is under way.
func (t *Turns) Past(now time.Duration, s Schedule) bool { return t.wave > s.waveAt(now) }

// next draws a new place for each wave, so that two nodes do not collide twice.
func (t *Turns) next(s Schedule, cost float64, random *rand.Rand) time.Duration {
	if !t.drawn {
		t.place = random.Float64()
		t.drawn = true
	}
	return s.window(t.wave, cost) + s.steps(turnSteps*t.place)
}
