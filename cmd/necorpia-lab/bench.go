package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"text/tabwriter"

	"github.com/necorpia/necorpia/internal/lab/bench"
	"github.com/necorpia/necorpia/internal/text/printable"
	"github.com/necorpia/necorpia/internal/text/progress"
)

type benchCommand struct {
	Sub      []int    `placeholder:"L,L" help:"The lengths of the subvectors (default: the paper's three cases)."`
	G        int      `name:"g" placeholder:"N" help:"The packets in a generation."`
	Growth   bool     `help:"Run generations of 10 to 800 packets, in the shapes that a sink would choose."`
	Recorded bool     `help:"Run generations recorded from the coded protocol, simulated on random meshes of 50 and 250 nodes."`
	Links    string   `placeholder:"FILE" help:"With --recorded: record on this table of from,to,delivery rows instead."`
	Sink     []string `placeholder:"ID" help:"With --links: the nodes that are sinks."`
	Runs     int      `default:"1000" help:"The generations to time for each case (default: ${default})."`
	Seed     uint64   `default:"1" help:"Seeds the packets and their mixing, or the meshes and their losses."`
	JSON     bool     `help:"Print JSON: one object with --sub, or else a list."`
}

func (*benchCommand) Help() string {
	return `Times decoding from densely mixed 256-byte rows to verified packets, on one core, beside the same
decoder without collisions. Built with -tags m4ri, it times M4RI's elimination too.

With --recorded, it simulates an hour on steady links and an hour on fading ones, and times the decoder
on the rows that reached the sink, as the sink calls it.

Examples:

	necorpia-lab bench --sub 50,50 --g 60 --json
	necorpia-lab bench --recorded --links links.csv --sink 35`
}

func (c *benchCommand) Validate() error {
	switch {
	case (len(c.Sub) > 0) != (c.G != 0) || c.Growth && c.G != 0:
		return errors.New("give --sub and --g together, or --growth, or none of them")
	case c.Recorded && (c.Growth || c.G != 0):
		return errors.New("--recorded takes its shapes from the sink: leave out --sub, --g and --growth")
	case c.Links != "" && !c.Recorded:
		return errors.New("--links needs --recorded")
	case len(c.Sink) > 0 && c.Links == "":
		return errors.New("--sink needs --links")
	}
	return nil
}

func (c *benchCommand) Run(ctx context.Context) error {
	if c.Recorded {
		return c.runRecorded(ctx)
	}
	cases := bench.Targets()
	if c.Growth {
		cases = bench.Growth()
	} else if c.G != 0 {
		cases = []bench.Case{bench.CaseOf(c.G, c.Sub...)}
	}
	var results []bench.Result
	bar := progress.New()
	done := 0
	for _, one := range cases {
		result, err := bench.Run(ctx, one, c.Runs, c.Seed, func() {
			done++
			bar.Show(float64(done)/float64(c.Runs*len(cases)), "decoding")
		})
		bar.Clear()
		if err != nil {
			return err
		}
		results = append(results, result)
	}
	switch {
	case c.JSON && c.G != 0:
		return printable.WriteJSON(os.Stdout, results[0])
	case c.JSON:
		return printable.WriteJSON(os.Stdout, results)
	}
	table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', tabwriter.AlignRight)
	fmt.Fprintln(table, "subvectors\tg\texact\tdecode µs\t99th µs\tplain µs\tover plain\t"+
		"M4RI µs\tover M4RI\trecode µs\t")
	for i, r := range results {
		m4ri := "-\t-"
		if r.M4RI > 0 {
			m4ri = fmt.Sprintf("%.1f\t%.2f", r.M4RI, r.Decode/r.M4RI)
		}
		fmt.Fprintf(table, "%v\t%d\t%d/%d\t%.1f\t%.1f\t%.1f\t%.2f\t%s\t%.2f\t\n",
			cases[i].Shape, r.Packets, r.Exact, r.Runs, r.Decode, r.DecodeP99,
			r.Plain, r.Decode/r.Plain, m4ri, r.Recode)
	}
	return table.Flush()
}
