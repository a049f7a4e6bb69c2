package main

import (
	"fmt"

	"github.com/necorpia/necorpia/cmd/internal/command"
	"github.com/necorpia/necorpia/internal/host/keyfile"
	"github.com/necorpia/necorpia/internal/sink/setup"
	"github.com/necorpia/necorpia/internal/sink/sinkconfig"
)

type nextKeyCommand struct {
	File string `arg:"" help:"The file to write; it must not exist."`
}

func (*nextKeyCommand) Help() string {
	return `The new key goes with the same sink.key. To change over without stopping the mesh, finish
each of these steps on every node and sink, with a reload, before you begin the next:

 1. Copy the new key there and list it in accept_key_files.
 2. Make it the key_file, and list the old key in accept_key_files.
 3. Take the old key out of accept_key_files.

Example:

	sudo necorpia-sink next-key /etc/necorpia/next.key`
}

func (c *nextKeyCommand) Run(path command.ConfigPath) error {
	_, keys, err := sinkconfig.LoadWithKeys(string(path))
	if err != nil {
		return err
	}
	next := keyfile.NewNetwork(keys.Signing)
	if err := setup.Create(c.File, keyfile.FormatNetwork(next), keyfile.Mode); err != nil {
		return err
	}
	fmt.Printf("wrote %s, fingerprint %s\n", c.File, keyfile.Fingerprint(next))
	fmt.Println("Next, list it in accept_key_files on every node and sink (see next-key --help).")
	return nil
}
