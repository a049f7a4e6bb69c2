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
	fmt.Fprintln(table, "nodes\tlinks\tgenerations\trows\tsums\tdecode µs\t99th µs\tM4RI µs\tover M4RI\t"+
		"overloaded\tthe rest µs\tM4RI µs\tover M4RI\t")
	for _, r := range results {
		links := "steady"
		if r.Fading {
			links = "fading"
		}
		fmt.Fprintf(table, "%d\t%s\t%d\t%.1f\t%.1f\t%.1f\t%.1f\t%s\t%d\t%.1f\t%s\t\n",
			r.Nodes, links, r.Generations, r.Rows, r.Sums, r.Decode, r.DecodeP99, besideM4RI(r.Times),
			r.Overloaded, r.Sized.Decode, besideM4RI(r.Sized))
	}
	return table.Flush()
}

// besideM4RI returns two cells: the better of M4RI's times, and the decoder's over it.
func besideM4RI(t bench.Times) string {
	m4ri := min(t.M4RI, t.M4RIRandom)
	if m4ri == 0 {
		return "-\t-"
	}
	return fmt.Sprintf("%.1f\t%.2f", m4ri, t.Decode/m4ri)
}
