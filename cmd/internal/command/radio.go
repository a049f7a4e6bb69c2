package command

import (
	"context"
	"fmt"

	"github.com/necorpia/necorpia/internal/host/config"
	"github.com/necorpia/necorpia/internal/host/radio"
	"github.com/necorpia/necorpia/internal/host/tomlfile"
)

// Radio is the radio command. It takes a node's or a sink's configuration.
type Radio struct {
	Up   radioUp   `cmd:"" help:"Join the ad-hoc cell."`
	Keep radioKeep `cmd:"" help:"Join the cell, and rejoin it whenever the radio falls out."`
	Down radioDown `cmd:"" help:"Leave the cell, and make the radio an ordinary client again."`
}

// Help gives the example.
func (*Radio) Help() string {
	return `Example:

	sudo necorpiad radio up    # or necorpia-sink`
}

// OwnConfig is how a program loads its own daemon's configuration.
type OwnConfig struct {
	IsSink bool
	// LoadCell checks the whole file, and returns its cell.
	LoadCell func(path string) (radio.Cell, error)
}

// cell reads the cell from either daemon's file. In the other daemon's, which this
// program does not know, only the shared settings are checked.
func (own OwnConfig) cell(path ConfigPath) (radio.Cell, error) {
	top, err := tomlfile.Open(string(path))
	if err != nil {
		return radio.Cell{}, err
	}
	if config.IsSink(top) == own.IsSink {
		return own.LoadCell(string(path))
	}
	return config.ReadCell(top)
}

type radioUp struct {
	Force bool `help:"Take the radio even if it is connected to an access point."`
}

func (*radioUp) Help() string {
	return `Puts the configured interface in the cell that [radio] describes, with power saving off. It takes
the radio from NetworkManager if that is not using it. It fails, with the cause and the remedy,
unless the radio has joined.

Example:

	sudo necorpiad radio up    # or necorpia-sink`
}

func (c *radioUp) Run(ctx context.Context, path ConfigPath, own OwnConfig) error {
	cell, err := own.cell(path)
	if err != nil {
		return err
	}
	cell.Force = cell.Force || c.Force
	state, err := radio.Up(ctx, cell)
	if err != nil {
		return err
	}
	Line(cell.Interface, "%s", describeCell(cell, state))
	if state.PowerSaving {
		Line("warning", "the driver keeps power saving on, which drops multicast")
	}
	if state.IgnoresRate(cell) {
		Line("warning", "the driver %s ignores multicast_rate", state.Driver)
	}
	return nil
}

// describeCell says where a radio is that has joined. Its subject is the interface.
func describeCell(cell radio.Cell, state radio.State) string {
	switch {
	case !state.Wireless:
		return "is no WiFi radio, so it needs no cell"
	case cell.Mesh:
		return fmt.Sprintf("is in the 802.11s mesh %q at %d MHz, without forwarding", cell.Name, cell.Frequency)
	case state.BSSID == nil:
		return fmt.Sprintf("is in the cell %q at %d MHz", cell.Name, cell.Frequency)
	default:
		return fmt.Sprintf("is in the cell %q at %d MHz, BSSID %v", cell.Name, cell.Frequency, state.BSSID)
	}
}

type radioDown struct{}

func (*radioDown) Help() string {
	return `The radio then stays out of the cell until "radio up", or until the daemon restarts.

Example:

	sudo necorpiad radio down    # or necorpia-sink`
}

func (*radioDown) Run(ctx context.Context, path ConfigPath, own OwnConfig) error {
	cell, err := own.cell(path)
	if err != nil {
		return err
	}
	if _, err := radio.Down(ctx, cell); err != nil {
		return err
	}
	Line(cell.Interface, "is in no cell")
	return nil
}
