package alert_test

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/necorpia/necorpia/internal/sink/alert"
	"github.com/necorpia/necorpia/internal/sink/monitor/monitortest"
	"github.com/necorpia/necorpia/internal/sink/roster"
	"github.com/necorpia/necorpia/internal/sink/store"
	"github.com/necorpia/necorpia/internal/sink/store/storetest"
	"github.com/necorpia/necorpia/internal/test/need"
	"github.com/necorpia/necorpia/sts"
)

const (
	slot = 10 * time.Second
	// reportEvery is two hello periods of the default slot.
	reportEvery = 32 * slot
)

// A farm drives a roster and an engine, a slot at a time.
type farm struct {
	t       *testing.T
	rules   string
	roster  *roster.Roster
	engine  *alert.Engine
	saved   map[string]*roster.Machine
	now     time.Time
	seq     int64
	arrived []store.Record
	notices []alert.Notice

	// Each node that is up reports, and each of its sensors gives a reading a minute.
	up           map[string][]string
	fault        string
	clockInDoubt bool
}

func newFarm(t *testing.T, rules string) *farm {
	return &farm{
		t:      t,
		rules:  rules,
		roster: roster.New(monitortest.Config(t, rules), nil, 0),
		engine: alert.New(nil),
		saved:  make(map[string]*roster.Machine),
		now:    storetest.Start,
		up:     make(map[string][]string),
	}
}

func (f *farm) addNodes(count int, sensors ...string) {
	for i := range count {
		f.up[fmt.Sprintf("n%02d", i)] = sensors
	}
}

// give has a reading of the given age arrive in the next slot.
func (f *farm) give(node, sensor string, age time.Duration, temperature any) *store.Record {
	f.seq++
	reading := storetest.Reading(f.now.Add(-age), node, sensor, "temperature", temperature)
	f.arrived = append(f.arrived, store.Record{Reading: reading, Seq: f.seq, Stored: f.now})
	return &f.arrived[len(f.arrived)-1]
}

func (f *farm) run(length time.Duration) {
	for range length / slot {
		f.now = f.now.Add(slot)
		reports := f.traffic()
		deaf := f.fault != ""
		if deaf {
			f.arrived = nil
		}
		samples := f.roster.Hear(roster.News{Now: f.now, Elapsed: slot, Records: f.arrived, Reports: reports, Deaf: deaf})
		f.arrived = nil
		facts := alert.Facts{View: f.roster.View(f.now), Samples: samples, Elapsed: slot, Fault: f.fault, ClockInDoubt: f.clockInDoubt}
		f.notices = append(f.notices, f.engine.Judge(facts)...)
	}
}

// traffic gives each node and sensor its own phase.
func (f *farm) traffic() (reports []sts.NodeHealth) {
	since := f.now.Sub(storetest.Start)
	for node, sensors := range f.up {
		if since%reportEvery == 0 {
			reports = append(reports, sts.NodeHealth{Name: node})
		}
		for i, sensor := range sensors {
			phase := time.Duration(int(node[len(node)-1])+2*i) * slot
			if (since+phase)%time.Minute == 0 {
				f.give(node, sensor, slot, 20.0)
			}
		}
	}
	return reports
}

func (f *farm) reload(rules string) {
	f.rules = rules
	f.roster.Configure(monitortest.Config(f.t, rules))
}

// restart takes all state through its saved form.
func (f *farm) restart(down time.Duration) {
	changed, listened := f.roster.Changes()
	maps.Copy(f.saved, throughJSON(f.t, changed))
	f.roster = roster.New(monitortest.Config(f.t, f.rules), throughJSON(f.t, f.saved), listened)
	f.engine = alert.New(throughJSON(f.t, f.engine.Conditions()))
	f.now = f.now.Add(down)
}

func throughJSON[T any](t *testing.T, value T) (copied T) {
	text, err := json.Marshal(value)
	need.NoError(t, err)
	need.NoError(t, json.Unmarshal(text, &copied))
	return copied
}

// expect compares the notices since its last call, each as "state alert node/sensor".
func (f *farm) expect(want ...string) []alert.Notice {
	f.t.Helper()
	var got []string
	for _, n := range f.notices {
		got = append(got, strings.TrimRight(fmt.Sprintf("%s %s %s/%s", n.State, n.Alert, n.Node, n.Sensor), " /"))
	}
	if !slices.Equal(got, want) {
		f.t.Fatalf("after %v: got %q, want %q", f.now.Sub(storetest.Start), got, want)
	}
	notices := f.notices
	f.notices = nil
	return notices
}
