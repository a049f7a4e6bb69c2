package sim

import (
	"flag"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/necorpia/necorpia/internal/lab/topology"
	"github.com/necorpia/necorpia/sensing"
	"github.com/necorpia/necorpia/sts"
	"github.com/necorpia/necorpia/wire"
)

const slot = 10 * time.Second

var days = flag.Int("days", 1, "how long the test of growth runs, in simulated days")

func configOf(links *topology.Links) Config {
	return Config{Links: links, Sinks: []int{0}, Seed: 1, Sink: sts.SinkConfig{Slot: slot, Forwarding: wire.Coded}}
}

func settled(t *testing.T, c Config) *World {
	t.Helper()
	w, err := New(c)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := w.Err(); err != nil {
			t.Error(err)
		}
	})
	w.RunFor(5 * slot)
	return w
}

func senseAll(w *World) {
	for _, h := range w.Hosts {
		h.Sense()
	}
}

func drainWithin(t *testing.T, w *World, slots int) {
	t.Helper()
	for range slots {
		if w.Pending() > 0 {
			w.RunFor(slot)
		}
	}
	if w.Pending() > 0 || w.Stored != len(w.Fates) {
		t.Fatalf("after %d slots, %d readings wait and %d of %d are stored", slots, w.Pending(), w.Stored, len(w.Fates))
	}
}

func play(t *testing.T, c Config, change func(*Scenario)) Result {
	t.Helper()
	s := Scenario{Config: c, Period: c.Sink.Slot, Warmup: 10 * c.Sink.Slot, Duration: 20 * c.Sink.Slot}
	change(&s)
	result, err := s.Run(t.Context(), func(float64) {})
	if err != nil {
		t.Fatal(err)
	}
	if !s.Flood && result.Delivered+result.Stranded != result.Readings {
		t.Errorf("%d of %d readings are delivered", result.Delivered, result.Readings)
	}
	return result
}

func nodeStatus(h *Host) sts.NodeStatus { return h.Node.Status(h.Uptime()) }
func sinkStatus(h *Host) sts.SinkStatus { return h.Sink.Status(h.Uptime()) }

func TestGuidedIsPromptAndThrifty(t *testing.T) {
	t.Parallel()
	c := configOf(topology.Random(40, 7))
	c.Sink.Forwarding = wire.Guided
	guided := play(t, c, func(*Scenario) {})
	broadcast := play(t, c, func(s *Scenario) { s.Sink.Forwarding = wire.Broadcast })
	if guided.Readings != 39*20 || guided.WithinThree < 0.99 {
		t.Errorf("%d readings, %v of them within three slots", guided.Readings, guided.WithinThree)
	}
	if guided.Airtime > 2.5*guided.IdealTree || guided.Airtime > broadcast.Airtime/2 {
		t.Errorf("%.1f ms a reading, against the ideal tree's %.1f and broadcast's %.1f", guided.Airtime, guided.IdealTree, broadcast.Airtime)
	}
	if broadcast.RowsMixed < broadcast.RowsSent/2 || broadcast.Collisions == 0 {
		t.Errorf("broadcast mixed %d of %d rows, and resolved %d collisions", broadcast.RowsMixed, broadcast.RowsSent, broadcast.Collisions)
	}
	if again := play(t, c, func(*Scenario) {}); again != guided {
		t.Errorf("the same seed gave %+v, then %+v", guided, again)
	}
}

func TestImmediateForwardingWaitsForNoSlot(t *testing.T) {
	t.Parallel()
	c := configOf(topology.Random(40, 7))
	c.Sink.Forwarding = wire.Guided
	gathered := play(t, c, func(*Scenario) {})
	c.Sink.Forwarding = wire.GuidedImmediate
	calm := play(t, c, func(*Scenario) {})
	if calm.LatencyP50 > 0.1 || calm.LatencyP99 > 2 || calm.Airtime > 2.5*gathered.Airtime {
		t.Errorf("at once: %+v\nin waves: %+v", calm, gathered)
	}
	// More readings than the first quota, on a channel that could not carry each alone.
	busy := play(t, c, func(s *Scenario) { s.Period, s.Duration = slot/15, 10*slot })
	if busy.LatencyP50 > slot.Seconds()/5 || busy.WithinThree < 0.99 || busy.Airtime > 0.8*calm.Airtime {
		t.Errorf("busy: %+v\ncalm: %+v", busy, calm)
	}
}

func TestLateAcksAreNotTakenForLosses(t *testing.T) {
	t.Parallel()
	c := configOf(topology.Grid(4, 4, 0.2))
	prompt, slow := play(t, c, func(*Scenario) {}), play(t, c, func(s *Scenario) { s.Radio.Lag = 100 * time.Millisecond })
	if slow.Airtime > 1.5*prompt.Airtime {
		t.Errorf("%.1f ms a reading with slow hosts, and %.1f without", slow.Airtime, prompt.Airtime)
	}
}

