package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/necorpia/necorpia/internal/lab/medium"
	"github.com/necorpia/necorpia/internal/lab/testbed"
	"github.com/necorpia/necorpia/internal/lab/workload"
	"github.com/necorpia/necorpia/internal/text/printable"
	"github.com/necorpia/necorpia/wire"
)

const (
	maxTestbedNodes = 300
	// The wait for the last readings ends when none has arrived for patienceSlots slots.
	patienceSlots = 60
	// minPeriod is the shortest time between one node's readings.
	minPeriod = 10 * time.Millisecond
	pagePort  = 8620
	// defaultTestbed must match the default of the --name flags.
	defaultTestbed = "testbed"
)

type testbedCommand struct {
	layoutFlags
	changeFlags
	Slot       time.Duration   `default:"1s" help:"The longest slot (default: ${default})."`
	Forwarding wire.Forwarding `default:"coded" placeholder:"MODE" help:"As in sink.toml (default: ${default})."`
	Period     time.Duration   `placeholder:"D" help:"Have each node make a simulated reading this often (default: none)."`
	Warmup     time.Duration   `placeholder:"D" help:"The time before readings and airtime count."`
	Duration   time.Duration   `placeholder:"D" help:"The time counted (default: until Ctrl-C)."`
	Name       string          `default:"testbed" help:"The name by which exec finds this testbed."`
	JSON       bool            `help:"Print the outcome as JSON."`
}

func (*testbedCommand) Help() string {
	return `Runs necorpiad and necorpia-sink in network namespaces, joined by lossy links. It needs no root,
and leaves nothing behind. It fails if one of its simulated readings is not stored.

Example:

	necorpia-lab testbed --line 7 --loss 0.2 &
	necorpia-lab exec 6 necorpiad send --wait temperature=21.5
	necorpia-lab exec 0 necorpia-sink export`
}

func (c *testbedCommand) Validate() error {
	if min(c.Period, c.Warmup, c.Duration) < 0 || c.Period > 0 && c.Period < minPeriod {
		return errors.New("times cannot be negative, and --period must be at least 10ms")
	}
	return checkSlot(c.Slot)
}

func checkSlot(slot time.Duration) error {
	if slot < wire.MinSlot || slot > wire.MaxSlot {
		return fmt.Errorf("--slot must be from %v to %v", wire.MinSlot, wire.MaxSlot)
	}
	return nil
}

func (c *testbedCommand) Run() error {
	links, sinks, err := c.build()
	if err != nil {
		return err
	}
	load := workload.Workload{Period: c.Period, Warmup: c.Warmup, Duration: c.Duration}
	if err := c.apply(&load, links); err != nil {
		return err
	}
	config := testbed.Config{
		Links:      links,
		Sinks:      sinks,
		Seed:       c.Seed,
		Slot:       c.Slot,
		Forwarding: c.Forwarding,
		Unplaced:   c.Walk > 0, // A fixed position would soon be false.
	}
	return withTestbed(config, func(box medium.Sandbox, t *testbed.Testbed, page string) error {
		stop, err := t.ServeCommands(c.Name)
		if err != nil {
			return err
		}
		defer stop()
		exec := "exec"
		if c.Name != defaultTestbed {
			exec += " --name " + c.Name
		}
		fmt.Fprintf(os.Stderr, "%d nodes are up. The sink's page is at %s\n", len(links.Names), page)
		fmt.Fprintf(os.Stderr, "Run a command in one with: necorpia-lab %s NODE necorpiad status\n", exec)
		outcome, err := play(box, t, load)
		return report(outcome, err, c.JSON)
	})
}

// withTestbed runs work on a started testbed, in a sandbox that goes with it.
func withTestbed(c testbed.Config, work func(box medium.Sandbox, t *testbed.Testbed, page string) error) (err error) {
	if n := len(c.Links.Names); n > maxTestbedNodes {
		return fmt.Errorf("%d nodes are too many processes; the limit is %d, and `necorpia-lab sim` takes more",
			n, maxTestbedNodes)
	}
	c.Programs, err = testbed.FindPrograms()
	if err != nil {
		return err
	}
	return medium.Isolate(func(box medium.Sandbox) error {
		c.Dir = box.Dir
		t, err := testbed.New(c)
		if err != nil {
			return err
		}
		defer t.Close()
		if t.NoNamespaces != nil {
			fmt.Fprintf(os.Stderr, "This system forbids user namespaces (%v),\n"+
				"so the same daemons run over a lossy loopback medium instead.\n", t.NoNamespaces)
		}
		if err := t.LaunchAll(box.Interrupted); errors.Is(err, context.Canceled) {
			return errors.New("interrupted while starting")
		} else if err != nil {
			return err
		}
		page, stop, err := t.ServePage(box.Aborted, pagePort)
		if err != nil {
			return err
		}
		defer stop()
		return work(box, t, page)
	})
}

func play(box medium.Sandbox, t *testbed.Testbed, load workload.Workload) (workload.Outcome, error) {
	return playOn(box, t, t, load)
}

// playOn runs a workload on a mesh that stands in front of the testbed.
func playOn(box medium.Sandbox, t *testbed.Testbed, mesh workload.Mesh, load workload.Workload) (workload.Outcome, error) {
	load.Links = t.Links
	load.Sinks = t.Sinks
	load.Seed = t.Seed
	load.Patience = patienceSlots * t.Slot
	return load.Play(box.Interrupted, box.Aborted, mesh)
}

func report(o workload.Outcome, err error, asJSON bool) error {
	switch {
	case asJSON:
		err = errors.Join(err, printable.WriteJSON(os.Stdout, o))
	case o.Sent == 0:
		fmt.Printf("stored   %s\nairtime  %.2f s\n", printable.Count(o.Held, "reading"), o.Airtime)
	default:
		fmt.Printf("sent     %d simulated readings\n", o.Sent)
		fmt.Printf("stored   %d; half within %.1f s, 99%% within %.1f s\n", o.Stored, o.LatencyP50, o.LatencyP99)
		fmt.Printf("airtime  %.2f s in all, %.1f ms a reading\n", o.Airtime, o.PerReading)
	}
	if err == nil && o.Stored < o.Sent {
		err = fmt.Errorf("%d of %d readings are missing", o.Sent-o.Stored, o.Sent)
	}
	return err
}

type execCommand struct {
	Name    string   `default:"testbed" help:"The testbed's --name."`
	Node    string   `arg:"" help:"The node, as the layout names it."`
	Command []string `arg:"" passthrough:"all" help:"The command and its arguments."`
}

func (*execCommand) Help() string {
	return `The command runs in the node's network, where necorpiad and necorpia-sink need no --config.

Example:

	necorpia-lab exec 6 necorpiad send --file readings.csv`
}

func (c *execCommand) Run() error {
	if len(c.Command) > 1 && c.Command[0] == "--" {
		c.Command = c.Command[1:]
	}
	status, err := testbed.Exec(c.Name, c.Node, c.Command)
	if status != 0 {
		os.Exit(status)
	}
	return err
}
