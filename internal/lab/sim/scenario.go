package sim

import (
	"context"
	"errors"
	"math"
	"slices"
	"time"

	"github.com/necorpia/necorpia/internal/lab/topology"
)

// The drain ends once patienceSlots slots have passed with no new reading stored.
const patienceSlots = 120

// timelySlots is the latency, in slots, that Result.WithinThree counts up to.
const timelySlots = 3

// churnDownDivisor makes a power cut last a tenth of the mean time between cuts.
const churnDownDivisor = 10

// uselessLink is the cost of a link with one round trip in a hundred. A node
// whose route costs that much more than before counts as cut off.
const uselessLink = 100

// A Scenario is a world and its workload: each node that can reach a sink makes
// a reading each Period, at its own phase. Those made after Warmup are counted.
type Scenario struct {
	Config
	Period           time.Duration // 0: no readings
	Warmup, Duration time.Duration

	Walk    float64       // metres a second; needs places
	Voronoi bool          // sinks serve their cells, and nodes know where they are
	Churn   time.Duration // the mean time between a node's power cuts, which last a tenth of it

	// These happen halfway through the counted time.
	KillRelays float64 // this share of the relays dies; nodes that it cuts off stop sensing
	Surge      int     // each node makes this many readings each Period from then on
	Backlog    int     // the farthest node comes back from an outage with this many readings
}

// A Result is a scenario's figures, over the counted readings.
type Result struct {
	Nodes     int `json:"nodes"` // that make readings
	Readings  int `json:"readings"`
	Delivered int `json:"delivered"`
	// Stranded counts the undelivered readings of nodes that KillRelays killed or cut off.
	Stranded int `json:"stranded,omitempty"`
	Repeats  int `json:"repeats"` // further arrivals of stored readings

	Airtime   float64 `json:"airtime_ms_per_reading"`
	IdealTree float64 `json:"ideal_tree_ms_per_reading"`
	Spent     Spent   `json:"airtime_shares"`
	Datagrams float64 `json:"datagrams_per_node_per_slot"`

	// Latencies are of delivered readings, but for those of the Backlog.
	LatencyP50  float64 `json:"latency_p50_s"`
	LatencyP99  float64 `json:"latency_p99_s"`
	LatencyMax  float64 `json:"latency_max_s"`
	WithinThree float64 `json:"share_within_three_slots"`
	// FirstTry is the share of readings that were stored before they entered a second slot.
	FirstTry float64 `json:"share_first_try"`
	// Recovery is the slots from the halfway event until 99% of the readings then
	// waiting were stored, or for a Backlog all of it.
	Recovery float64 `json:"recovery_slots,omitempty"`

	RowsSent   uint64 `json:"rows_sent"`
	RowsMixed  uint64 `json:"rows_mixed"`
	Collisions uint64 `json:"index_collisions"`
}

// Spent is what the air went on, as shares of it.
type Spent struct {
	Rows    float64 `json:"rows"`
	Headers float64 `json:"headers"`
	Acks    float64 `json:"acks"`
	Other   float64 `json:"other"`
}

// A trial is a scenario under way.
type trial struct {
	Scenario
	*World
	routes   []topology.Route
	stranded []bool
	backlog  map[*Fate]bool
	rate     int // The readings that a node makes each Period.
}

// Run plays the scenario, then lets the mesh drain. Airtime counts every datagram
// from the end of the warm-up until the last reading is stored.
func (s Scenario) Run(ctx context.Context, progress func(done float64)) (Result, error) {
	t, err := s.begin()
	if err != nil {
		return Result{}, err
	}
	slot := s.Sink.Slot
	end := s.Warmup + s.Duration
	t.RunFor(s.Warmup)
	before := t.Usage()
	for t.now < end && ctx.Err() == nil {
		t.RunFor(min(slot, end-t.now))
		progress(float64(t.now) / float64(end))
	}
	counted := t.Usage().Since(before)
	used := t.Usage()
	for quiet := 0; quiet < patienceSlots && t.awaited() && ctx.Err() == nil; {
		stored := t.Stored
		t.RunFor(slot)
		if t.Stored > stored {
			quiet = 0
			used = t.Usage()
		} else {
			quiet++
		}
	}
	result := t.measure(used.Since(before))
	result.Datagrams = float64(counted.Datagrams) / float64(len(t.Hosts)) / (float64(s.Duration) / float64(slot))
	return result, errors.Join(ctx.Err(), t.Err())
}

func (s Scenario) begin() (*trial, error) {
	if (s.Walk > 0 || s.Voronoi) && s.Links.Places == nil {
		return nil, errors.New("walking and Voronoi cells need places: use a generated layout, not a links file")
	}
	if s.Voronoi {
		s.Areas = voronoiCells(s.Links.Places, s.Sinks)
	}
	world, err := New(s.Config)
	if err != nil {
		return nil, err
	}
	t := &trial{
		Scenario: s,
		World:    world,
		routes:   Routes(s.Links, s.Sinks),
		stranded: make([]bool, len(world.Hosts)),
		backlog:  make(map[*Fate]bool),
		rate:     1,
	}
	end := s.Warmup + s.Duration
	for i, h := range t.Hosts {
		if s.Voronoi {
			h.Place(PositionOf(s.Links.Places[i]))
		}
		if t.routes[i].Next < 0 {
			continue
		}
		if s.Period > 0 {
			t.Every(t.Within(s.Period), s.Period, end, func() {
				for n := 0; n < t.rate && !t.stranded[i]; n++ {
					h.Sense()
				}
			})
		}
		if s.Churn > 0 {
			t.churn(h, end)
		}
	}
	if s.Walk > 0 {
		t.walk(s.Walk, s.Voronoi)
	}
	t.At(t.halfway(), func() { t.rate = max(s.Surge, 1) })
	if s.KillRelays > 0 {
		t.At(t.halfway(), t.killRelays)
	}
	if s.Backlog > 0 {
		t.planBacklog()
	}
	return t, nil
}

