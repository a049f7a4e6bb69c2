package main

import (
	"context"
	"fmt"
	"os"
	"text/tabwriter"

	"github.com/necorpia/necorpia/internal/lab/bench"
	"github.com/necorpia/necorpia/internal/text/printable"
	"github.com/necorpia/necorpia/internal/text/progress"
)

// A recordedResult is one line of bench --recorded.
type recordedResult struct {
	Nodes  int  `json:"nodes"`
	Fading bool `json:"fading"`
	bench.Replayed
}

func (c *benchCommand) runRecorded(ctx context.Context) error {
	if err := bench.CheckRuns(c.Runs); err != nil {
		return err
	}
	meshes, err := c.meshes()
	if err != nil {
		return err
	}
	var results []recordedResult
	bar := progress.New()
	for i, mesh := range meshes {
		recordings, err := mesh.Record(ctx, c.Seed, func(done float64) {
			bar.Show((float64(i)+done)/float64(len(meshes)), "recording")
		})
		bar.Clear()
		if err != nil {
			return err
		}
		replayed, err := bench.Replay(ctx, recordings, c.Runs)
		if err != nil {
			return err
		}
		results = append(results, recordedResult{Nodes: len(mesh.Links.Names), Fading: mesh.Fading, Replayed: replayed})
	}
	if c.JSON {
		return printable.WriteJSON(os.Stdout, results)
	}
	return printRecorded(results)
}

// meshes returns each layout with steady links, and with fading ones.
func (c *benchCommand) meshes() ([]bench.Mesh, error) {
	layouts := []layoutFlags{{Random: 50, Seed: c.Seed}, {Random: 250, Seed: c.Seed}}
	if c.Links != "" {
		layouts = []layoutFlags{{Links: c.Links, Sink: c.Sink}}
	}
	var meshes []bench.Mesh
	for _, layout := range layouts {
		links, sinks, err := layout.build()
		if err != nil {
			return nil, err
		}
		for _, fading := range []bool{false, true} {
			meshes = append(meshes, bench.Mesh{Links: links, Sinks: sinks, Fading: fading})
		}
	}
	return meshes, nil
}

func printRecorded(results []recordedResult) error {
	table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', tabwriter.AlignRight)
	fmt.Fprintln(table, "nodes\tlinks\tdatagrams\trows\tsums\trow bytes\tpackets\tdecode µs\t99th µs\t"+
		"M4RI same µs\tM4RI random µs\tover M4RI\t")
	for _, r := range results {
		links := "steady"
		if r.Fading {
			links = "fading"
		}
		m4ri := "-\t-\t-"
		if r.M4RI > 0 {
			m4ri = fmt.Sprintf("%.1f\t%.1f\t%.2f", r.M4RI, r.M4RIRandom, r.Decode/min(r.M4RI, r.M4RIRandom))
		}
		fmt.Fprintf(table, "%d\t%s\t%.1f\t%.1f\t%.1f\t%.0f\t%.1f\t%.1f\t%.1f\t%s\t\n",
			r.Nodes, links, r.Datagrams, r.Rows, r.Sums, r.RowBytes, r.Packets, r.Decode, r.DecodeP99, m4ri)
	}
	return table.Flush()
}
