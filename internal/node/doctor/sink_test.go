package doctor

import (
	"slices"
	"strings"
	"testing"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/sts"
)

func sinkFinding(t *testing.T, e Evidence) Finding {
	t.Helper()
	findings := Examine(e)
	i := slices.IndexFunc(findings, func(f Finding) bool { return f.Check == "sink" })
	if i < 0 {
		t.Fatalf("got %+v, want a finding on the sink", findings)
	}
	return findings[i]
}

func TestHopLimitIsNamedOnlyWhereItIsTheCause(t *testing.T) {
	var (
		lastWithRoute = sts.Neighbour{Sink: "0001", Hops: message.MaxHops}
		pastTheLimit  = sts.Neighbour{Hops: message.MaxHops + 1}
		nearEnough    = sts.Neighbour{Sink: "0001", Hops: message.MaxHops - 1}
		knowsNoSink   = sts.Neighbour{}
		heardOf       = &sts.Route{InArea: true, SlotLength: 10}
	)
	for name, c := range map[string]struct {
		route      *sts.Route
		neighbours []sts.Neighbour
		want       bool
	}{
		"beside the last node":    {route: heardOf, neighbours: []sts.Neighbour{lastWithRoute}, want: true},
		"farther out":             {neighbours: []sts.Neighbour{knowsNoSink, pastTheLimit}, want: true},
		"with no word of a sink":  {neighbours: []sts.Neighbour{knowsNoSink}},
		"with a nearer neighbour": {route: heardOf, neighbours: []sts.Neighbour{lastWithRoute, nearEnough}},
		"with a route of its own": {route: healthy().Node.Route, neighbours: []sts.Neighbour{pastTheLimit}},
	} {
		e := healthy()
		e.Node.Route = c.route
		e.Node.Neighbours = c.neighbours
		f := sinkFinding(t, e)
		named := f.Level == Fail && strings.Contains(f.Remedy, "add a sink nearer")
		if named != c.want {
			t.Errorf("%s: got %+v, want the hop limit named: %v", name, f, c.want)
		}
	}
}

func TestSinkThatCannotStoreIsAFaultAtTheSink(t *testing.T) {
	e := healthy()
	e.Node.Route.SinkCannotStore = true
	if f := sinkFinding(t, e); f.Level != Fail || !strings.Contains(f.Remedy, "necorpia-sink status") {
		t.Errorf("got %+v, want a failure that points to the sink's status", f)
	}
}

func TestSilenceComesBeforeOldWordOfAFailedDisk(t *testing.T) {
	e := healthy()
	e.Node.Route.SinkCannotStore = true
	e.Node.Route.HeaderAge = 1000
	if f := sinkFinding(t, e); !strings.Contains(f.Remedy, "necorpia-sink runs") {
		t.Errorf("got %+v, want the advice to check that the sink runs", f)
	}
}
