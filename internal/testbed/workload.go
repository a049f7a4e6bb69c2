package testbed

import (
	"context"
	"errors"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/necorpia/necorpia/internal/sim"
	"github.com/necorpia/necorpia/sensing"
)

// drainSlots without a new reading stored end the wait for the rest.
const drainSlots = 60

// A Workload has each node that can reach a sink make a reading of four simulated
// values each Period, at its own phase. Those after Warmup are counted.
type Workload struct {
	Period           time.Duration // 0: none
	Warmup, Duration time.Duration // a Duration of 0 lasts until it is stopped
}

// An Outcome is what became of a workload.
type Outcome struct {
	Sent   int `json:"readings"`
	Stored int `json:"delivered"`
	// Held counts all that the sinks hold, the user's own readings too.
	Held int `json:"held"`
	// Airtime is counted on the medium, from the end of the warm-up.
	Airtime    float64 `json:"airtime_s"`
	PerReading float64 `json:"airtime_ms_per_reading"`
	IdealTree  float64 `json:"ideal_tree_ms_per_reading"`
	LatencyP50 float64 `json:"latency_p50_s"`
	LatencyP99 float64 `json:"latency_p99_s"`
	NodeMemory float64 `json:"node_peak_memory_mb"` // of the node that used most
	RowsMixed  uint64  `json:"rows_mixed"`
	Collisions uint64  `json:"index_collisions"`
}

// Simulated returns a reading of a made-up greenhouse.
func Simulated(node int, at time.Time, random *rand.Rand) sensing.Reading {
	wave := math.Sin(float64(at.UnixMilli())/20e3 + float64(node))
	value := func(mean, swing float64) float64 {
		return math.Round((mean+swing*(wave+0.1*random.NormFloat64()))*100) / 100
	}
	return sensing.Reading{Sensor: "simulated", Values: []sensing.Field{
		{Name: "temperature", Value: value(18+float64(node%12)/2, 1)}, {Name: "humidity", Value: value(55, -6)},
		{Name: "light", Value: value(400, 120)}, {Name: "voltage", Value: value(3.1, 0.02)},
	}}
}

// Play runs the workload until its end or until stop ends, then waits for the
// readings to be stored, unless abort ends.
func (t *Testbed) Play(stop, abort context.Context, w Workload) (Outcome, error) {
	if w.Duration > 0 {
		var cancel context.CancelFunc
		stop, cancel = context.WithTimeout(stop, w.Warmup+w.Duration)
		defer cancel()
	}
	var (
		mu       sync.Mutex
		sent     = make(map[sensing.ID]time.Time)
		failure  error
		stations sync.WaitGroup
	)
	counted, routes := time.Now().Add(w.Warmup), sim.Routes(t.Links, t.Sinks)
	for node, route := range routes {
		if route.Next < 0 || w.Period == 0 {
			continue
		}
		stations.Go(func() {
			random := rand.New(rand.NewPCG(t.Seed, uint64(node)))
			for at := time.Now().Add(time.Duration(random.Int64N(int64(w.Period)))); sleepUntil(stop, at); at = at.Add(w.Period) {
				ids, err := t.Send(abort, node, Simulated(node, at, random))
				mu.Lock()
				if err != nil && failure == nil {
					failure = errors.New(t.Name(node) + ": " + err.Error())
				}
				if len(ids) > 0 && !at.Before(counted) {
					sent[ids[0]] = at
				}
				mu.Unlock()
			}
		})
	}
	sleepUntil(stop, counted)
	before := t.Usage()
	<-stop.Done()
	stations.Wait()

	outcome, err := t.drain(abort, sent)
	outcome.Airtime = t.Usage().Since(before).Airtime.Seconds()
	if outcome.Sent > 0 {
		outcome.PerReading = 1e3 * outcome.Airtime / float64(outcome.Sent)
		outcome.IdealTree = 1e3 * sim.IdealTree(routes, float64(t.Slot)/float64(w.Period)).Seconds()
	}
	t.inspect(abort, &outcome)
	return outcome, errors.Join(err, failure)
}

func sleepUntil(ctx context.Context, at time.Time) (reached bool) {
	select {
	case <-ctx.Done():
	case <-time.After(time.Until(at)):
	}
	return ctx.Err() == nil
}

func (t *Testbed) drain(ctx context.Context, sent map[sensing.ID]time.Time) (o Outcome, err error) {
	o.Sent = len(sent)
	for deadline := time.Now().Add(drainSlots * t.Slot); ; {
		records, err := t.Stored(ctx)
		if err != nil {
			return o, err
		}
		latencies := make(map[sensing.ID]float64)
		for _, r := range records {
			if at, ours := sent[r.ID]; ours {
				latencies[r.ID] = r.Stored.Sub(at).Seconds()
			}
		}
		if len(latencies) > o.Stored {
			deadline = time.Now().Add(drainSlots * t.Slot)
		}
		sorted := slices.Sorted(maps.Values(latencies))
		o.Held, o.Stored, o.LatencyP50, o.LatencyP99 = len(records), len(sorted), sim.Quantile(sorted, 0.5), sim.Quantile(sorted, 0.99)
		if o.Stored == o.Sent || time.Now().After(deadline) || !sleepUntil(ctx, time.Now().Add(t.Slot/4)) {
			return o, nil
		}
	}
}

// inspect adds what the daemons that still run can tell.
func (t *Testbed) inspect(ctx context.Context, o *Outcome) {
	for node, process := range t.processes {
		if t.IsSink(node) {
			status, _ := t.SinkStatus(ctx, node)
			o.Collisions += status.Collisions
			continue
		}
		status, _ := t.NodeStatus(ctx, node)
		o.RowsMixed += status.Counters.RowsMixed
		o.NodeMemory = max(o.NodeMemory, float64(process.PeakMemory())/1e6)
	}
}
