package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"text/tabwriter"
	"time"

	"github.com/necorpia/necorpia/internal/medium"
	"github.com/necorpia/necorpia/internal/peer"
	"github.com/necorpia/necorpia/internal/printable"
	"github.com/necorpia/necorpia/internal/testbed"
	"github.com/necorpia/necorpia/internal/workload"
)

type compareCommand struct {
	layoutFlags
	Slot      time.Duration `default:"10s" help:"NeCoRPIA's longest slot (default: ${default})."`
	Period    time.Duration `default:"10s" help:"The time between a node's readings (default: ${default})."`
	Warmup    time.Duration `default:"2m" help:"The time before counting starts (default: ${default})."`
	Duration  time.Duration `default:"5m" help:"The time counted (default: ${default})."`
	Aftermath time.Duration `default:"2m" help:"How long to go on with a relay killed; 0 kills none (default: ${default})."`
	Patience  time.Duration `default:"2m" help:"How long to wait for one more reading at the end (default: ${default})."`
	Walk      float64       `placeholder:"M/S" help:"Move all nodes but the sink at this speed, and kill none."`
	JSON      bool          `help:"Print JSON."`
}

func (*compareCommand) Help() string {
	return `Runs NeCoRPIA beside babeld with MQTT at QoS 1, each on its own copy of the links, in real time.
A unicast frame gets up to seven tries, each counted as airtime. It needs babeld and mosquitto.

Example:

	necorpia-lab compare --links links.csv --sink 35`
}

func (c *compareCommand) Validate() error {
	if c.Duration <= 0 || c.Period < 10*time.Millisecond || min(c.Warmup, c.Aftermath, c.Patience) < 0 || len(c.Sink) > 1 {
		return errors.New("give one sink, a --duration above 0, a --period of 10ms or more, and no negative time")
	}
	return checkSlot(c.Slot)
}

func (c *compareCommand) Run() error {
	links, sinks, err := c.build()
	if err != nil {
		return err
	}
	load := workload.Workload{
		Links: links, Sinks: sinks, Seed: c.Seed, Period: c.Period, Warmup: c.Warmup, Duration: c.Duration,
		Patience: c.Patience, Walk: c.Walk, Aftermath: c.Aftermath,
	}
	if c.Walk > 0 {
		if load.Aftermath = 0; links.Places == nil {
			return errors.New("--walk needs places: use a generated layout, not a links file")
		}
	}
	config := testbed.Config{Links: links, Sinks: sinks, Seed: c.Seed, Slot: c.Slot, Unplaced: true}
	return withTestbed(config, func(box medium.Sandbox, ours *testbed.Testbed, _ string) error {
		theirs, err := peer.Start(box.Interrupted, links, sinks[0], c.Seed, filepath.Join(box.Dir, "peer"))
		if err != nil {
			return err
		}
		defer theirs.Close()
		fmt.Fprintf(os.Stderr, "Both meshes are up. This takes %v, and then the wait for late readings.\n", load.Warmup+load.Duration+load.Aftermath)
		var outcomes [2]workload.Outcome
		var failures [2]error
		var playing sync.WaitGroup
		for i, mesh := range []workload.Mesh{ours, theirs} {
			playing.Go(func() { outcomes[i], failures[i] = load.Play(box.Interrupted, box.Interrupted, mesh) })
		}
		playing.Wait()
		return errors.Join(failures[0], failures[1], c.print(outcomes))
	})
}

func (c *compareCommand) print(outcomes [2]workload.Outcome) error {
	if c.JSON {
		return printable.WriteJSON(os.Stdout, map[string]workload.Outcome{"necorpia": outcomes[0], "babeld_mqtt": outcomes[1]})
	}
	table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "\tdelivered\tmedian s\t99th s\tair ms/reading\trecovery s\tnode MB")
	for i, o := range outcomes {
		recovery := fmt.Sprintf("%.0f", o.Recovery)
		if o.Recovery <= 0 {
			recovery = map[bool]string{true: "never", false: "-"}[o.Recovery < 0]
		}
		fmt.Fprintf(table, "%s\t%d of %d\t%.2f\t%.1f\t%.1f\t%s\t%.1f\n", []string{"NeCoRPIA", "babeld + MQTT"}[i],
			o.Stored, o.Sent, o.LatencyP50, o.LatencyP99, o.PerReading, recovery, o.NodeMemory)
	}
	return table.Flush()
}
