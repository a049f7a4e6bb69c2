package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"

	"github.com/necorpia/necorpia/internal/lab/paper"
	"github.com/necorpia/necorpia/internal/lab/plot"
	"github.com/necorpia/necorpia/internal/text/printable"
	"github.com/necorpia/necorpia/internal/text/progress"
	"github.com/necorpia/necorpia/nc"
)

const (
	// paperRuns and paperNetworks are the paper's generations for each size, and its networks for headers.
	paperRuns     = 1000
	paperNetworks = 10

	maxPaperPackets = 1000
	// maxPaperTree bounds the branches above the last subvector, which are all visited.
	maxPaperTree = 1e6
)

type paperCommand struct {
	Experiment string `arg:"" optional:"" default:"all" enum:"all,ranks,branches,errors,complexity,headers" help:"One of ${enum}."`
	Sub        []int  `placeholder:"L,L" help:"The lengths of the subvectors (default: each of the paper's four cases)."`
	G          []int  `name:"g" placeholder:"N,N" help:"The generation sizes (default: the paper's)."`
	Runs       int    `placeholder:"N" help:"The generations for each size (default: the paper's 1000, and 10 networks for headers)."`
	Seed       uint64 `default:"1" help:"Seeds the draws."`
	JSON       bool   `help:"Print JSON: one object for a single case of ranks, or else a list."`
	SVG        string `placeholder:"DIR" help:"Also write each figure as a plot into this folder."`
}

func (*paperCommand) Help() string {
	return `Repeats the experiments of Adjih, Kieffer and Greco, "Network Coding with Random Packet-Index
Assignment for Data Collection Networks", with the paper's own decoders.

Examples:

	necorpia-lab paper ranks --sub 50,50 --g 40 --runs 100000 --json
	necorpia-lab paper --svg plots`
}

func (c *paperCommand) Validate() error {
	tree := 1.0
	for _, length := range c.Sub[:max(len(c.Sub)-1, 0)] {
		tree *= float64(length)
	}
	limit := maxPaperPackets
	if c.includes("headers") {
		limit = paper.MaxSources
	}
	switch {
	case c.Runs < 0:
		return errors.New("--runs cannot be negative")
	case slices.ContainsFunc(c.G, func(g int) bool { return g < 1 || g > limit }):
		return fmt.Errorf("--g must be from 1 to %d for %s", limit, c.Experiment)
	case c.Experiment != "ranks" && tree > maxPaperTree:
		return errors.New("the paper's decoders would take too long; use fewer or shorter subvectors")
	case len(c.Sub) > 0:
		return nc.Shape{Subvectors: c.Sub, HashBytes: 8}.Validate()
	}
	return nil
}

func (c *paperCommand) includes(experiment string) bool {
	return c.Experiment == "all" || c.Experiment == experiment
}

func (c *paperCommand) sizes(usual ...int) []int {
	if len(c.G) == 0 {
		return usual
	}
	return slices.Compact(slices.Sorted(slices.Values(c.G)))
}

func (c *paperCommand) Run(ctx context.Context) error {
	bar := progress.New()
	var figures []plot.Figure
	var results []any
	lab := func(label string, runs int) paper.Lab {
		return paper.Lab{
			Context: ctx, Runs: cmp.Or(c.Runs, runs), Random: rand.New(rand.NewPCG(c.Seed, 0)),
			Progress: func(done float64) { bar.Show(done, label) },
		}
	}
	keep := func(suffix string, made ...plot.Figure) {
		for _, f := range made {
			f.Name += suffix
			figures = append(figures, f)
		}
	}
	cases := [][]int{{100}, {50, 50}, {33, 33, 34}, {25, 25, 25, 25}}
	if len(c.Sub) > 0 {
		cases = [][]int{c.Sub}
	}
	for _, lengths := range cases {
		shape := "-" + nc.Shape{Subvectors: lengths}.String()
		for _, g := range c.sizes(min(20*len(lengths), 80)) {
			if c.includes("ranks") {
				ranks := lab("ranks"+shape, paperRuns).Ranks(lengths, g)
				results = append(results, ranks)
				keep(fmt.Sprintf("%s-g%d", shape, g), ranks.Figures()...)
			}
		}
		for _, e := range []struct {
			name string
			run  func(paper.Lab, []int, []int) plot.Figure
		}{{"branches", paper.Lab.Branches}, {"errors", paper.Lab.Errors}, {"complexity", paper.Lab.Complexity}} {
			if c.includes(e.name) {
				keep(shape, e.run(lab(e.name+shape, paperRuns), lengths, c.sizes(10, 20, 30, 40, 50, 60, 70, 80)))
			}
		}
	}
	if c.includes("headers") {
		keep("", lab("headers", paperNetworks).Headers(c.sizes(5, 10, 12, 15, 20, 25, 30, 35, 40, 45, 50, 55, 60))...)
	}
	bar.Clear()
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	return errors.Join(c.print(figures, results), c.draw(figures))
}

func (c *paperCommand) print(figures []plot.Figure, ranks []any) (err error) {
	switch {
	case c.JSON && c.Experiment == "ranks" && len(ranks) == 1:
		return printable.WriteJSON(os.Stdout, ranks[0])
	case c.JSON && c.Experiment == "ranks":
		return printable.WriteJSON(os.Stdout, ranks)
	case c.JSON:
		return printable.WriteJSON(os.Stdout, figures)
	}
	for _, f := range figures {
		err = cmp.Or(err, f.WriteTable(os.Stdout))
	}
	return err
}

func (c *paperCommand) draw(figures []plot.Figure) error {
	if c.SVG == "" {
		return nil
	}
	err := os.MkdirAll(c.SVG, 0o755)
	for _, f := range figures {
		err = cmp.Or(err, os.WriteFile(filepath.Join(c.SVG, f.Name+".svg"), f.SVG(), 0o644))
	}
	return err
}
