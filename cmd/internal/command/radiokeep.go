package command

import (
	"context"

	systemd "github.com/coreos/go-systemd/v22/daemon"

	"github.com/necorpia/necorpia/internal/host/logging"
	"github.com/necorpia/necorpia/internal/host/radio"
	"github.com/necorpia/necorpia/internal/text/printable"
)

type radioKeep struct{}

func (*radioKeep) Help() string {
	return `Runs until SIGINT or SIGTERM. It rejoins after suspend, rfkill, a reset or a replugged adapter,
mends a split cell, and tells the daemon why the radio is refused. The packages run this for you.

Example:

	sudo necorpiad radio keep    # or necorpia-sink`
}

func (*radioKeep) Run(ctx context.Context, path ConfigPath, own OwnConfig) error {
	RunLean()
	keeper, err := radio.NewKeeper(func() (radio.Cell, error) { return own.cell(path) })
	if err != nil {
		return err
	}
	log := logging.New()
	previous := ""
	keeper.Run(ctx, func(cell radio.Cell, state radio.State, fault *radio.Fault) {
		status := cell.Interface + " " + describeCell(cell, state)
		if fault != nil {
			status = fault.Error()
		}
		if status == previous {
			return
		}
		previous = status
		if fault != nil {
			log.Error().Str("cause", fault.Problem).Str("remedy", fault.Remedy).Msg("the radio is not in the cell")
		} else {
			log.Info().Msg(status)
		}
		// Without systemd, the log has said it all.
		_, _ = systemd.SdNotify(false, systemd.SdNotifyReady+"\nSTATUS="+printable.Text(status))
	})
	return nil
}
