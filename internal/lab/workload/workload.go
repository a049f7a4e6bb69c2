// Package workload feeds simulated readings to real programs on a medium, and
// measures what becomes of them.
package workload

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/necorpia/necorpia/internal/lab/medium"
	"github.com/necorpia/necorpia/internal/lab/sim"
	"github.com/necorpia/necorpia/internal/lab/topology"
	"github.com/necorpia/necorpia/sensing"
)

const (
	// relayQuietPeriods is how long before its death the relay stops making readings,
	// so that it dies with none of its own to send.
	relayQuietPeriods = 3
	// maxDetour is the most that a spare relay's death may multiply a node's route cost by.
	maxDetour = 3
	// drainPoll is the time between two looks at the sinks while the last readings arrive.
	drainPoll = 250 * time.Millisecond
)

// A Mesh is running programs that carry readings to a sink.
type Mesh interface {
	// Send returns the ids of the readings that the node has accepted.
	Send(ctx context.Context, node int, readings ...sensing.Reading) ([]sensing.ID, error)
	// Arrivals returns when each reading first reached a sink.
	Arrivals(ctx context.Context) (map[sensing.ID]time.Time, error)
	// Processes returns what runs in a node.
	Processes(node int) []*medium.Process
	Usage() medium.Usage
	SetDelivery([][]float64)
	SetBurst(time.Duration)
}

// A rowCounter is a mesh that codes. It counts the rows that its running nodes have sent.
type rowCounter interface {
	Rows(ctx context.Context) (sent, mixed uint64)
}

// A Workload has each node that can reach a sink make a reading of four values
// each Period, at its own phase. Those in the Duration after Warmup are counted.
type Workload struct {
	Links *topology.Links
	Sinks []int
	Seed  uint64

	Period           time.Duration // 0: none
	Warmup, Duration time.Duration // a Duration of 0 lasts until it is stopped
	// The wait for the last readings ends when none has arrived for Patience.
	Patience time.Duration
	// Walk moves all nodes but the sinks, in metres a second.
	Walk float64
	// Burst is how long links stay good or bad; with 0, each frame is lost independently.
	Burst time.Duration
	// Aftermath is how long readings go on after the counted time, with the
	// busiest relay that others can do without killed at its start. Without
	// such a relay there is none.
	Aftermath time.Duration
}

// An Outcome is what became of a workload.
type Outcome struct {
	Sent   int `json:"readings"`
	Stored int `json:"delivered"`
	// Held counts all that the sinks hold, the user's own readings too.
	Held int `json:"held"`
	// Airtime is counted on the medium: over the counted time, or with no
	// warm-up from the start to the last arrival.
	Airtime    float64 `json:"airtime_s"`
	PerReading float64 `json:"airtime_ms_per_reading"`
	// Unicast is the part of PerReading in unicast frames: with routing, what is
	// left without the upkeep of routes.
	Unicast    float64 `json:"unicast_ms_per_reading,omitempty"`
	LatencyP50 float64 `json:"latency_p50_s"`
	LatencyP99 float64 `json:"latency_p99_s"`
	// Recovery lasts from the relay's death until each node that was best served
	// by it has delivered a later reading; -1 if one never did.
	Recovery   float64 `json:"recovery_s,omitempty"`
	NodeMemory float64 `json:"node_peak_memory_mb"` // of the node that used most
	// The rows are counted from the start to the end of the counted time.
	RowsSent  uint64 `json:"rows_sent,omitempty"`
	RowsMixed uint64 `json:"rows_mixed,omitempty"`
}

// simulated returns a reading of a made-up greenhouse.
func simulated(node int, at time.Time, random *rand.Rand) sensing.Reading {
	wave := math.Sin(float64(at.UnixMilli())/20e3 + float64(node))
	value := func(mean, swing float64) float64 {
		return math.Round((mean+swing*(wave+0.1*random.NormFloat64()))*100) / 100
	}
	return sensing.Reading{Sensor: "simulated", Values: []sensing.Field{
		{Name: "temperature", Value: value(18+float64(node%12)/2, 1)},
		{Name: "humidity", Value: value(55, -6)},
		{Name: "light", Value: value(400, 120)},
		{Name: "voltage", Value: value(3.1, 0.02)},
	}}
}

type made struct {
	id   sensing.ID
	node int
	at   time.Time
}

type run struct {
	Workload
	mesh       Mesh
	start, end time.Time // of the counted time
	relay      int       // to be killed; -1 for none
	dependents []int

	mu      sync.Mutex
	made    []made
	failure error
}

