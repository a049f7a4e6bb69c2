// Command necorpia-lab tries NeCoRPIA without radios: a demo, a testbed, a
// simulator, the paper's experiments and benchmarks.
package main

import "github.com/necorpia/necorpia/cmd/internal/cli"

type application struct {
	Demo    demoCommand    `cmd:"" help:"Watch a dozen real daemons collect readings over a lossy mesh."`
	Testbed testbedCommand `cmd:"" help:"Run the real daemons on any topology."`
	Exec    execCommand    `cmd:"" help:"Run a command in a node of a running testbed."`
	Compare compareCommand `cmd:"" help:"Measure the real daemons against babeld with MQTT."`
	Paper   paperCommand   `cmd:"" help:"Repeat the experiments of the paper."`
	Bench   benchCommand   `cmd:"" help:"Time the decoder."`
	Sim     simCommand     `cmd:"" help:"Simulate a mesh and report delivery, latency and airtime."`
}

func (*application) Help() string {
	return `Example:

	necorpia-lab demo`
}

func main() {
	cli.Main("necorpia-lab", "Tries NeCoRPIA without radios.", new(application))
}
