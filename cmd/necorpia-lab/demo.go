package main

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/necorpia/necorpia/internal/lab/medium"
	"github.com/necorpia/necorpia/internal/lab/testbed"
	"github.com/necorpia/necorpia/internal/lab/topology"
	"github.com/necorpia/necorpia/internal/lab/workload"
	"github.com/necorpia/necorpia/internal/sink/store"
	"github.com/necorpia/necorpia/wire"
)

const demoPicture = `A dozen real daemons are running. Each link loses a fifth of its frames.

  sink -  1 -  2 -  3
     |    |    |    |
     4 -  5 -  6 -  7
     |    |    |    |
     8 -  9 - 10 - 11

Each node makes one simulated reading a second, for %v or until Ctrl-C.
Soon a frost comes to the orchard (node 6), and the pump house (node 11) loses its power.
The sink's page is at %s

`

// maxShownBatch bounds the readings fetched each second. The demo makes about a dozen.
const maxShownBatch = 10_000

type demoCommand struct {
	Duration time.Duration `default:"45s" placeholder:"D" help:"How long the nodes make readings (default: ${default})."`
	Loopback bool          `hidden:""` // lets a test take the path of a system without user namespaces
}

func (*demoCommand) Help() string {
	return `It needs no root and no radio, and fails if a reading is missing at the end.

Example:

	necorpia-lab demo --duration 10m`
}

func (c *demoCommand) Validate() error {
	if c.Duration < time.Second {
		return errors.New("--duration must be at least 1s")
	}
	return nil
}

func (c *demoCommand) Run() error {
	links := topology.Grid(4, 3, 0.2)
	config := testbed.Config{
		Links:        links,
		SinkSections: demoSite(links),
		Sinks:        []int{0},
		Seed:         1,
		Slot:         time.Second,
		Forwarding:   wire.Coded,
		Loopback:     c.Loopback,
	}
	return withTestbed(config, func(box medium.Sandbox, t *testbed.Testbed, page string) error {
		database, err := store.OpenReadOnly(t.Path(0, "state"))
		if err != nil {
			return err
		}
		defer database.Close()
		fmt.Printf(demoPicture, c.Duration, page)

		var showing sync.WaitGroup
		shown, stopShowing := context.WithCancel(box.Aborted)
		showing.Go(func() { showArrivals(shown, t, database) })
		showing.Go(func() { showAlerts(shown, t) })
		mesh := troubledMesh{Testbed: t, began: time.Now()}
		outcome, err := playOn(box, t, mesh, workload.Workload{Period: time.Second, Duration: c.Duration})
		stopShowing()
		showing.Wait()
		fmt.Println()
		return report(outcome, err, false)
	})
}

// showArrivals prints, each second, the count and one of the new readings.
func showArrivals(ctx context.Context, t *testbed.Testbed, database *store.Store) {
	var seq int64
	routes := t.Links.Routes(0)
	for second, tick := 1, time.Tick(time.Second); ; second++ {
		select {
		case <-ctx.Done():
			return
		case <-tick:
		}
		records, _ := database.After(ctx, seq, maxShownBatch) // the outcome reports any failure
		if len(records) == 0 {
			continue
		}
		seq = records[len(records)-1].Seq
		r := records[second%len(records)]
		hops := 0
		for node, route := range routes {
			if t.Name(node) == r.Node {
				hops = route.Hops
			}
		}
		fmt.Printf("%3d s %5d stored   %-7s at hop %d: %s %s %v\n",
			second, seq, r.Node, hops, r.Sensor, r.Values[0].Name, r.Values[0].Value)
	}
}
