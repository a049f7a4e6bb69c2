// Package planner sizes each of a sink's slots from what arrived during the one
// before: its length, each node's quota, the lanes, and the coding header's shape.
package planner

import (
	"math"
	"math/bits"
	"sort"
	"time"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/nc"
	"github.com/necorpia/necorpia/sts/internal/timing"
	"github.com/necorpia/necorpia/wire"
)

// The rate is the packets a second that a mesh is asked to carry. It grows while
// a backlog drains cleanly, and falls when packets have to be sent again.
const (
	firstRate = 60.0
	leastRate = 4.0
	mostRate  = 400.0

	rateGrowth  = 1.1
	rateBackoff = 0.75
	// rateRestSlots is about how many quiet slots bring the rate back to firstRate.
	rateRestSlots = 8
)

const (
	// baseQuota is what each node may send although it has stated no demand.
	baseQuota = 8
	// slotPackets is the load beyond which a slot is shortened, so that receipts keep up.
	slotPackets = 1024
	// laneTarget is the mean load of a lane, and laneLimit that of the busiest.
	// Larger generations are slow to decode.
	laneTarget = 64
	laneLimit  = 160
	// firstLoad is assumed until a slot has been seen.
	firstLoad = 64
	// maxDemands bounds the sources that are counted in one slot.
	maxDemands = 1 << 14

	// loadDecay and skewDecay are how much of each estimate outlasts a slot.
	loadDecay = 0.75
	skewDecay = 0.9
	// shapeHeadroom sizes the coding header for more than the busiest lane is expected to hold.
	shapeHeadroom = 1.5
	// toleratedRetries, and a quarter of the packets, may be second tries in a healthy mesh.
	toleratedRetries = 4
	// A load is light under lightLoad of what the rate allows.
	lightLoad = 0.5
	// A surge brings over surgeFactor times the packets that were planned for.
	surgeFactor = 2
)

// A Plan is the part of a control header that adapts.
type Plan struct {
	Length time.Duration
	Shape  message.Shape
	Lanes  int
	Spread int
	Quota  int
}

// A Planner makes each slot's Plan.
type Planner struct {
	rate    float64
	load    float64 // The packets expected in a slot.
	planned float64 // The same, as the latest plan had it.
	skew    float64 // The busiest branch's share of them.
	latest  Plan
	// shortfall adds up, over recent slots, the share of announced packets that did not come.
	shortfall float64
	// promised is the packets that must come in this slot if each source sends what it said it had.
	promised int

	coded    bool
	backlogs backlogs

	seen arrivals
}

// arrivals is what has come during one slot.
type arrivals struct {
	packets  int
	retries  int
	demands  []int
	lanes    [message.MaxLanes]int
	troubled bool
}

// New returns a planner that has seen no slot.
func New() *Planner {
	return &Planner{rate: firstRate, load: firstLoad, skew: 1}
}

// Observe counts a decoded packet, which entered the mesh that many slots ago.
func (p *Planner) Observe(lane uint8, age int, packet message.Packet) {
	p.seen.packets++
	p.seen.lanes[lane]++
	if packet.Retry {
		p.seen.retries++
	}
	switch {
	case p.coded && packet.Demand > backlogPackets:
		p.backlogs.add(age, packet.Demand)
	case packet.Demand > 0 && len(p.seen.demands) < maxDemands:
		p.seen.demands = append(p.seen.demands, packet.Demand)
	}
}

// ObserveTrouble records that a slot of that rank was too much for the decoder.
func (p *Planner) ObserveTrouble(rank int) {
	p.seen.troubled = true
	p.load = max(p.load, 2*float64(rank))
}

// SetCoded says whether the forwarding is coded. That leaves some losses to the
// sources, so retries under a light load are no sign of congestion.
func (p *Planner) SetCoded(coded bool) { p.coded = coded }

// EndSlot must be called once before each call of Next, and before Load and Sources.
func (p *Planner) EndSlot() {
	p.seen.demands = append(p.seen.demands, p.backlogs.present(p.latest.Quota)...)
	p.backlogs.endSlot()
}

// Load returns the packets that the sources have waiting, or in a mesh that cannot
// carry those, the packets that have come in this slot.
func (p *Planner) Load() int {
	if p.shortfall > 1 {
		return p.seen.packets
	}
	return max(p.seen.packets, p.admitted(math.MaxInt))
}

// Sources returns how many sources have stated a demand in this slot.
func (p *Planner) Sources() int { return len(p.seen.demands) }

// Next plans a slot of at most that length, and starts observing it. Its header
// leaves room for a burst from that many nodes that are quiet now.
func (p *Planner) Next(longest time.Duration, quiet int) Plan {
	wanted := p.admitted(math.MaxInt)
	p.adjustShortfall()
	strained := p.strained()
	p.adjustRate(wanted, strained)

	var next Plan
	next.Length = p.nextLength(longest, wanted)
	capacity := int(p.rate * next.Length.Seconds())
	next.Quota = p.nextQuota(capacity, strained)

	p.load = max(float64(p.admitted(next.Quota)), float64(min(p.seen.packets, capacity)), loadDecay*p.load)
	p.planned = p.load
	p.adjustSkew()
	next.Spread = min(int(math.Ceil(max(p.load*p.skew/laneLimit, 1))), message.MaxLanes)
	next.Lanes = PowerOfTwo(max(int(p.load/laneTarget), next.Spread))
	next.Shape = p.nextShape(next, quiet)

	p.promised = p.leftOver(next.Quota)
	p.latest = next
	p.seen = arrivals{demands: p.seen.demands[:0]}
	return next
}

