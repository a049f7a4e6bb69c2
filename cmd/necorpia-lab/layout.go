package main

import (
	"errors"
	"fmt"

	"github.com/necorpia/necorpia/internal/lab/topology"
)

// layoutFlags choose a mesh and its sinks.
type layoutFlags struct {
	Links  string   `xor:"layout" placeholder:"FILE" help:"A table of from,to,delivery rows."`
	Line   int      `xor:"layout" placeholder:"N" help:"N nodes in a row; node 0 is at one end."`
	Grid   string   `xor:"layout" placeholder:"CxR" help:"A grid such as 4x3; node 0 is in a corner."`
	Random int      `xor:"layout" placeholder:"N" help:"N nodes scattered over a field; node 0 is at its centre."`
	Loss   float64  `default:"0.2" placeholder:"SHARE" help:"The share of frames lost on each link of a line or a grid (default: ${default})."`
	Sink   []string `placeholder:"ID" help:"The nodes that are sinks (default for a generated layout: 0)."`
	Seed   uint64   `default:"1" placeholder:"N" help:"Seeds the layout and the losses (default: ${default})."`
}

func (f *layoutFlags) build() (links *topology.Links, sinks []int, err error) {
	links, err = f.links()
	if err != nil {
		return nil, nil, err
	}
	if len(f.Sink) == 0 {
		if f.Links != "" {
			return nil, nil, fmt.Errorf("name the sink with --sink, such as --sink %s", links.Names[0])
		}
		return links, []int{0}, nil
	}
	for _, name := range f.Sink {
		sink, err := links.Index(name)
		if err != nil {
			return nil, nil, fmt.Errorf("--sink: %w", err)
		}
		sinks = append(sinks, sink)
	}
	if err := links.CheckReach(sinks); err != nil {
		return nil, nil, err
	}
	return links, sinks, nil
}

func (f *layoutFlags) links() (*topology.Links, error) {
	var columns, rows int
	switch {
	case f.Links != "":
		return topology.Load(f.Links)
	case !(f.Loss >= 0 && f.Loss < 1):
		return nil, fmt.Errorf("--loss %v: give a share from 0 to below 1, such as 0.2", f.Loss)
	case f.Grid != "":
		if _, err := fmt.Sscanf(f.Grid, "%dx%d", &columns, &rows); err != nil {
			return nil, fmt.Errorf("--grid %s: give columns and rows, such as 4x3", f.Grid)
		}
	case f.Line != 0 || f.Random != 0:
		columns, rows = f.Line+f.Random, 1
	default:
		return nil, errors.New("choose a mesh with --links, --line, --grid or --random")
	}
	// The sides are checked too, because their product may overflow.
	sidesFit := min(columns, rows) >= 1 && max(columns, rows) <= topology.MaxNodes
	if nodes := columns * rows; !sidesFit || nodes < 2 || nodes > topology.MaxNodes {
		return nil, fmt.Errorf("a mesh has from 2 to %d nodes", topology.MaxNodes)
	}
	if f.Random != 0 {
		return topology.Random(f.Random, f.Seed), nil
	}
	if f.Line != 0 {
		return topology.Line(f.Line, f.Loss), nil
	}
	return topology.Grid(columns, rows, f.Loss), nil
}
