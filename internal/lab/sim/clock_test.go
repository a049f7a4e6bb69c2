package sim

import (
	"fmt"
	"testing"
	"time"

	"github.com/necorpia/necorpia/internal/lab/topology"
	"github.com/necorpia/necorpia/sensing"
	"github.com/necorpia/necorpia/wire"
)

// clockTolerance allows for the hops, and for two hours of drift.
const clockTolerance = 2 * time.Second

var wrongClocks = map[string]time.Duration{
	"two days behind": -48 * time.Hour,
	"a minute behind": -time.Minute,
	"two days ahead":  48 * time.Hour,
	"1970":            time.Unix(0, 0).Sub(Epoch),
}

// wantTimes checks that each stored time is right or marked, and how many are marked.
func wantTimes(t *testing.T, w *World, when string, marked int) {
	t.Helper()
	got, err := w.CheckTimes(clockTolerance)
	if err != nil || got != marked {
		t.Errorf("%s: %d of %d times are marked, want %d; %v", when, got, w.Stored, marked, err)
	}
}

// reboot starts a host again with a clock that is off by that much.
func reboot(h *Host, wallError time.Duration) {
	h.CutPower()
	h.WallError = wallError
	h.Start()
}

// afterAPowerCut returns a mesh whose nodes have rebooted and hold a backlog, and
// whose sink has just started with a wrong clock.
func afterAPowerCut(t *testing.T, c Config, wallError time.Duration) *World {
	w := settled(t, c)
	w.Hosts[0].Kill()
	for _, h := range w.Hosts[1:] {
		reboot(h, -1000*time.Hour)
	}
	for range 10 {
		senseAll(w)
		w.RunFor(5 * time.Minute)
	}
	reboot(w.Hosts[0], wallError)
	return w
}

func smallMesh() Config { return configOf(topology.Grid(3, 2, 0.1)) }

func eachWrongClock(t *testing.T, test func(t *testing.T, wallError time.Duration)) {
	t.Parallel()
	for name, wallError := range wrongClocks {
		t.Run(name, func(t *testing.T) { test(t, wallError) })
	}
}

func TestAWrongClockMarksTimesUntilItIsSet(t *testing.T) {
	eachWrongClock(t, func(t *testing.T, wallError time.Duration) {
		for mode := wire.Forwarding(0); mode.Validate() == nil; mode++ {
			for _, timekeeping := range []Timekeeping{NTP, ByHand} {
				c := smallMesh()
				c.Sink.Forwarding = mode
				w := afterAPowerCut(t, c, wallError)
				w.Hosts[0].Timekeeping = timekeeping
				drainWithin(t, w, 40)
				wantTimes(t, w, fmt.Sprint(mode, " before the step"), len(w.Fates))
				senseAll(w) // These are on their way at the step.
				w.Hosts[0].WallError = 0
				drainWithin(t, w, 40)
				wantTimes(t, w, fmt.Sprint(mode, " after it"), 0)
			}
		}
	})
}

func TestNodesThatKnowTheTimeKeepItFromASinkInDoubt(t *testing.T) {
	eachWrongClock(t, func(t *testing.T, wallError time.Duration) {
		for _, rebooted := range []bool{true, false} {
			w := settled(t, smallMesh())
			w.Hosts[0].WallError = wallError
			if rebooted {
				reboot(w.Hosts[0], wallError)
			}
			for range 20 {
				senseAll(w)
				w.RunFor(slot)
			}
			drainWithin(t, w, 20)
			wantTimes(t, w, "while in doubt", 0)
		}
	})
}

// The nodes date readings by the wrong clock, and deliver them only after it was set.
func TestLateReadingsOfAWrongClockAreCorrected(t *testing.T) {
	eachWrongClock(t, func(t *testing.T, wallError time.Duration) {
		for _, then := range []struct{ nodesReboot, sinkRestarts, sinkReboots bool }{
			{}, {nodesReboot: true}, {sinkReboots: true},
			{nodesReboot: true, sinkRestarts: true}, {nodesReboot: true, sinkReboots: true},
		} {
			c := smallMesh()
			w := afterAPowerCut(t, c, wallError)
			sink := w.Hosts[0]
			drainWithin(t, w, 40)
			w.SetDelivery(make([][]float64, len(w.Hosts)))
			senseAll(w)
			if then.sinkRestarts {
				sink.Kill() // It learns of the step only from its database.
			}
			sink.WallError = 0
			w.RunFor(10 * slot)
			senseAll(w)
			for _, h := range w.Hosts[1:] {
				if then.nodesReboot {
					reboot(h, 0)
				}
			}
			if then.sinkReboots {
				sink.CutPower()
			}
			sink.Start()
			w.SetDelivery(c.Links.Delivery)
			drainWithin(t, w, 40)
			wantTimes(t, w, fmt.Sprintf("%+v", then), 0)
		}
	})
}