// admitted returns the packets that the known sources would send under a quota.
func (p *Planner) admitted(quota int) (packets int) {
	for _, demand := range p.seen.demands {
		packets += min(demand, quota)
	}
	return packets
}

// leftOver returns the packets that the known sources surely still have, up to a quota each.
func (p *Planner) leftOver(quota int) (packets int) {
	for _, demand := range p.seen.demands {
		least := demand * 7 / 10 // A demand is rounded up by at most √2.
		packets += min(max(least-p.latest.Quota, 0), quota)
	}
	return packets
}

func (p *Planner) adjustShortfall() {
	p.shortfall /= 2
	if p.promised > laneTarget {
		p.shortfall += max(0, 1-float64(p.seen.packets)/float64(p.promised))
	}
}

// strained reports signs of overload. A jammed mesh shows few sources, which
// must not pass for room to spare: so packets that stay away count too.
func (p *Planner) strained() bool {
	manyRetries := p.seen.retries > toleratedRetries+p.seen.packets/4
	if p.coded && float64(p.seen.packets) < lightLoad*p.rate*p.latest.Length.Seconds() {
		manyRetries = false
	}
	// A header that was sized for a far lighter load is the cause of its own trouble.
	surprised := p.coded && float64(p.seen.packets) > surgeFactor*p.planned
	return p.seen.troubled && !surprised || manyRetries || p.shortfall > 1
}

func (p *Planner) adjustRate(wanted int, strained bool) {
	carried := p.rate * p.latest.Length.Seconds()
	switch {
	case strained && float64(max(wanted, p.promised)) > carried/2:
		p.rate = max(rateBackoff*p.rate, leastRate)
	case strained:
		// The load is light, so the rate is not the cause.
	case float64(wanted) > carried:
		p.rate = min(rateGrowth*p.rate+1, mostRate)
	default:
		p.rate += (firstRate - p.rate) / rateRestSlots
	}
}

// nextLength shortens the slot at once for a backlog, and lets it double afterwards.
func (p *Planner) nextLength(longest time.Duration, wanted int) time.Duration {
	switch {
	case wanted > slotPackets:
		needed := timing.Scale(time.Second, slotPackets/p.rate).Round(time.Millisecond)
		return min(max(needed, wire.MinSlot), longest)
	case p.latest.Length > 0:
		return min(2*p.latest.Length, longest)
	default:
		return longest
	}
}

// nextQuota returns the same quota for every source: the largest that capacity allows.
func (p *Planner) nextQuota(capacity int, strained bool) int {
	most := max(baseQuota, p.latest.Quota/2)
	for _, demand := range p.seen.demands {
		most = max(most, 2*demand)
	}
	if strained && p.latest.Quota > 0 {
		reduced := max(p.latest.Quota*3/4, min(p.latest.Quota, baseQuota))
		most = min(most, reduced)
	}
	most = min(most, max(capacity, baseQuota), message.MaxQuota)
	quota := sort.Search(most, func(quota int) bool { return p.admitted(quota+1) > capacity })
	return max(1, quota)
}

func (p *Planner) adjustSkew() {
	if p.seen.packets == 0 {
		return
	}
	busiestLane := 0
	for _, packets := range p.seen.lanes {
		busiestLane = max(busiestLane, packets)
	}
	largestDemand := 0
	for _, demand := range p.seen.demands {
		largestDemand = max(largestDemand, demand)
	}
	byLane := float64(busiestLane*p.latest.Spread) / float64(p.seen.packets)
	bySource := float64(largestDemand) / p.load
	p.skew = min(max(byLane, bySource, skewDecay*p.skew), 1)
}

// nextShape sizes the coding header for the busiest lane of a plan.
func (p *Planner) nextShape(plan Plan, quiet int) message.Shape {
	const mostPackets = 3 * laneLimit
	busiest := p.load * max(p.skew/float64(plan.Spread), 1/float64(plan.Lanes))
	burst := quiet * min(plan.Quota, baseQuota) / plan.Lanes
	headroom := shapeHeadroom
	if p.coded {
		// Some slots bring a health report from every source. With sums, a header
		// that is too short for those would cost a long search.
		headroom += float64(p.Sources()) / max(p.load, 1)
	}
	packets := int(min(max(headroom*busiest, float64(burst)), mostPackets))
	shape := nc.ShapeFor(packets + 2*baseQuota)
	return message.Shape{
		Subvectors: uint8(len(shape.Subvectors)),
		Length:     uint8(shape.Subvectors[0]),
		HashBytes:  uint8(shape.HashBytes),
	}
}

// PowerOfTwo returns the least one that is at least n, up to message.MaxLanes.
// Counts of lanes and of headers are powers of two, so that one divides the other.
func PowerOfTwo(n int) int {
	return min(1<<bits.Len(uint(max(n, 1)-1)), message.MaxLanes)
}