func TestIdleMeshIsQuiet(t *testing.T) {
	t.Parallel()
	for _, links := range []*topology.Links{topology.Random(40, 3), topology.Grid(5, 5, 0.5)} {
		if r := play(t, configOf(links), func(s *Scenario) { s.Period, s.Duration = 0, 64*slot }); r.Datagrams > 1 || r.Datagrams == 0 {
			t.Errorf("%.2f datagrams a node in each slot", r.Datagrams)
		}
	}
}

func TestHardshipsLoseNothing(t *testing.T) {
	for name, change := range map[string]func(*Scenario){
		"immediate broadcast": func(s *Scenario) { s.Sink.Forwarding = wire.BroadcastImmediate },
		"bursty loss":         func(s *Scenario) { s.Radio.Burst = 300 * time.Millisecond },
		"walking":             func(s *Scenario) { s.Walk = 4 },
		"churn":               func(s *Scenario) { s.Churn = 10 * slot },
		"dying relays":        func(s *Scenario) { s.KillRelays = 0.2 },
		"surge":               func(s *Scenario) { s.Surge = 20 },
		"small buffers":       func(s *Scenario) { s.Sink.BufferRows = 2 },
		"two sinks, walking":  func(s *Scenario) { s.Sinks, s.Voronoi, s.Walk = []int{0, 1}, true, 3 },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			if r := play(t, configOf(topology.Random(20, 2)), change); r.Delivered < 250 {
				t.Errorf("only %d readings", r.Delivered)
			}
		})
	}
}

func TestBacklogDoesNotHoldUpFreshReadings(t *testing.T) {
	t.Parallel()
	r := play(t, configOf(topology.Grid(4, 3, 0.2)), func(s *Scenario) { s.Backlog = 3000 })
	if r.WithinThree < 0.99 || r.Recovery > 20 {
		t.Errorf("%v of the fresh readings came within three slots; the backlog took %.1f slots", r.WithinThree, r.Recovery)
	}
}

func TestSinkAdaptsToLoadAndSharesItFairly(t *testing.T) {
	t.Parallel()
	c := configOf(topology.Grid(3, 2, 0.1))
	c.Sink.Slot = 4 * slot
	w := settled(t, c)
	w.RunFor(40 * slot)
	last := func() sts.SlotHealth { slots := sinkStatus(w.Hosts[0]).Slots; return slots[len(slots)-1] }
	calm, near, far := last(), w.Hosts[1], w.Hosts[5]
	for range 4000 {
		near.Sense()
		far.Sense()
	}
	w.RunFor(12 * slot)
	if busy := last(); busy.Length >= calm.Length || busy.Lanes <= calm.Lanes || busy.HeaderBits <= calm.HeaderBits {
		t.Errorf("a calm slot is %+v, and a busy one %+v", calm, busy)
	}
	if sentNear, sentFar := 4000-near.Pending(), 4000-far.Pending(); sentFar < 500 || sentNear > 2*sentFar {
		t.Errorf("the near node has delivered %d, and the far one %d", sentNear, sentFar)
	}
	drainWithin(t, w, 100)
	w.RunFor(120 * slot)
	if after := last(); after.Length != calm.Length || after.Lanes != 1 || after.HeaderBits > calm.HeaderBits {
		t.Errorf("a calm slot was %+v, and now is %+v", calm, after)
	}
}

func TestOneWayLinksAreNotTrusted(t *testing.T) {
	t.Parallel()
	links := topology.Line(5, 0.1)
	for node := 2; node < 5; node++ {
		links.Delivery[0][node] = 1 // all hear the sink, which hears only its neighbour
	}
	w := settled(t, configOf(links))
	for range 20 {
		senseAll(w)
		w.RunFor(slot)
	}
	drainWithin(t, w, 10)
	if route := nodeStatus(w.Hosts[4]).Route; route.Hops != 4 {
		t.Errorf("the far node's route is %+v", route)
	}
}

func TestAirtimeIsCapped(t *testing.T) {
	t.Parallel()
	w := settled(t, configOf(topology.Line(2, 0)))
	node := w.Hosts[1]
	c := node.NodeConfig()
	c.AirtimeShare = 0.005
	if err := node.Node.Reconfigure(c); err != nil {
		t.Fatal(err)
	}
	for range 5000 {
		node.Sense()
	}
	w.RunFor(20 * slot)
	if used, cap := nodeStatus(node).Counters.Airtime, 0.005*22*slot.Seconds(); used > cap || used < cap/3 {
		t.Errorf("%.2f s of air, under a cap of %.2f", used, cap)
	}
}

