package main

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/necorpia/necorpia/cmd/internal/command"
	"github.com/necorpia/necorpia/internal/host/control"
	"github.com/necorpia/necorpia/internal/host/disk"
	"github.com/necorpia/necorpia/internal/sink/output"
	"github.com/necorpia/necorpia/internal/sink/sinkconfig"
	"github.com/necorpia/necorpia/internal/sink/store"
	"github.com/necorpia/necorpia/internal/text/printable"
)

type resendCommand struct {
	Output string `arg:"" enum:"postgres,mqtt" help:"The output: postgres or mqtt."`
	From   string `placeholder:"TIME" help:"Start at the first reading to have arrived that is dated from this time on: 2026-03-01T12:00:00Z, 2026-03-01, or 2h or 7d for that long ago (default: the oldest)."`
}

func (*resendCommand) Help() string {
	return `Moves an output's cursor back, whether the sink runs or not. PostgreSQL keeps each reading
once; a broker's subscribers get them again, with the same ids.

Example:

	necorpia-sink resend mqtt --from 7d`
}

func (c *resendCommand) Run(ctx context.Context, path command.ConfigPath) error {
	from, err := store.ParseBound(c.From, time.Now())
	if err != nil {
		return fmt.Errorf("--from: %w", err)
	}
	cfg, err := sinkconfig.Load(string(path))
	if err != nil {
		return err
	}
	request := control.Resend{Output: c.Output, From: from}
	when := "now"
	behind, err := control.AskResend(ctx, cfg.ControlSocket, request)
	if errors.Is(err, control.ErrNotRunning) {
		when = "when the sink starts"
		behind, err = resendOnDisk(ctx, cfg, request)
	}
	if err != nil {
		return err
	}
	_, err = fmt.Printf("%s will go to %s %s\n", printable.Count(behind, "reading"), c.Output, when)
	return err
}

func resendOnDisk(ctx context.Context, cfg *sinkconfig.Config, request control.Resend) (behind int64, err error) {
	outputs, err := output.Configured(cfg)
	if err != nil {
		return 0, err
	}
	o, err := output.Named(outputs, request.Output)
	if err != nil {
		return 0, err
	}
	// Opening for writing would make a database where there is none.
	database, err := store.OpenReadOnly(cfg.StateDir)
	if err == nil {
		err = database.Close()
	}
	if err != nil {
		return 0, err
	}
	lock, err := disk.Lock(cfg.StateDir)
	if err != nil {
		return 0, err
	}
	defer lock.Close()
	database, err = store.Open(cfg.StateDir)
	if err != nil {
		return 0, err
	}
	behind, err = o.Resend(ctx, database, request.From)
	return behind, errors.Join(err, database.Close())
}
