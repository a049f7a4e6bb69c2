package command

import (
	"context"
	"slices"

	"github.com/necorpia/necorpia/internal/host/config"
	"github.com/necorpia/necorpia/internal/host/radio"
)

// Radio is the radio command. It takes a node's or a sink's configuration.
type Radio struct {
	Up   radioUp   `cmd:"" help:"Join the ad-hoc cell."`
	Down radioDown `cmd:"" help:"Leave the cell, and make the radio an ordinary client again."`
}

// Help gives the example.
func (*Radio) Help() string {
	return `Example:

	sudo necorpiad radio up    # or necorpia-sink`
}

type radioUp struct {
	Force bool `help:"Take the radio even if it is connected to an access point."`
}

func (*radioUp) Help() string {
	return `Puts the configured interface in the cell that [radio] describes, with power saving off. It takes
the radio from NetworkManager if that is not using it. The packages run this for you.

Example:

	sudo necorpiad radio up    # or necorpia-sink`
}

func (c *radioUp) Run(ctx context.Context, path ConfigPath) error {
	cfg, err := config.LoadCommon(string(path))
	if err != nil {
		return err
	}
	cell := cfg.Radio
	cell.Force = cell.Force || c.Force
	state, err := radio.Up(ctx, cell)
	switch {
	case err != nil:
		return err
	case !state.Wireless:
		Line(cell.Interface, "is no WiFi radio, so it needs no cell")
	case cell.Mesh:
		Line(cell.Interface, "is in the 802.11s mesh %q at %d MHz, without forwarding", cell.Name, cell.Frequency)
	case state.BSSID == nil:
		Line(cell.Interface, "is looking for the cell %q at %d MHz", cell.Name, cell.Frequency)
	default:
		Line(cell.Interface, "is in the cell %q at %d MHz, BSSID %v", cell.Name, cell.Frequency, state.BSSID)
		if !slices.Equal(state.BSSID, cell.BSSID) {
			Line("warning", "the driver ignored the BSSID %v, so the cell may split; compare it on each node", cell.BSSID)
		}
	}
	if state.PowerSaving {
		Line("warning", "the driver keeps power saving on, which drops multicast")
	}
	return nil
}

type radioDown struct{}

func (*radioDown) Help() string {
	return `Example:

	sudo necorpiad radio down    # or necorpia-sink`
}

func (*radioDown) Run(ctx context.Context, path ConfigPath) error {
	cfg, err := config.LoadCommon(string(path))
	if err != nil {
		return err
	}
	if _, err = radio.Down(ctx, cfg.Radio); err == nil {
		Line(cfg.Radio.Interface, "is in no cell")
	}
	return err
}
