package coded

import (
	"math"
	"time"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/sts/internal/timing"
)

const (
	// leastDepth is planned for until nodes state more.
	leastDepth = 8
	// depthKeep is how much of the greatest depth outlasts a slot.
	depthKeep = 0.95
	// depthGrowth bounds how fast it rises, so that one stray figure does little harm.
	depthGrowth = 2
	// A node that misses a header keeps the old timing, so the planned depth should
	// seldom change. It is set with depthHeadroom, and lowered below depthSlack of it.
	depthHeadroom = 1.15
	depthSlack    = 0.6

	// triesPerHop is the cost of a link where losses matter.
	triesPerHop = 2

	// stepPerLane keeps hidden senders apart: more lanes mean longer datagrams.
	// A longer step would only let links change during the burst.
	stepPerLane = 250 * time.Millisecond
	// leastWaves fit in a slot, so that a link that fades gets several chances.
	leastWaves = 4.5
	// leastStep is about a datagram's airtime.
	leastStep = 5 * time.Millisecond
)

// A Depth is how far from the sink the senders behind a node are, within one slot.
// The zero Depth knows of none.
type Depth struct {
	deepest uint8
}

// Observe takes the depth that a child states.
func (d *Depth) Observe(depth uint8) { d.deepest = max(d.deepest, depth) }

// Stated returns the depth that the node states. Its own link counts as one try
// however weak it is: all that matters is that it sends before its parent.
func (d *Depth) Stated(parentCost float64) uint8 { return max(d.deepest, wholeTries(parentCost+1)) }

// HopsBehind estimates how many hops farther the deepest sender is than a node of that cost.
func (d *Depth) HopsBehind(cost float64) float64 {
	return max(float64(d.deepest)-cost, 0) / triesPerHop
}

func wholeTries(cost float64) uint8 { return uint8(min(math.Ceil(cost), math.MaxUint8)) }

// A Pacer times a sink's bursts. The zero Pacer has heard no node.
type Pacer struct {
	deepest float64
	planned float64
}

// Observe takes the depth that a node states.
func (p *Pacer) Observe(depth uint8) { p.deepest = max(p.deepest, float64(depth)) }

// Next returns the timing for a slot of that length and number of lanes.
func (p *Pacer) Next(slot time.Duration, lanes int) message.Burst {
	p.deepest = min(p.deepest, depthGrowth*max(p.planned, leastDepth))
	if p.deepest > p.planned || p.deepest < depthSlack*p.planned {
		p.planned = depthHeadroom * p.deepest
	}
	p.deepest *= depthKeep

	const stepsPerTry = floodSteps + leastWaves
	// Nodes beyond the depth just send first. A wave that overran its slot would never reach the sink.
	deepestThatFits := float64(slot/leastStep)/stepsPerTry - 1
	depth := wholeTries(max(min(p.planned, deepestThatFits), leastDepth))
	steps := (float64(depth) + 1) * stepsPerTry
	step := min(stepPerLane*time.Duration(lanes), timing.Scale(slot, 1/steps))
	return message.Burst{Depth: depth, Step: max(step.Truncate(time.Millisecond), leastStep)}
}