// Play runs the workload until its end or until stop ends, then waits for the
// readings to arrive, unless abort ends.
func (w Workload) Play(stop, abort context.Context, mesh Mesh) (Outcome, error) {
	r := &run{Workload: w, mesh: mesh, start: time.Now().Add(w.Warmup), relay: -1}
	r.end = r.start.Add(cmp.Or(w.Duration, math.MaxInt64/2))
	if w.Aftermath > 0 {
		r.relay, r.dependents = busiestSpareRelay(w.Links, w.Sinks)
	}
	if r.relay < 0 {
		r.Aftermath = 0
	}
	stop, cancel := context.WithDeadline(stop, r.end.Add(r.Aftermath))
	defer cancel()
	abort, finish := context.WithCancel(abort)
	var sensors, walking sync.WaitGroup
	defer walking.Wait()
	defer finish()
	mesh.SetBurst(w.Burst)
	if w.Walk > 0 {
		walking.Go(func() { r.walk(abort) })
	}
	for node, route := range sim.Routes(w.Links, w.Sinks) {
		if route.Next >= 0 && w.Period > 0 {
			sensors.Go(func() { r.sense(stop, abort, node) })
		}
	}

	sleepUntil(stop, r.start)
	before := mesh.Usage()
	sleepUntil(stop, r.end)
	used := mesh.Usage()
	memory := r.peakMemory()
	var rowsSent, rowsMixed uint64
	if counter, codes := mesh.(rowCounter); codes {
		rowsSent, rowsMixed = counter.Rows(abort)
	}
	if r.relay >= 0 && stop.Err() == nil {
		for _, process := range mesh.Processes(r.relay) {
			process.Kill()
		}
		silent := slices.Clone(w.Links.Delivery) // its kernel would go on forwarding
		silent[r.relay] = make([]float64, len(silent))
		mesh.SetDelivery(silent)
	}
	<-stop.Done()
	sensors.Wait()
	outcome, err := r.drain(abort)
	if w.Warmup == 0 {
		used = mesh.Usage()
	}
	outcome.Airtime = used.Since(before).Airtime.Seconds()
	outcome.NodeMemory = memory
	outcome.RowsSent = rowsSent
	outcome.RowsMixed = rowsMixed
	outcome.PerReading = 1e3 * outcome.Airtime / float64(max(outcome.Sent, 1))
	outcome.Unicast = 1e3 * used.Since(before).Unicast.Seconds() / float64(max(outcome.Sent, 1))
	return outcome, errors.Join(err, r.failure)
}

func sleepUntil(ctx context.Context, at time.Time) (reached bool) {
	select {
	case <-ctx.Done():
	case <-time.After(time.Until(at)):
	}
	return ctx.Err() == nil
}

func (r *run) walk(ctx context.Context) {
	for walkers := topology.NewWalk(r.Links, r.Sinks, r.Seed); sleepUntil(ctx, time.Now().Add(time.Second)); {
		r.mesh.SetDelivery(walkers.Step(r.Walk))
	}
}

func (r *run) sense(stop, abort context.Context, node int) {
	random := rand.New(rand.NewPCG(r.Seed, uint64(node)))
	last := r.end.Add(r.Aftermath)
	if node == r.relay {
		last = r.end.Add(-relayQuietPeriods * r.Period)
	}
	phase := time.Duration(random.Int64N(int64(r.Period)))
	for at := time.Now().Add(phase); at.Before(last) && sleepUntil(stop, at); at = at.Add(r.Period) {
		ids, err := r.mesh.Send(abort, node, simulated(node, at, random))
		r.mu.Lock()
		if len(ids) > 0 && !at.Before(r.start) {
			r.made = append(r.made, made{id: ids[0], node: node, at: at})
		}
		if err != nil {
			r.failure = cmp.Or(r.failure, fmt.Errorf("node %s: %w", r.Links.Names[node], err))
		}
		r.mu.Unlock()
	}
}

func (r *run) peakMemory() (megabytes float64) {
	for node := range r.Links.Names {
		var bytes int64
		for _, process := range r.mesh.Processes(node) {
			bytes += process.PeakMemory()
		}
		if !slices.Contains(r.Sinks, node) {
			megabytes = max(megabytes, float64(bytes)/1e6)
		}
	}
	return megabytes
}

func (r *run) drain(ctx context.Context) (o Outcome, err error) {
	for deadline := time.Now().Add(r.Patience); ; {
		arrivals, err := r.mesh.Arrivals(ctx)
		if err != nil {
			return o, err
		}
		stored := o.Stored
		o = r.measure(arrivals)
		if o.Stored > stored {
			deadline = time.Now().Add(r.Patience)
		}
		complete := o.Stored == o.Sent && o.Recovery >= 0
		if complete || time.Now().After(deadline) || !sleepUntil(ctx, time.Now().Add(drainPoll)) {
			return o, nil
		}
	}
}

func (r *run) measure(arrivals map[sensing.ID]time.Time) Outcome {
	o := Outcome{Held: len(arrivals)}
	back := make(map[int]float64) // by node: the seconds from the relay's death to a later reading's arrival
	var latencies []float64
	for _, m := range r.made {
		at, arrived := arrivals[m.id]
		if m.at.Before(r.end) {
			o.Sent++
			if arrived {
				latencies = append(latencies, at.Sub(m.at).Seconds())
			}
		} else if since := at.Sub(r.end).Seconds(); arrived {
			back[m.node] = min(since, cmp.Or(back[m.node], since))
		}
	}
	slices.Sort(latencies)
	o.Stored = len(latencies)
	o.LatencyP50 = sim.Quantile(latencies, 0.5)
	o.LatencyP99 = sim.Quantile(latencies, 0.99)
	for _, node := range r.dependents {
		o.Recovery = max(o.Recovery, back[node])
		if back[node] == 0 {
			o.Recovery = -1
			break
		}
	}
	return o
}

// busiestSpareRelay returns the relay that most least-cost routes pass through,
// among those whose loss leaves every node within maxDetour of its cost, and the nodes behind it.
func busiestSpareRelay(links *topology.Links, sinks []int) (relay int, dependents []int) {
	routes := sim.Routes(links, sinks)
	relay = -1
	for candidate := range routes {
		without := &topology.Links{Names: links.Names, Delivery: slices.Clone(links.Delivery)}
		without.Delivery[candidate] = make([]float64, len(routes))
		var behind []int
		spare := routes[candidate].Next >= 0
		for node, detour := range sim.Routes(without, sinks) {
			if node != candidate && detour.Cost > routes[node].Cost {
				behind = append(behind, node)
				spare = spare && detour.Cost <= maxDetour*routes[node].Cost
			}
		}
		if spare && len(behind) > len(dependents) {
			relay = candidate
			dependents = behind
		}
	}
	return relay, dependents
}
