package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/necorpia/necorpia/internal/lab/sim"
	"github.com/necorpia/necorpia/internal/text/printable"
	"github.com/necorpia/necorpia/internal/text/progress"
	"github.com/necorpia/necorpia/sts"
	"github.com/necorpia/necorpia/wire"
)

type simCommand struct {
	layoutFlags
	Protocol   string        `default:"coded" enum:"coded,guided,guided-immediate,broadcast,broadcast-immediate,flood" help:"One of ${enum}; flood is uncoded flooding (default: ${default})."`
	Slot       time.Duration `default:"30s" help:"The longest slot."`
	Period     time.Duration `default:"30s" help:"The time between a node's readings; 0 for none."`
	Warmup     time.Duration `default:"5m" help:"The time before counting starts."`
	Duration   time.Duration `default:"1h" help:"The time counted, which a drain follows."`
	BufferRows int           `placeholder:"N" help:"The rows that a relay keeps of one generation (the paper's G_B)."`
	NoMixing   bool          `help:"Replace each sum of the coded protocol by one of its rows, to show what coding adds."`

	NoCollisions bool          `help:"Let frames overlap unharmed, as in the testbed."`
	Burst        time.Duration `placeholder:"D" help:"Lose frames in bursts of about this length, such as 200ms."`
	Walk         float64       `placeholder:"M/S" help:"Move all nodes but the sinks at this speed."`
	Voronoi      bool          `help:"Give each sink its Voronoi cell, and each node its position."`
	Churn        time.Duration `placeholder:"D" help:"Cut each node's power about this often, for a tenth as long."`
	KillRelays   float64       `placeholder:"SHARE" help:"Halfway, kill this share of the relays."`
	Surge        int           `placeholder:"N" help:"Halfway, multiply the load by N."`
	Backlog      int           `placeholder:"N" help:"Halfway, bring the farthest node back with N readings."`
	JSON         bool          `help:"Print JSON."`
}

func (*simCommand) Help() string {
	return `Runs the daemons' own protocol code over a simulated 1 Mb/s channel. The same seed gives the same run.

Examples:

	necorpia-lab sim --random 50
	necorpia-lab sim --links links.csv --sink 35 --protocol flood --seed 2 --json`
}

func (c *simCommand) Validate() error {
	switch {
	case c.Duration <= 0:
		return errors.New("--duration must be above 0")
	case min(c.Period, c.Warmup, c.Burst, c.Churn) < 0 || !(c.Walk >= 0) || min(c.Surge, c.Backlog) < 0:
		return errors.New("times, speeds and counts cannot be negative")
	case c.Period > 0 && c.Period < time.Millisecond || c.Churn > 0 && c.Churn < time.Second:
		return errors.New("--period must be at least 1ms, and --churn 1s")
	case !(c.KillRelays >= 0 && c.KillRelays <= 1):
		return errors.New("--kill-relays takes a share from 0 to 1")
	}
	return nil
}

func (c *simCommand) Run(ctx context.Context) error {
	links, sinks, err := c.build()
	if err != nil {
		return err
	}
	var mode wire.Forwarding
	flood := c.Protocol == "flood"
	if err := mode.UnmarshalText([]byte(c.Protocol)); err != nil && !flood {
		return err
	}
	scenario := sim.Scenario{
		Config: sim.Config{
			Links: links, Sinks: sinks, Seed: c.Seed, Flood: flood, NoMixing: c.NoMixing,
			Radio: sim.Radio{NoCollisions: c.NoCollisions, Burst: c.Burst},
			Sink:  sts.SinkConfig{Slot: c.Slot, Forwarding: mode, BufferRows: c.BufferRows},
		},
		Period: c.Period, Warmup: c.Warmup, Duration: c.Duration,
		Walk: c.Walk, Voronoi: c.Voronoi, Churn: c.Churn, KillRelays: c.KillRelays, Surge: c.Surge, Backlog: c.Backlog,
	}
	bar := progress.New()
	result, err := scenario.Run(ctx, func(done float64) { bar.Show(done, "simulating") })
	bar.Clear()
	if err != nil {
		return err
	}
	if c.JSON {
		return printable.WriteJSON(os.Stdout, result)
	}
	printResult(result)
	return nil
}

func printResult(r sim.Result) {
	fmt.Printf("simulated  %d nodes, %.2f datagrams a node in each slot\n", r.Nodes, r.Datagrams)
	if r.Readings == 0 {
		return
	}
	fmt.Printf("delivered  %d of %d readings, %.2f%% within three slots\n", r.Delivered, r.Readings, 100*r.WithinThree)
	if r.Stranded > 0 {
		fmt.Printf("stranded   %d, on the disks of nodes that are dead or cut off\n", r.Stranded)
	}
	fmt.Printf("latency    median %.1f s, 99th percentile %.1f s, longest %.1f s\n",
		r.LatencyP50, r.LatencyP99, r.LatencyMax)
	fmt.Printf("airtime    %.2f ms a reading, %.2f times the ideal tree's %.2f\n",
		r.Airtime, r.Airtime/r.IdealTree, r.IdealTree)
	fmt.Printf("spent on   rows %.0f%%, control headers %.0f%%, acks %.0f%%, other %.0f%%\n",
		100*r.Spent.Rows, 100*r.Spent.Headers, 100*r.Spent.Acks, 100*r.Spent.Other)
	if r.Recovery > 0 {
		fmt.Printf("recovery   %.1f slots\n", r.Recovery)
	}
}
