package main

import (
	"context"
	"fmt"
	"os"

	"github.com/necorpia/necorpia/cmd/internal/command"
	"github.com/necorpia/necorpia/internal/host/disk"
	"github.com/necorpia/necorpia/internal/host/link"
	"github.com/necorpia/necorpia/internal/host/radio"
	"github.com/necorpia/necorpia/internal/node/doctor"
	"github.com/necorpia/necorpia/internal/node/nodeconfig"
	"github.com/necorpia/necorpia/internal/node/nodestatus"
	"github.com/necorpia/necorpia/internal/text/printable"
)

type doctorCommand struct {
	JSON bool `help:"Print JSON."`
}

func (*doctorCommand) Help() string {
	return `Checks each layer from the radio up, and gives a remedy for each fault. Mend the first one first.

Example:

	necorpiad doctor`
}

func (c *doctorCommand) Run(ctx context.Context, path command.ConfigPath) error {
	cfg, err := nodeconfig.Load(string(path))
	if err != nil {
		return err
	}
	evidence := doctor.Evidence{Cell: cfg.Radio, Trouble: radio.Trouble(cfg.Radio.Interface)}
	evidence.Link, err = link.Inspect(cfg.Link)
	if err != nil {
		return err
	}
	evidence.Radio, _ = radio.Inspect(cfg.Radio) // the link's state tells of a missing interface
	evidence.Node, evidence.NodeError = nodestatus.Ask(ctx, cfg.ControlSocket)
	if err := disk.Writable(cfg.StateDir); disk.Stopped(err) {
		evidence.DiskError = err
	}

	findings := doctor.Examine(evidence)
	if !c.JSON {
		printFindings(findings)
	} else if err := printable.WriteJSON(os.Stdout, findings); err != nil {
		return err
	}
	return firstFailure(findings)
}

func printFindings(findings []doctor.Finding) {
	for _, f := range findings {
		fmt.Printf("%-4s  %-13s %s\n", f.Level, printable.Text(f.Check), printable.Text(f.Detail))
		if f.Remedy != "" {
			fmt.Printf("%19s remedy: %s\n", "", printable.Text(f.Remedy))
		}
	}
}

func firstFailure(findings []doctor.Finding) error {
	for _, f := range findings {
		if f.Level == doctor.Fail {
			return fmt.Errorf("%s: %s", f.Check, f.Detail)
		}
	}
	return nil
}
