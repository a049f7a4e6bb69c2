package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"time"
	_ "time/tzdata" // --zone must work on a system without zone files

	"github.com/necorpia/necorpia/cmd/internal/command"
	"github.com/necorpia/necorpia/internal/node/feed"
	"github.com/necorpia/necorpia/internal/node/ingest"
	"github.com/necorpia/necorpia/internal/node/nodeconfig"
)

type sendCommand struct {
	Values  []string      `arg:"" optional:"" name:"name=value" help:"The values of one reading."`
	File    string        `placeholder:"FILE" help:"Send each reading of this file; - streams standard input."`
	Format  string        `default:"auto" enum:"auto,jsonl,csv,influx,pairs" help:"One of ${enum} (default: told from the content)."`
	Wait    bool          `help:"Return only when a sink has stored the readings."`
	Timeout time.Duration `placeholder:"D" help:"Give up after this long; accepted readings stay on the node's disk."`
	DryRun  bool          `help:"Print the readings as JSON lines, as the node would be handed them, and send nothing."`
	Node    string        `placeholder:"NAME" help:"The node of readings that name none (default: this node)."`
	Sensor  string        `placeholder:"NAME" help:"The sensor of readings that name none."`

	TimeColumn []string `group:"Reading files" placeholder:"NAME" help:"The columns that together give the time, or none."`
	Zone       string   `group:"Reading files" placeholder:"ZONE" help:"The zone of times that name none: Europe/Rome, +02:00 or local (default: UTC)."`
	DateOrder  string   `group:"Reading files" default:"" enum:",dmy,mdy,ymd" placeholder:"ORDER" help:"dmy, mdy or ymd."`
	Decimal    string   `group:"Reading files" default:"" enum:",point,comma" placeholder:"MARK" help:"point or comma."`
	Missing    []string `group:"Reading files" sep:"none" placeholder:"MARK" help:"A mark that stands for no value, as in --missing=-200."`
	TextColumn []string `group:"Reading files" placeholder:"NAME" help:"Columns to keep as text, even where they look like numbers."`
}

func (*sendCommand) Help() string {
	return `Exit status 0 means that every reading is on the node's disk, or with --wait on a sink's.
A bad line is named by its number, the good ones are kept, and the status is 1.

Examples:

	necorpiad send --wait temperature=21.5 door=true note=ajar
	necorpiad send --file logger.csv --zone Europe/Rome --missing=-200
	my-script | necorpiad send --file -`
}

func (c *sendCommand) CheckFlags() error {
	hasValues := len(c.Values) > 0
	hasFile := c.File != ""
	if hasValues == hasFile {
		return errors.New("give either values such as temperature=21.5, or --file")
	}
	return nil
}

func (c *sendCommand) Run(ctx context.Context, path command.ConfigPath) error {
	zone, err := ingest.ParseZone(c.Zone)
	if err != nil {
		return err
	}
	f := feed.Feed{
		Arguments: c.Values,
		Wait:      c.Wait,
		Options: ingest.Options{
			Format:      ingest.Format(c.Format),
			Node:        c.Node,
			Sensor:      c.Sensor,
			TimeColumns: c.TimeColumn,
			TextColumns: c.TextColumn,
			Missing:     c.Missing,
			Zone:        zone,
			DateOrder:   c.DateOrder,
			Decimal:     c.Decimal,
			Now:         time.Now,
		},
	}
	if c.File == "-" {
		f.File = os.Stdin
	} else if c.File != "" {
		f.File, err = os.Open(c.File)
		if err != nil {
			return err
		}
		defer f.File.Close()
	}
	if c.DryRun {
		return f.Print(ctx)
	}
	cfg, err := nodeconfig.Load(string(path))
	if err != nil {
		return err
	}
	if c.Timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeoutCause(ctx, c.Timeout, fmt.Errorf("gave up after %v", c.Timeout))
		defer cancel()
	}
	return f.Send(ctx, cfg.ControlSocket)
}