func TestTimesOfAClockThatWasNeverSetStayMarked(t *testing.T) {
	eachWrongClock(t, func(t *testing.T, wallError time.Duration) {
		w := afterAPowerCut(t, smallMesh(), wallError)
		drainWithin(t, w, 40)
		marked := len(w.Fates)
		w.Hosts[0].Kill()
		senseAll(w) // The next clock dates these, since their nodes stay up.
		reboot(w.Hosts[0], 0)
		drainWithin(t, w, 40)
		wantTimes(t, w, "in the next boot", marked)
	})
}

func TestARealTimeClockIsBelievedAndCanBeCorrected(t *testing.T) {
	t.Parallel()
	w := afterAPowerCut(t, smallMesh(), 0)
	sink := w.Hosts[0]
	sink.Timekeeping = RTC
	reboot(sink, 0)
	drainWithin(t, w, 40)
	wantTimes(t, w, "with a good one", 0)

	sink.WallError = 100 * time.Hour
	w.RunFor(2 * slot)
	wantTimes(t, w, "after a step that it does not confirm", len(w.Fates))
	sink.WallError = 0
	w.RunFor(2 * slot)
	wantTimes(t, w, "after the step back", 0)

	// Nothing shows that a clock is ahead, until NTP comes.
	w = afterAPowerCut(t, smallMesh(), 0)
	sink = w.Hosts[0]
	sink.Timekeeping = RTC
	sink.RTCError = time.Hour
	reboot(sink, time.Hour)
	drainWithin(t, w, 40)
	if _, err := w.CheckTimes(clockTolerance); err == nil {
		t.Error("the audit missed times that are an hour off")
	}
	sink.Timekeeping = NTP
	sink.WallError = 0
	w.RunFor(2 * slot)
	wantTimes(t, w, "after NTP", 0)
}

func TestANodeBetweenTwoSinksThatDisagree(t *testing.T) {
	t.Parallel()
	for timekeeping, marked := range map[Timekeeping]int{ByHand: 0, RTC: 1} {
		c := configOf(topology.Line(3, 0))
		c.Sinks = []int{0, 2}
		w, err := New(c)
		if err != nil {
			t.Fatal(err)
		}
		right, node, wrong := w.Hosts[0], w.Hosts[1], w.Hosts[2]
		wrong.Timekeeping = timekeeping
		wrong.WallError = time.Hour
		wrong.RTCError = time.Hour
		w.RunFor(slot)
		wrong.Kill()
		w.RunFor(20 * slot)
		right.Kill()
		wrong.Start()
		w.RunFor(20 * slot)
		node.Sense()
		node.Accept(sensing.Reading{Time: Epoch.Add(time.Hour + w.now), Values: []sensing.Field{{Name: "own", Value: true}}})
		drainWithin(t, w, 20)
		wantTimes(t, w, "at the wrong sink", marked)

		wrong.Timekeeping = NTP
		wrong.WallError = 0
		w.RunFor(2 * slot)
		wantTimes(t, w, "once it is set", 0)
	}
}

// clockRun reboots sinks with wrong clocks, sets some of those, and reboots and cuts off nodes.
func clockRun(t *testing.T, seed uint64) {
	const stormy = 120 * slot
	c := configOf(topology.Grid(4, 2, 0.2))
	c.Seed = seed
	c.Sinks = []int{0, 7}[:1+seed%2]
	w := settled(t, c)
	start := w.now
	for range 200 {
		w.At(start+w.Within(stormy), func() { makeReading(w) })
	}
	for range 30 {
		w.At(start+w.Within(stormy), func() {
			h := w.Hosts[w.random.IntN(len(w.Hosts))]
			sink := w.Hosts[c.Sinks[w.random.IntN(len(c.Sinks))]]
			switch w.random.IntN(5) {
			case 0:
				reboot(sink, w.Within(200*time.Hour)-100*time.Hour)
			case 1:
				sink.WallError = 0
			case 2:
				h.Kill()
				w.At(w.now+w.Within(8*slot), h.Start)
			default:
				reboot(h, h.WallError)
			}
			if _, err := w.CheckTimes(clockTolerance); err != nil {
				t.Errorf("seed %d at %v: %v", seed, w.now, err)
			}
		})
	}
	w.RunFor(stormy + 8*slot)
	drainWithin(t, w, 100)
	if _, err := w.CheckTimes(clockTolerance); err != nil {
		t.Errorf("seed %d: %v", seed, err)
	}
}

func TestTimesAreRightOrMarkedUnderClockFaults(t *testing.T) {
	t.Parallel()
	for seed := *firstSeed; seed < *firstSeed+*seeds/3; seed++ {
		clockRun(t, seed)
	}
}
