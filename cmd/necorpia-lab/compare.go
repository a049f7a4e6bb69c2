package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"text/tabwriter"
	"time"

	"github.com/necorpia/necorpia/internal/lab/medium"
	"github.com/necorpia/necorpia/internal/lab/peer"
	"github.com/necorpia/necorpia/internal/lab/testbed"
	"github.com/necorpia/necorpia/internal/lab/workload"
	"github.com/necorpia/necorpia/internal/text/printable"
	"github.com/necorpia/necorpia/wire"
)

const (
	// aftermath is how long readings go on with a relay killed.
	aftermath = 2 * time.Minute
	// The wait for the last readings ends when none has arrived for comparePatience,
	// or for comparePatienceSlots slots if that is longer.
	comparePatience      = 2 * time.Minute
	comparePatienceSlots = 6
)

// A contender is one system in the comparison.
type contender struct {
	key, title string
	mesh       workload.Mesh
	outcome    workload.Outcome
}

type compareCommand struct {
	layoutFlags
	changeFlags
	Slot     time.Duration `default:"10s" help:"NeCoRPIA's longest slot (default: ${default})."`
	Period   time.Duration `default:"10s" help:"The time between a node's readings (default: ${default})."`
	Warmup   time.Duration `default:"2m" help:"The time before counting starts (default: ${default})."`
	Duration time.Duration `default:"5m" help:"The time counted (default: ${default})."`
	JSON     bool          `help:"Print JSON."`
}

func (*compareCommand) Help() string {
	return `Runs NeCoRPIA in its coded and guided modes beside babeld with MQTT at QoS 1, each on its own copy
of the links, in real time. A unicast frame gets up to seven tries, each counted as airtime. Unless
nodes walk, a busy relay is then killed, for two more minutes. It needs babeld and mosquitto.

Example:

	necorpia-lab compare --links links.csv --sink 35`
}

func (c *compareCommand) Validate() error {
	if c.Duration <= 0 || c.Period < minPeriod || c.Warmup < 0 || len(c.Sink) > 1 {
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
		Links:    links,
		Sinks:    sinks,
		Seed:     c.Seed,
		Period:   c.Period,
		Warmup:   c.Warmup,
		Duration: c.Duration,
		Patience: max(comparePatience, comparePatienceSlots*c.Slot),
	}
	if c.Walk == 0 {
		load.Aftermath = aftermath
	}
	if err := c.apply(&load, links); err != nil {
		return err
	}
	config := testbed.Config{Links: links, Sinks: sinks, Seed: c.Seed, Slot: c.Slot, Forwarding: wire.Coded, Unplaced: true}
	return withTestbed(config, func(box medium.Sandbox, coded *testbed.Testbed, _ string) error {
		theirs, err := peer.Start(box.Interrupted, links, sinks[0], c.Seed, filepath.Join(box.Dir, "peer"))
		if err != nil {
			return err
		}
		defer theirs.Close()
		guided, err := launchCopy(box, coded, wire.Guided)
		if err != nil {
			return err
		}
		defer guided.Close()
		immediate, err := launchCopy(box, coded, wire.GuidedImmediate)
		if err != nil {
			return err
		}
		defer immediate.Close()
		return c.race(box.Interrupted, load, []contender{
			{key: "coded", title: "NeCoRPIA, coded", mesh: coded},
			{key: "guided", title: "NeCoRPIA, guided", mesh: guided},
			{key: "guided_immediate", title: "NeCoRPIA, guided-immediate", mesh: immediate},
			{key: "babeld_mqtt", title: "babeld + MQTT", mesh: theirs},
		})
	})
}

// launchCopy starts a testbed like another, in a different mode.
func launchCopy(box medium.Sandbox, other *testbed.Testbed, mode wire.Forwarding) (*testbed.Testbed, error) {
	config := other.Config
	config.Forwarding = mode
	config.Dir = filepath.Join(box.Dir, mode.String())
	t, err := testbed.New(config)
	if err != nil {
		return nil, err
	}
	if err := t.LaunchAll(box.Interrupted); err != nil {
		t.Close()
		return nil, err
	}
	return t, nil
}

func (c *compareCommand) race(ctx context.Context, load workload.Workload, contenders []contender) error {
	fmt.Fprintf(os.Stderr, "The meshes are up. This takes up to %v, and then the wait for late readings.\n",
		load.Warmup+load.Duration+load.Aftermath)
	failures := make([]error, len(contenders))
	var playing sync.WaitGroup
	for i := range contenders {
		playing.Go(func() { contenders[i].outcome, failures[i] = load.Play(ctx, ctx, contenders[i].mesh) })
	}
	playing.Wait()
	return errors.Join(append(failures, c.print(contenders))...)
}

func (c *compareCommand) print(contenders []contender) error {
	if c.JSON {
		outcomes := make(map[string]workload.Outcome)
		for _, one := range contenders {
			outcomes[one.key] = one.outcome
		}
		return printable.WriteJSON(os.Stdout, outcomes)
	}
	table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "\tdelivered\tmedian s\t99th s\tair ms/reading\tof it unicast\trecovery s\tnode MB")
	for _, one := range contenders {
		o := one.outcome
		fmt.Fprintf(table, "%s\t%d of %d\t%.3f\t%.2f\t%.1f\t%.1f\t%s\t%.1f\n",
			one.title, o.Stored, o.Sent, o.LatencyP50, o.LatencyP99, o.PerReading, o.Unicast,
			recoveryText(o.Recovery), o.NodeMemory)
	}
	return table.Flush()
}

func recoveryText(seconds float64) string {
	switch {
	case seconds < 0:
		return "never"
	case seconds == 0:
		return "-"
	default:
		return fmt.Sprintf("%.0f", seconds)
	}
}
