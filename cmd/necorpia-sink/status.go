package main

import (
	"context"
	"os"
	"strings"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/necorpia/necorpia/cmd/internal/command"
	"github.com/necorpia/necorpia/internal/sink/sinkconfig"
	"github.com/necorpia/necorpia/internal/sink/sinkstatus"
	"github.com/necorpia/necorpia/internal/text/printable"
	"github.com/necorpia/necorpia/sts"
)

type statusCommand struct {
	JSON bool `help:"Print JSON."`
}

func (*statusCommand) Help() string {
	return `Example:

	necorpia-sink status --json | jq .readings`
}

func (c *statusCommand) Run(ctx context.Context, path command.ConfigPath) error {
	cfg, err := sinkconfig.Load(string(path))
	if err != nil {
		return err
	}
	s, err := sinkstatus.Ask(ctx, cfg.ControlSocket)
	if err != nil {
		return err
	}
	if c.JSON {
		return printable.WriteJSON(os.Stdout, s)
	}
	command.Line("sink", "%s, %s forwarding, area: %v", s.ID, s.Forwarding, s.Area.Kind)
	printReadings(s)
	printClock(s.Clock)
	printSite(s.Site)
	for _, o := range s.Outputs {
		printOutput(o)
	}
	command.PrintDaemon(s.Daemon, s.Counters, s.Neighbours)
	for _, n := range s.Nodes {
		printNode(n)
	}
	return nil
}

func printReadings(s sinkstatus.Report) {
	command.Line("readings", "%d stored, in %s", s.Readings, humanize.IBytes(uint64(s.DiskBytes)))
	if s.StoreError != "" {
		command.Line("FAILING", "readings cannot be stored, so nodes keep theirs (%d wait here): %s",
			s.Unstored, s.StoreError)
	}
	command.Line("decoded", "%s, %d of them unmixed through an index collision; %d had been lost on the way before",
		printable.Count(s.Packets, "packet"), s.Collisions, s.Retried)
	if s.Troubled+s.Unexplained+s.Invalid > 0 {
		command.Line("undecoded", "%d generations overloaded or spoiled, %d rows unexplained, %d packets invalid",
			s.Troubled, s.Unexplained, s.Invalid)
	}
}

func printOutput(o sinkstatus.Output) {
	command.Line(o.Name, "%s behind  %s", printable.Count(o.Behind, "reading"), o.Error)
	if o.Skipped > 0 {
		command.Line("", "%s skipped, the last being %s", printable.Count(o.Skipped, "reading"), o.LastSkipped)
	}
	if o.Warning != "" {
		command.Line("", "%s", o.Warning)
	}
}

func printClock(c sinkstatus.Clock) {
	switch shown := c.Time.Format(time.RFC3339); {
	case c.InDoubt:
		command.Line("CLOCK", "%s is in doubt, so times from it are marked as uncertain: %s", shown, c.Cause)
		command.Line("", "%s", c.Remedy)
	case c.State != "": // a sink of the first release gives none
		command.Line("clock", "%s, %s", shown, c.State)
	}
}

func printSite(s sinkstatus.Site) {
	for _, firing := range s.Alerts {
		command.Line("ALERT", "%s, since %s", firing.Message, firing.Time.Local().Format(time.DateTime))
	}
	for _, name := range s.IdleAlerts {
		command.Line("alert", "%q matches nothing that the sink has heard; check its value, node and sensor", name)
	}
	if s.NotifyError != "" {
		command.Line("notify", "%s waiting: %s", printable.Count(s.NoticesWaiting, "notice"), s.NotifyError)
	}
	if len(s.SilentNodes) > 0 {
		command.Line("silent", "%s", strings.Join(s.SilentNodes, ", "))
	}
}

func printNode(n sts.NodeHealth) {
	command.Line("node", "%s (%s)  %s through %s, cost %.1f, backlog %d, retries %d, %.0f s ago",
		n.Name, n.ID, printable.Count(n.Hops, "hop"), n.NextHop, n.Cost, n.Backlog, n.Retries, n.Age)
	if n.Faults > 0 {
		command.Line("", "it has heard %d false costs or signatures from a member", n.Faults)
	}
}
