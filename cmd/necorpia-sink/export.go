package main

import (
	"context"
	"fmt"
	"os"
	"time"

	"github.com/necorpia/necorpia/cmd/internal/command"
	"github.com/necorpia/necorpia/internal/sink/export"
	"github.com/necorpia/necorpia/internal/sink/sinkconfig"
	"github.com/necorpia/necorpia/internal/sink/store"
)

type exportCommand struct {
	Format string   `default:"csv" enum:"csv,jsonl,influx,senml,geojson" help:"One of ${enum} (default: ${default})."`
	From   string   `placeholder:"TIME" help:"Only readings from this time on: 2026-03-01T12:00:00Z, 2026-03-01, or 2h or 7d for that long ago."`
	To     string   `placeholder:"TIME" help:"Only readings before this time."`
	Node   []string `sep:"none" placeholder:"NAME" help:"Only this node's readings; may be repeated."`
	Sensor []string `sep:"none" placeholder:"NAME" help:"Only this sensor's readings; may be repeated."`
}

func (*exportCommand) Help() string {
	return `Writes readings to standard output in the order of time, whether the sink runs or not.

Example:

	necorpia-sink export --format jsonl --from 7d --node shed > shed.jsonl`
}

func (c *exportCommand) Run(ctx context.Context, path command.ConfigPath) error {
	from, err := store.ParseBound(c.From, time.Now())
	if err != nil {
		return fmt.Errorf("--from: %w", err)
	}
	to, err := store.ParseBound(c.To, time.Now())
	if err != nil {
		return fmt.Errorf("--to: %w", err)
	}
	filter := store.Filter{From: from, To: to, Nodes: c.Node, Sensors: c.Sensor}
	cfg, err := sinkconfig.Load(string(path))
	if err != nil {
		return err
	}
	database, err := store.OpenReadOnly(cfg.StateDir)
	if err != nil {
		return err
	}
	defer database.Close()
	history := func(sensor, name string) (bool, error) { return database.HasQuantity(ctx, sensor, name) }
	if err := export.Write(os.Stdout, c.Format, database.Scan(ctx, filter), history); err != nil {
		return err
	}
	// The check comes last, so that what can still be read gets out.
	if err := database.CheckIfSuspect(ctx); err != nil {
		return fmt.Errorf("the export may lack readings: %w", err)
	}
	return nil
}