func TestReadingsFollowTheirNodeBetweenAreas(t *testing.T) {
	for _, mode := range []wire.Forwarding{wire.Coded, wire.Guided, wire.GuidedImmediate} {
		t.Run(mode.String(), func(t *testing.T) {
			t.Parallel()
			moveBetweenAreas(t, mode)
		})
	}
}

func moveBetweenAreas(t *testing.T, mode wire.Forwarding) {
	place := func(x float64) *sensing.Position { return PositionOf(topology.Point{X: x}) }
	c := configOf(topology.Line(5, 0.1))
	c.Sinks, c.Sink.Forwarding = []int{0, 4}, mode
	c.Areas = []wire.Area{
		{Kind: wire.Circle, Points: []sensing.Position{*place(0)}, Radius: 100},
		{Kind: wire.Polygon, Points: []sensing.Position{{Lat: 48.69, Lon: place(200).Lon}, {Lat: 48.71, Lon: place(200).Lon}, *place(400)}},
	}
	c.Sink.Sensing = wire.Sensing{Period: time.Minute, Sensors: []string{"bme280"}}
	w := settled(t, c)
	mover := w.Hosts[2]
	for _, step := range []struct {
		x    float64
		sink int
	}{{50, 0}, {250, 4}, {60, 0}} {
		mover.Place(place(150)) // in neither area
		fate := mover.Sense()
		if w.RunFor(6 * slot); fate.IsStored() || mover.Node.Sensing().Period != 0 {
			t.Fatal("a node outside every area took part")
		}
		mover.Place(place(step.x))
		if drainWithin(t, w, 8); fate.Sink != step.sink || !slices.Equal(mover.Node.Sensing().Sensors, []string{"bme280"}) {
			t.Errorf("at %v m the reading went to sink %d, with the wish %+v", step.x, fate.Sink, mover.Node.Sensing())
		}
	}
	for node, sink := range map[int]int{1: 0, 3: 4} {
		fate := w.Hosts[node].Sense()
		if drainWithin(t, w, 8); fate.Sink != sink {
			t.Errorf("node %d has no position, and chose sink %d", node, fate.Sink)
		}
	}
}

func TestLargestReadingComesOutWhole(t *testing.T) {
	t.Parallel()
	w := settled(t, configOf(topology.Line(4, 0.3)))
	for _, size := range []int{200, 215, 216, 217, 218, 219, 220, 221, 222, 4096, sensing.MaxPayload - 40} {
		w.Hosts[3].Accept(sensing.Reading{Values: []sensing.Field{{Name: "text", Value: strings.Repeat("\x00", size)}}})
	}
	drainWithin(t, w, 20) // the audit compares the values
}

func TestTimesAreTheSinksWhateverANodesClockSays(t *testing.T) {
	t.Parallel()
	links := topology.Line(7, 0.2)
	w := settled(t, configOf(links))
	far := w.Hosts[6]
	cutOff := func() { w.SetDelivery(append(slices.Clone(topology.Line(6, 0.2).Delivery), nil)) }

	cutOff()
	far.CutPower()
	far.WallError = -Epoch.Sub(time.Unix(0, 0))
	far.Start()
	lost := far.Sense() // a reboot follows before any sink is heard
	far.CutPower()
	far.Start()
	for _, jump := range []time.Duration{0, 900 * time.Hour, -30 * time.Hour} {
		far.WallError += jump
		far.Sense()
		w.RunFor(time.Hour)
	}
	// The node learns the time and loses power with its readings still on disk.
	w.Hosts[0].DiskFull = true
	w.SetDelivery(links.Delivery)
	w.RunFor(8 * slot)
	far.CutPower()
	w.Hosts[0].Kill()
	w.Hosts[0].DiskFull = false
	w.Hosts[0].Start()
	far.Start()
	w.RunFor(5 * time.Hour) // clocks drift apart
	far.WallError = time.Hour
	far.Sense()
	drainWithin(t, w, 20)

	for i, fate := range w.Fates {
		off := fate.Reading.Time.Sub(Epoch.Add(fate.Made)).Abs()
		if fate.Reading.Uncertain != (fate == lost) || fate != lost && off > time.Second {
			t.Errorf("reading %d is off by %v; uncertain: %v", i, off, fate.Reading.Uncertain)
		}
	}
}

func TestNodesComeBackToAReinstalledSink(t *testing.T) {
	t.Parallel()
	for seed := range uint64(6) {
		c := configOf(topology.Grid(5, 3, 0.2))
		c.Seed = seed
		w := settled(t, c)
		w.RunFor(time.Duration(20+3*seed) * slot)
		sink := w.Hosts[0]
		if sink.WallError = -24 * time.Hour; seed%3 > 0 {
			sink.CutPower()
			sink.Start()
		}
		if seed%3 == 2 {
			w.RunFor(8 * slot) // the nodes must notice even with nothing to send
		}
		senseAll(w)
		w.RunFor(map[bool]time.Duration{false: 10 * slot, true: 2 * slot}[seed%3 == 2])
		if w.Stored != len(w.Fates) {
			t.Errorf("seed %d: %d of %d readings are stored ten slots later", seed, w.Stored, len(w.Fates))
		}
		drainWithin(t, w, 10)
	}
}

