// Command necorpiad is a NeCoRPIA node: it takes readings, keeps them until a
// sink has them, and relays for other nodes.
package main

import (
	"context"
	"fmt"

	"github.com/necorpia/necorpia/cmd/internal/cli"
	"github.com/necorpia/necorpia/cmd/internal/command"
	"github.com/necorpia/necorpia/daemon/node"
	"github.com/necorpia/necorpia/internal/host/radio"
	"github.com/necorpia/necorpia/internal/node/nodeconfig"
)

type application struct {
	Config command.ConfigPath `default:"/etc/necorpia/node.toml" env:"NECORPIA_CONFIG" placeholder:"FILE" help:"The configuration (default: ${default})."`

	Run     runCommand     `cmd:"" help:"Run the node."`
	Send    sendCommand    `cmd:"" help:"Hand readings to the running node."`
	Status  statusCommand  `cmd:"" help:"Show the node's backlog, route and neighbours."`
	Doctor  doctorCommand  `cmd:"" help:"Say why the node is not meshing."`
	Sensors sensorsCommand `cmd:"" help:"Find and read this machine's sensors."`
	Radio   command.Radio  `cmd:"" help:"Join or leave the ad-hoc cell."`
	Check   checkCommand   `cmd:"" help:"Check the configuration and the keys, and start nothing."`
}

func (*application) Help() string {
	return `Example:

	necorpiad send --wait temperature=21.5`
}

// run hands a command's Run method what it asks for.
func (a *application) run(selected any) error {
	switch c := selected.(type) {
	case interface {
		Run(command.ConfigPath) error
	}:
		return c.Run(a.Config)
	case interface{ Run(context.Context) error }:
		return c.Run(cli.UntilSignal())
	case interface {
		Run(context.Context, command.ConfigPath) error
	}:
		return c.Run(cli.UntilSignal(), a.Config)
	case interface {
		Run(context.Context, command.ConfigPath, command.OwnConfig) error
	}:
		return c.Run(cli.UntilSignal(), a.Config, command.OwnConfig{LoadCell: loadCell})
	default:
		return fmt.Errorf("%T has no Run method of a known form", selected)
	}
}

func loadCell(path string) (radio.Cell, error) {
	cfg, err := nodeconfig.Load(path)
	if err != nil {
		return radio.Cell{}, err
	}
	return cfg.Radio, nil
}

type runCommand struct{}

func (*runCommand) Help() string {
	return `Runs until SIGINT or SIGTERM. SIGHUP reloads the configuration and the keys.

Example:

	necorpiad run --config mesh/node.toml`
}

func (*runCommand) Run(ctx context.Context, path command.ConfigPath) error {
	command.RunLean()
	return node.Run(ctx, string(path))
}

type checkCommand struct{}

func (*checkCommand) Help() string {
	return `Example:

	necorpiad check --config mesh/node.toml`
}

func (*checkCommand) Run(path command.ConfigPath) error {
	cfg, keys, err := nodeconfig.LoadWithKeys(string(path))
	if err != nil {
		return err
	}
	return command.Check(path, &cfg.Common, keys)
}

func main() {
	const summary = "A NeCoRPIA node: it sends sensor readings to a sink over an ad-hoc mesh."
	app := new(application)
	cli.MainSmall("necorpiad", summary, app, app.run)
}
