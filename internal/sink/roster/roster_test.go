package roster

import (
	"fmt"
	"testing"
	"time"

	"github.com/necorpia/necorpia/internal/series"
	"github.com/necorpia/necorpia/internal/sink/sinkconfig"
	"github.com/necorpia/necorpia/internal/sink/store"
	"github.com/necorpia/necorpia/internal/sink/store/storetest"
	"github.com/necorpia/necorpia/sensing"
	"github.com/necorpia/necorpia/sts"
)

var start = storetest.Start

func newRoster(nodes ...sinkconfig.Node) *Roster {
	return New(&sinkconfig.Config{Slot: 10 * time.Second, Nodes: nodes}, nil, 0)
}

func record(seq int64, at time.Time, node, sensor string, values ...any) store.Record {
	return store.Record{Reading: storetest.Reading(at, node, sensor, values...), Seq: seq, Stored: at}
}

func hear(r *Roster, now time.Time, records ...store.Record) []Sample {
	return r.Hear(News{Now: now, Elapsed: time.Second, Records: records})
}

func TestEachValueKeepsItsOwnLatestReading(t *testing.T) {
	r := newRoster()
	hear(r, start, record(1, start, "a", "", "temperature", 1.0, "humidity", 2.0))
	later := start.Add(time.Minute)
	samples := hear(r, later, record(2, later, "a", "", "temperature", 3.0), record(3, start.Add(-time.Minute), "a", "", "humidity", 4.0))
	values := r.View(later).Find("a").Sensors[0].Values
	if fmt.Sprint(values) != "map[humidity:1 temperature:2]" || len(samples) != 1 {
		t.Errorf("the latest are %v, and the samples %v", values, samples)
	}
}

func TestTaggedSeriesAreSensorsOfTheirOwn(t *testing.T) {
	r := newRoster()
	for _, cpu := range []string{"cpu0", "cpu1"} {
		tagged := record(1, start, "a", "cpu", "cpu", cpu, "idle", 99.0)
		series.Mark(&tagged.Reading, []string{"cpu"})
		hear(r, start, tagged)
	}
	sensors := r.View(start).Find("a").Sensors
	if len(sensors) != 2 || sensors[1].Name != "cpu,cpu=cpu1" || len(sensors[1].Values) != 1 {
		t.Errorf("got %+v", sensors)
	}
}

func TestASensorIsSilentByItsOwnPace(t *testing.T) {
	r := newRoster()
	now := start
	for minute := range 200 {
		now = start.Add(time.Duration(minute) * time.Minute)
		if minute%60 == 30 {
			hear(r, now, record(1, now, "a", "hourly", "x", 1.0))
		}
		if minute < 180 {
			hear(r, now, record(1, now, "a", "dead", "x", 1.0))
		}
		hear(r, now, record(1, now, "a", "live", "x", 1.0))
	}
	var states []State
	for _, s := range r.View(now).Find("a").Sensors {
		states = append(states, s.State)
	}
	if fmt.Sprint(states) != "[silent ok ok]" || r.View(now.Add(13*time.Minute)).Find("a").State != Silent {
		t.Errorf("dead, hourly and live are %v, or the node never turns silent", states)
	}
}

func TestANodeJoinsTheMachinesThatItReplaced(t *testing.T) {
	r := newRoster(sinkconfig.Node{Name: "new", Was: []string{"old"}})
	placed := record(1, start, "old", "air", "x", 1.0)
	placed.Position = &sensing.Position{Lat: 48, Lon: 2}
	hear(r, start, placed, record(2, start, "old", "soil", "x", 1.0))
	later := start.Add(time.Hour)
	samples := hear(r, later, record(3, later, "new", "air", "x", 2.0))
	view := r.View(later)
	n := view.Nodes[0]
	if len(view.Nodes) != 1 || n.State != OK || n.Position.Lat != 48 || samples[0].Node != "new" {
		t.Fatalf("got %+v", view.Nodes)
	}
	if n.Sensors[0].Values["x"] != 3 || n.Sensors[1].State != Retired {
		t.Errorf("got %+v", n.Sensors)
	}
}

func TestNextHopsAreRememberedByName(t *testing.T) {
	r := newRoster()
	for _, report := range []sts.NodeHealth{
		{Name: "leaf", ID: "0002", NextHop: "0001"},
		{Name: "relay", ID: "0001", NextHop: "aaaa"},
		{Name: "relay", ID: "0009", NextHop: "aaaa"}, // it has restarted
	} {
		r.Hear(News{Now: start, Reports: []sts.NodeHealth{report}, SinkID: "aaaa"})
	}
	view := r.View(start)
	if view.Find("leaf").Report.Via != "relay" || !view.Find("relay").Report.ViaSink {
		t.Errorf("got %+v and %+v", view.Find("leaf").Report, view.Find("relay").Report)
	}
}

func TestTheRosterIsBounded(t *testing.T) {
	r := newRoster()
	var flood []store.Record
	for i := range maxMachines + 10 {
		flood = append(flood, record(1, start, fmt.Sprint(i), "", "x", 1.0))
	}
	hear(r, start, flood...)
	flood = nil
	for i := range 2 * max(maxSensors, maxValues) {
		name := fmt.Sprint(i)
		flood = append(flood, record(1, start, "many sensors", name, "x", 1.0), record(1, start, "many values", "", name, 1.0))
	}
	hear(r, start, flood...)
	view := r.View(start)
	sensors := len(view.Find("many sensors").Sensors)
	values := len(view.Find("many values").Sensors[0].Values)
	if len(view.Nodes) != maxMachines || sensors != maxSensors || values != maxValues {
		t.Errorf("%d nodes, %d sensors, %d values", len(view.Nodes), sensors, values)
	}
}
