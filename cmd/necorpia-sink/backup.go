package main

import (
	"context"
	"fmt"

	"github.com/necorpia/necorpia/cmd/internal/command"
	"github.com/necorpia/necorpia/internal/sink/sinkconfig"
	"github.com/necorpia/necorpia/internal/sink/store"
	"github.com/necorpia/necorpia/internal/text/printable"
)

type backupCommand struct {
	File string `arg:"" help:"The file to write. An earlier backup of that name is replaced."`
}

func (*backupCommand) Help() string {
	return `Writes the whole database to one file and checks it, whether the sink runs or not.
The keys and the configuration are not in it.

Example:

	necorpia-sink backup /media/usb/readings-backup.db`
}

func (c *backupCommand) Run(ctx context.Context, path command.ConfigPath) error {
	cfg, err := sinkconfig.Load(string(path))
	if err != nil {
		return err
	}
	readings, err := store.Backup(ctx, cfg.StateDir, c.File)
	if err != nil {
		return err
	}
	fmt.Printf("wrote %s, with %s\n", c.File, printable.Count(readings, "reading"))
	return nil
}

type restoreCommand struct {
	File string `arg:"" help:"A file that backup wrote."`
}

func (*restoreCommand) Help() string {
	return `The sink must be stopped. The backup is checked first, and the database that it
replaces is kept in a folder beside it.

Example:

	sudo systemctl stop necorpia-sink
	sudo necorpia-sink restore /media/usb/readings-backup.db
	sudo systemctl start necorpia-sink`
}

func (c *restoreCommand) Run(ctx context.Context, path command.ConfigPath) error {
	cfg, err := sinkconfig.Load(string(path))
	if err != nil {
		return err
	}
	done, err := store.Restore(ctx, cfg.StateDir, c.File)
	if err != nil {
		return err
	}
	fmt.Printf("restored %s\n", printable.Count(done.Readings, "reading"))
	if done.SetAside != "" {
		fmt.Printf("The database from before, with any later readings, is now in %s\n", done.SetAside)
	}
	return nil
}
