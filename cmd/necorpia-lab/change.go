package main

import (
	"errors"
	"time"

	"github.com/necorpia/necorpia/internal/lab/topology"
	"github.com/necorpia/necorpia/internal/lab/workload"
)

// changeFlags make the links of real daemons change while they run.
type changeFlags struct {
	Walk  float64       `placeholder:"M/S" help:"Move all nodes but the sinks at this speed."`
	Burst time.Duration `placeholder:"D" help:"Lose frames in bursts of about this length, such as 5s."`
}

func (f changeFlags) apply(load *workload.Workload, links *topology.Links) error {
	if !(f.Walk >= 0) || f.Burst < 0 {
		return errors.New("--walk and --burst cannot be negative")
	}
	if f.Walk > 0 && links.Places == nil {
		return errors.New("--walk needs places: use a generated layout, not a links file")
	}
	load.Walk = f.Walk
	load.Burst = f.Burst
	return nil
}