func (t *trial) halfway() time.Duration { return t.Warmup + t.Duration/2 }

func (t *trial) churn(h *Host, end time.Duration) {
	if at := t.now + time.Duration(t.random.ExpFloat64()*float64(t.Churn)); at < end {
		t.At(at, func() {
			h.CutPower()
			t.At(t.now+t.Churn/churnDownDivisor, func() {
				h.Start()
				t.churn(h, end)
			})
		})
	}
}

func (t *trial) killRelays() {
	parents := make(map[string]bool)
	for _, h := range t.Hosts {
		if h.Node != nil {
			if route := h.Node.Status(h.Uptime()).Route; route != nil {
				parents[route.NextHop] = true
			}
		}
	}
	relays := slices.DeleteFunc(slices.Clone(t.Hosts), func(h *Host) bool {
		return h.Node == nil || !parents[h.Node.Status(h.Uptime()).ID]
	})
	t.random.Shuffle(len(relays), func(i, j int) { relays[i], relays[j] = relays[j], relays[i] })
	left := &topology.Links{Names: t.Links.Names, Delivery: slices.Clone(t.Links.Delivery)}
	for _, h := range relays[:int(math.Ceil(t.KillRelays*float64(len(relays))))] {
		h.CutPower()
		left.Delivery[h.index] = make([]float64, len(t.Hosts))
	}
	for i, route := range Routes(left, t.Sinks) {
		t.stranded[i] = !route.Reaches() || route.Cost > t.routes[i].Cost+uselessLink
	}
}

func (t *trial) planBacklog() {
	far := t.Sinks[0]
	for i, route := range t.routes {
		if route.Reaches() && route.Cost > t.routes[far].Cost {
			far = i
		}
	}
	t.At(t.halfway(), func() {
		h := t.Hosts[far]
		h.Kill()
		h.Start()
		for range t.Backlog {
			t.backlog[h.Sense()] = true
		}
	})
}

// awaited reports whether a counted reading can still arrive.
func (t *trial) awaited() bool {
	return slices.ContainsFunc(t.Fates, func(f *Fate) bool {
		return !f.IsStored() && f.Made >= t.Warmup && !t.stranded[f.Host]
	})
}

func (t *trial) measure(used Usage) Result {
	r := Result{Repeats: t.Repeats}
	var latencies, recoveries []float64
	firstTries := 0
	for _, f := range t.Fates {
		if f.Made < t.Warmup {
			continue
		}
		r.Readings++
		if !f.IsStored() {
			if t.stranded[f.Host] {
				r.Stranded++
			}
			continue
		}
		r.Delivered++
		if !f.Reentered {
			firstTries++
		}
		if latency := f.Arrived - f.Made; !t.backlog[f] {
			latencies = append(latencies, latency.Seconds())
		}
		if f.Made <= t.halfway()+t.Period && f.Arrived > t.halfway() {
			recoveries = append(recoveries, float64(f.Arrived-t.halfway())/float64(t.Sink.Slot))
		}
	}
	slices.Sort(latencies)
	slices.Sort(recoveries)
	r.LatencyP50 = Quantile(latencies, 0.5)
	r.LatencyP99 = Quantile(latencies, 0.99)
	r.LatencyMax = Quantile(latencies, 1)
	switch {
	case t.Backlog > 0:
		r.Recovery = Quantile(recoveries, 1)
	case t.KillRelays > 0 || t.Surge > 0:
		r.Recovery = Quantile(recoveries, 0.99)
	}
	if expected := r.Readings - len(t.backlog) - r.Stranded; expected > 0 {
		timely, _ := slices.BinarySearch(latencies, timelySlots*t.Sink.Slot.Seconds())
		r.WithinThree = float64(timely) / float64(expected)
	}
	if total := float64(used.Total()); total > 0 {
		r.Spent = Spent{
			Rows:    float64(used.Rows) / total,
			Headers: float64(used.Headers) / total,
			Acks:    float64(used.Acks) / total,
			Other:   float64(used.Other) / total,
		}
	}
	if r.Readings > 0 {
		r.FirstTry = float64(firstTries) / float64(r.Readings)
		r.Airtime = milliseconds(used.Total()) / float64(r.Readings)
		r.IdealTree = milliseconds(IdealTree(t.routes, float64(t.Sink.Slot)/float64(max(t.Period, 1))))
	}
	t.countRows(&r)
	return r
}

func (t *trial) countRows(r *Result) {
	for i, h := range t.Hosts {
		if t.routes[i].Next >= 0 {
			r.Nodes++
		}
		if h.Node != nil {
			counters := h.Node.Status(h.Uptime()).Counters
			r.RowsSent += counters.RowsSent
			r.RowsMixed += counters.RowsMixed
		}
		if h.Sink != nil {
			r.Collisions += h.Sink.Status(h.Uptime()).Collisions
		}
	}
}

func milliseconds(d time.Duration) float64 { return float64(d) / float64(time.Millisecond) }

// Quantile returns the least value that a share q of a sorted list does not exceed.
func Quantile(sorted []float64, q float64) float64 {
	if len(sorted) == 0 {
		return 0
	}
	return sorted[max(0, int(math.Ceil(q*float64(len(sorted))))-1)]
}
