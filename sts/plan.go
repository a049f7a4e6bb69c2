package sts

import (
	"math"
	"math/bits"
	"sort"
	"time"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/nc"
	"github.com/necorpia/necorpia/wire"
)

const (
	// The packets a second that a mesh is asked to carry. The rate grows while a
	// backlog drains cleanly, and falls when packets have to be sent again.
	firstRate, leastRate, mostRate = 60.0, 4.0, 400.0

	baseQuota = 8
	// slotPackets is the load beyond which a slot is shortened.
	slotPackets = 1024
	// laneTarget is the mean load of a lane, and laneLimit that of the busiest.
	laneTarget, laneLimit = 64, 160
	// firstLoad is assumed until a slot has been seen.
	firstLoad = 64
	// maxDemands bounds the sources counted in one slot.
	maxDemands = 1 << 14
)

// A planner sizes each slot from what arrived during the one before.
type planner struct {
	rate   float64
	load   float64 // the packets expected
	skew   float64 // the busiest branch's share of them
	latest plan
	// shortfall adds up, over recent slots, the share of announced packets that did not come.
	shortfall float64

	demands          []int
	packets, retries int
	expected         int // packets, had each source sent what it said it had
	troubled         bool
	lanes            [message.MaxLanes]int
}

// A plan is the part of a control header that adapts.
type plan struct {
	length               time.Duration
	shape                message.Shape
	lanes, spread, quota int
}

func newPlanner() planner { return planner{rate: firstRate, load: firstLoad, skew: 1} }

func (p *planner) observe(lane uint8, packet message.Packet) {
	p.packets++
	p.lanes[lane]++
	if packet.Retry {
		p.retries++
	}
	if packet.Demand > 0 && len(p.demands) < maxDemands {
		p.demands = append(p.demands, packet.Demand)
	}
}

// admitted returns the packets that the known sources would send under a quota.
func (p *planner) admitted(quota int) (packets int) {
	for _, demand := range p.demands {
		packets += min(demand, quota)
	}
	return packets
}

// next plans a slot of at most that length, and starts observing it. Its header
// leaves room for a burst from that many nodes that are quiet now.
func (p *planner) next(longest time.Duration, quiet int) plan {
	wanted := p.admitted(math.MaxInt)
	p.shortfall *= 0.5
	if p.expected > laneTarget {
		p.shortfall += max(0, 1-float64(p.packets)/float64(p.expected))
	}
	// A jammed mesh shows few sources, which must not pass for room to spare.
	strained := p.troubled || p.retries > 4+p.packets/4 || p.shortfall > 1
	p.adjustRate(wanted, strained)

	next := plan{length: longest}
	if p.latest.length > 0 {
		next.length = min(2*p.latest.length, longest)
	}
	if wanted > slotPackets {
		next.length = min(max(scale(time.Second, slotPackets/p.rate).Round(time.Millisecond), wire.MinSlot), longest)
	}

	// Every source gets the same quota: the largest that the rate allows.
	most := max(baseQuota, p.latest.quota/2)
	for _, demand := range p.demands {
		most = max(most, 2*demand)
	}
	if strained && p.latest.quota > 0 {
		most = min(most, max(p.latest.quota*3/4, min(p.latest.quota, baseQuota)))
	}
	capacity := int(p.rate * next.length.Seconds())
	next.quota = max(1, sort.Search(min(most, max(capacity, baseQuota), message.MaxQuota), func(q int) bool { return p.admitted(q+1) > capacity }))

	expected := 0
	for _, demand := range p.demands {
		expected += min(max(demand*7/10-p.latest.quota, 0), next.quota)
	}
	p.load = max(float64(p.admitted(next.quota)), float64(min(p.packets, capacity)), 0.75*p.load)
	p.adjustSkew()
	next.spread = min(int(math.Ceil(max(p.load*p.skew/laneLimit, 1))), message.MaxLanes)
	next.lanes = powerOfTwo(max(int(p.load/laneTarget), next.spread))
	busiest := p.load * max(p.skew/float64(next.spread), 1/float64(next.lanes))
	shape := nc.ShapeFor(int(min(max(1.5*busiest, float64(quiet*min(next.quota, baseQuota)/next.lanes)), 3*laneLimit)) + 2*baseQuota)
	next.shape = message.Shape{Subvectors: uint8(len(shape.Subvectors)), Length: uint8(shape.Subvectors[0]), HashBytes: uint8(shape.HashBytes)}

	*p = planner{rate: p.rate, load: p.load, skew: p.skew, latest: next, shortfall: p.shortfall, expected: expected, demands: p.demands[:0]}
	return next
}

func (p *planner) adjustRate(wanted int, strained bool) {
	carried := p.rate * p.latest.length.Seconds()
	switch {
	case strained && float64(max(wanted, p.expected)) > carried/2:
		p.rate = max(0.75*p.rate, leastRate)
	case strained:
	case float64(wanted) > carried:
		p.rate = min(1.1*p.rate+1, mostRate)
	default:
		p.rate += (firstRate - p.rate) / 8
	}
}

func (p *planner) adjustSkew() {
	busiest, largest := 0, 0
	for _, packets := range p.lanes {
		busiest = max(busiest, packets)
	}
	for _, demand := range p.demands {
		largest = max(largest, demand)
	}
	if p.packets > 0 {
		seen := max(float64(busiest*p.latest.spread)/float64(p.packets), float64(largest)/p.load)
		p.skew = min(max(seen, 0.9*p.skew), 1)
	}
}

// powerOfTwo returns the least one that is at least n, up to message.MaxLanes.
func powerOfTwo(n int) int { return min(1<<bits.Len(uint(max(n, 1)-1)), message.MaxLanes) }
