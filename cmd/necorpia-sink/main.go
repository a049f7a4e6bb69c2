// Command necorpia-sink is a NeCoRPIA sink: it decodes the readings of a mesh,
// stores them, shows them and passes them on.
package main

import (
	"context"

	"github.com/necorpia/necorpia/cmd/internal/cli"
	"github.com/necorpia/necorpia/cmd/internal/command"
	"github.com/necorpia/necorpia/daemon/sink"
	"github.com/necorpia/necorpia/internal/host/radio"
	"github.com/necorpia/necorpia/internal/sink/notify"
	"github.com/necorpia/necorpia/internal/sink/output"
	"github.com/necorpia/necorpia/internal/sink/sinkconfig"
)

type application struct {
	Config command.ConfigPath `default:"/etc/necorpia/sink.toml" env:"NECORPIA_SINK_CONFIG" placeholder:"FILE" help:"The configuration (default: ${default})."`

	Init    initCommand    `cmd:"" help:"Make a new network's keys and configurations."`
	Run     runCommand     `cmd:"" help:"Run the sink."`
	Status  statusCommand  `cmd:"" help:"Show the sink's readings, nodes and neighbours."`
	Export  exportCommand  `cmd:"" help:"Write out stored readings."`
	Resend  resendCommand  `cmd:"" help:"Give an output its readings again."`
	Backup  backupCommand  `cmd:"" help:"Write a whole copy of the database."`
	Restore restoreCommand `cmd:"" help:"Put a backup in the database's place."`
	Radio   command.Radio  `cmd:"" help:"Join or leave the ad-hoc cell."`
	Check   checkCommand   `cmd:"" help:"Check the configuration and the keys, and start nothing."`
	NextKey nextKeyCommand `cmd:"" help:"Make a network key to change over to."`
}

func (*application) Help() string {
	return `Example:

	necorpia-sink init mesh
	necorpia-sink run --config mesh/sink.toml`
}

// ProvideConfigPath lets a command's Run ask for the path.
func (a *application) ProvideConfigPath() command.ConfigPath { return a.Config }

// ProvideOwnConfig tells the radio command how to load this daemon's file.
func (*application) ProvideOwnConfig() command.OwnConfig {
	return command.OwnConfig{IsSink: true, LoadCell: loadCell}
}

func loadCell(path string) (radio.Cell, error) {
	cfg, err := sinkconfig.Load(path)
	if err != nil {
		return radio.Cell{}, err
	}
	return cfg.Radio, nil
}

type runCommand struct{}

func (*runCommand) Help() string {
	return `Runs until SIGINT or SIGTERM. SIGHUP reloads the configuration and the keys.

Example:

	necorpia-sink run --config mesh/sink.toml`
}

func (*runCommand) Run(ctx context.Context, path command.ConfigPath) error {
	return sink.Run(ctx, string(path))
}

type checkCommand struct{}

func (*checkCommand) Help() string {
	return `Example:

	necorpia-sink check --config mesh/sink.toml`
}

func (*checkCommand) Run(path command.ConfigPath) error {
	cfg, keys, err := sinkconfig.LoadWithKeys(string(path))
	if err != nil {
		return err
	}
	if _, err := output.Configured(cfg); err != nil {
		return err
	}
	if _, err := notify.Configured(cfg); err != nil {
		return err
	}
	if err := notify.CheckCommand(cfg.Notify); err != nil {
		command.Line("warning", "%v", err)
	}
	return command.Check(path, &cfg.Common, keys)
}

func main() {
	cli.Main("necorpia-sink", "A NeCoRPIA sink: it collects and stores the readings of an ad-hoc mesh.", new(application))
}
