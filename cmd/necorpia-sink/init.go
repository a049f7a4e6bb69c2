package main

import (
	"fmt"

	"github.com/necorpia/necorpia/internal/sink/setup"
)

type initCommand struct {
	Dir       string `arg:"" help:"The folder to write into; it is made if need be."`
	Interface string `default:"wlan0" placeholder:"NAME" help:"The interface to name in both configurations (default: ${default})."`
}

func (*initCommand) Help() string {
	return `Writes network.key (for nodes and sinks), sink.key (for sinks only), sink.toml and node.toml.
It never overwrites: it refuses a folder that holds a key, and keeps a configuration that it finds.
If it finds a sink.toml, it writes only the keys.

Example:

	necorpia-sink init mesh
	necorpia-sink run --config mesh/sink.toml`
}

func (c *initCommand) Run() error {
	files, err := setup.Init(c.Dir, c.Interface)
	if err != nil {
		return err
	}
	for _, file := range files {
		verb := "wrote"
		if file.Kept {
			verb = "kept "
		}
		fmt.Println(verb, file.Path)
	}
	fmt.Println("Copy network.key to each node. Keep sink.key off the nodes, and keep a backup of both.")
	return nil
}
