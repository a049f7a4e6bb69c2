package main

import (
	"cmp"
	"context"
	"os"

	"github.com/dustin/go-humanize"

	"github.com/necorpia/necorpia/cmd/internal/command"
	"github.com/necorpia/necorpia/internal/node/nodeconfig"
	"github.com/necorpia/necorpia/internal/node/nodestatus"
	"github.com/necorpia/necorpia/internal/node/sampler"
	"github.com/necorpia/necorpia/internal/text/printable"
	"github.com/necorpia/necorpia/sts"
)

type statusCommand struct {
	JSON  bool `help:"Print JSON; with --watch, one line a second."`
	Watch bool `help:"Probe the links and say whether this spot is good, until Ctrl-C."`
}

func (*statusCommand) Help() string {
	return `Examples:

	necorpiad status --json | jq .pending
	necorpiad status --watch`
}

func (c *statusCommand) Run(ctx context.Context, path command.ConfigPath) error {
	cfg, err := nodeconfig.Load(string(path))
	if err != nil {
		return err
	}
	if c.Watch {
		return c.watch(ctx, cfg.ControlSocket)
	}
	s, err := nodestatus.Ask(ctx, cfg.ControlSocket)
	if err != nil {
		return err
	}
	if c.JSON {
		return printable.WriteJSON(os.Stdout, s)
	}
	command.Line("node", "%s (%s)", cmp.Or(s.Name, "anonymous"), s.ID)
	printSpool(s)
	printRoute(s.Route)
	printSampling(s.Status)
	command.Line("rows", "%d sent, %d of them mixed; %d received; %d held",
		s.Counters.RowsSent, s.Counters.RowsMixed, s.Counters.RowsReceived, s.HeldRows)
	command.PrintDaemon(s.Daemon, s.Counters, s.Neighbours)
	return nil
}

func printSpool(s nodestatus.Report) {
	used := humanize.IBytes(uint64(s.Spool.PendingBytes))
	capacity := humanize.IBytes(uint64(s.Spool.Capacity))
	command.Line("pending", "%s, %s of %s; %s so far",
		printable.Count(s.Pending, "reading"), used, capacity, printable.Count(s.Receipts, "receipt"))
	if s.DiskError != "" {
		command.Line("FAILING", "new readings are refused: %s", s.DiskError)
	}
	if s.Spool.Dropped > 0 || s.Spool.Damage.Places > 0 {
		command.Line("spool", "%s dropped, %s",
			printable.Count(s.Spool.Dropped, "reading"), printable.Count(s.Spool.Damage.Places, "damaged place"))
	}
}

func printRoute(r *sts.Route) {
	switch {
	case r == nil || r.NextHop == "":
		command.Line("sink", "no route; `necorpiad doctor` says why")
	case !r.InArea:
		command.Line("sink", "%s, but this node is outside its area and only relays", r.Sink)
	default:
		command.Line("sink", "%s through %s, %s, cost %.1f; %s, slots of %g s",
			r.Sink, r.NextHop, printable.Count(r.Hops, "hop"), r.Cost, r.Forwarding, r.SlotLength)
	}
}

func printSampling(s sampler.Status) {
	for _, sensor := range s.Sensors {
		readings := printable.Count(sensor.Readings, "reading")
		failures := printable.Count(sensor.Failures, "failure")
		command.Line("sensor", "%s  every %g s, %s, %s, %d refused  %s",
			sensor.Name, sensor.Period, readings, failures, sensor.Refused, cmp.Or(sensor.Error, sensor.Warning))
	}
	if s.Position != nil {
		command.Line("position", "%v, %v", s.Position.Lat, s.Position.Lon)
	} else if s.PositionError != "" {
		command.Line("position", "%s", s.PositionError)
	}
}