func TestClonesLoseNothingAndShareNoNonce(t *testing.T) {
	t.Parallel()
	w := settled(t, configOf(topology.Grid(3, 2, 0.2)))
	nonces := make(map[string]bool)
	w.Tap(func(_ int, datagram []byte) {
		nonce := string(datagram[3:15])
		if nonces[nonce] {
			t.Errorf("the nonce %x is used twice", nonce)
		}
		nonces[nonce] = true
	})
	for range 30 {
		w.Hosts[1].Sense()
	}
	for _, clone := range w.Hosts[2:] {
		clone.CloneFrom(w.Hosts[1])
		clone.Start()
	}
	senseAll(w)
	if drainWithin(t, w, 15); w.Stored != 35 || w.Repeats == 0 {
		t.Errorf("%d readings are stored, after %d repeats", w.Stored, w.Repeats)
	}
}

func liveHeap() uint64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return stats.HeapAlloc
}

// It is not parallel, since it weighs the whole heap. Allocations stand for work.
func TestLongRunsDoNotGrow(t *testing.T) {
	c := configOf(topology.Grid(3, 2, 0.2))
	c.Sink.Slot = time.Minute
	w := settled(t, c)
	stretch := func() (heap uint64, work float64) {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		for hour := range 3 * *days {
			h := w.Hosts[hour%len(w.Hosts)]
			h.CutPower()
			h.Start()
			w.Every(w.now, time.Minute, w.now+45*time.Minute, func() { senseAll(w) })
			w.RunFor(time.Hour)
			drainWithin(t, w, 100)
			w.Fates, w.Stored, w.byID = nil, 0, newAudit().byID
			for _, h := range w.Hosts {
				h.spool.removed = nil
				clear(h.spool.anchors)
			}
		}
		runtime.ReadMemStats(&after)
		return liveHeap(), float64(after.Mallocs - before.Mallocs)
	}
	stretch()
	earlyHeap, earlyWork := stretch()
	for range 5 {
		stretch()
	}
	lateHeap, lateWork := stretch()
	t.Logf("heap %d then %d bytes; %.0f then %.0f allocations", earlyHeap, lateHeap, earlyWork, lateWork)
	if lateHeap > earlyHeap+64<<10 || lateWork > 1.2*earlyWork {
		t.Error("memory or work has grown")
	}
}

func TestIdealTreeOfALine(t *testing.T) {
	// Two links of cost 1/0.64 carry two readings and one.
	want := time.Duration((2*243 + 3*48) / 0.64 / 2 * 8000)
	if got := IdealTree(topology.Line(3, 0.2).Routes(0), 1); (got - want).Abs() > time.Microsecond {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestHiddenSendersCollideAndNeighboursDefer(t *testing.T) {
	for _, hidden := range []bool{true, false} {
		var clock timeline
		heard := 0
		c := channel{time: &clock, random: settled(t, configOf(topology.Line(2, 0))).fork(), radios: make([]radio, 3), onAir: func(int, []byte) {}}
		c.deliver = func(to int, _ []byte) { heard += to & 1 }
		delivery := topology.Line(3, 0).Delivery
		if !hidden {
			delivery[0][2], delivery[2][0] = 1, 1
		}
		c.setDelivery(delivery)
		for range 100 {
			c.send(0, make([]byte, 500))
			c.send(2, make([]byte, 500))
			clock.RunFor(time.Second)
		}
		if hidden && heard > 0 || !hidden && heard < 180 {
			t.Errorf("hidden: %v; the middle node heard %d of 200", hidden, heard)
		}
	}
}

// BenchmarkNodeMemory weighs nodes by ending them all at once, at the busiest
// part of a slot.
func BenchmarkNodeMemory(b *testing.B) {
	for name, size := range map[string][2]int{"100 nodes, 1 sink": {100, 1}, "1000 nodes, 4 sinks": {1000, 4}} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				c := configOf(topology.Random(size[0], 1))
				c.Sinks, c.Sink.Slot = []int{0, 1, 2, 3}[:size[1]], 30*time.Second
				t, err := Scenario{Config: c, Period: c.Sink.Slot, Duration: time.Hour}.begin()
				if err != nil {
					b.Fatal(err)
				}
				t.RunFor(10 * time.Minute)
				before := liveHeap()
				for _, h := range t.Hosts {
					h.Node = nil
				}
				b.ReportMetric(float64(before-liveHeap())/float64(size[0]), "bytes/node")
				runtime.KeepAlive(t)
			}
		})
	}
}
