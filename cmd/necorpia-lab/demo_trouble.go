package main

import (
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/necorpia/necorpia/internal/lab/sim"
	"github.com/necorpia/necorpia/internal/lab/testbed"
	"github.com/necorpia/necorpia/internal/lab/topology"
	"github.com/necorpia/necorpia/internal/sink/alert"
	"github.com/necorpia/necorpia/sensing"
)

// What goes wrong in the demo, and when.
const (
	orchardNode = 6
	// The orchard cools by frostDepth degrees within frostOnset, and thaws in the last frostOnset of each frostCycle.
	frostDepth = 24.0
	frostOnset = 8 * time.Second
	frostCycle = 2 * time.Minute

	pumpNode = 11 // no other node needs it as a relay
	powerCut = 3 * time.Second
)

const demoSections = `
[position]
lat = %.5f
lon = %.5f

[[node]]
name = "node-%d"
label = "Orchard"

[[node]]
name = "node-%d"
label = "Pump house"

[[alert]]
name = "frost"
value = "temperature"
below = 1

[[alert]]
name = "gone"
silent = "10s"
`

// demoSite returns the sink's own sections of the configuration.
func demoSite(links *topology.Links) string {
	sink := sim.PositionOf(links.Places[0])
	return fmt.Sprintf(demoSections, sink.Lat, sink.Lon, orchardNode, pumpNode)
}

// A troubledMesh is a testbed with a frost at one node and a power cut at another.
type troubledMesh struct {
	*testbed.Testbed
	began time.Time
}

// Send implements workload.Mesh.
func (m troubledMesh) Send(ctx context.Context, node int, readings ...sensing.Reading) ([]sensing.ID, error) {
	elapsed := time.Since(m.began)
	if node == pumpNode && elapsed >= powerCut {
		m.cutPower(ctx, node)
		return nil, nil
	}
	if node == orchardNode {
		for _, r := range readings {
			chill(r.Values, elapsed%frostCycle)
		}
	}
	return m.Testbed.Send(ctx, node, readings...)
}

// cutPower kills a node once it holds no reading, since the demo ends before it could come back.
func (m troubledMesh) cutPower(ctx context.Context, node int) {
	status, err := m.NodeStatus(ctx, node)
	if err == nil && status.Pending == 0 {
		m.Process(node).Kill()
	}
}

func chill(values []sensing.Field, inCycle time.Duration) {
	share := float64(min(inCycle, frostCycle-inCycle, frostOnset)) / float64(frostOnset)
	for i, field := range values {
		if degrees, isNumber := field.Value.(float64); isNumber && field.Name == "temperature" {
			values[i].Value = math.Round((degrees-share*frostDepth)*100) / 100
		}
	}
}

// showAlerts prints each alert as it fires.
func showAlerts(ctx context.Context, t *testbed.Testbed) {
	var shown []alert.Notice
	for tick := time.Tick(time.Second); ; {
		select {
		case <-ctx.Done():
			return
		case <-tick:
		}
		status, err := t.SinkStatus(ctx, t.Sinks[0])
		if err != nil {
			continue // the outcome reports a sink that has failed
		}
		for _, firing := range status.Alerts {
			if !slices.ContainsFunc(shown, func(n alert.Notice) bool { return n.Subject == firing.Subject }) {
				fmt.Printf("      ALERT %s\n", firing.Message)
			}
		}
		shown = status.Alerts
	}
}
