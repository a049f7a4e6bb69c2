package paper

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/necorpia/necorpia/internal/lab/plot"
	"github.com/necorpia/necorpia/nc"
)

const (
	// rowBits is the paper's row of 256 bytes, which its operations are counted on.
	rowBits = 2048
	// identifierBits stands for the payload, as in the paper: it only has to make packets independent.
	identifierBits = 128
	// ShortHash is so short that wrong packets can be observed, in bits.
	ShortHash = 10
	// maxObserved bounds the mean number of branches at which they are looked for.
	maxObserved = 20_000
)

// A Lab runs experiments over GF(2). They leave out the mixing, since the
// reduced form of a span does not depend on the rows that it came in.
type Lab struct {
	Context context.Context
	Runs    int
	Random  *rand.Rand
	// Progress hears how much of the present experiment is done.
	Progress func(done float64)
}

func modelOf(lengths []int) Model {
	return Model{FieldSize: 2, Lengths: lengths, Rest: max(rowBits-sum(lengths), identifierBits)}
}

func nameOf(lengths []int) string { return nc.Shape{Subvectors: lengths}.String() }

// means returns, for each g, the mean over the runs of each value that measure gives.
func (l Lab) means(sizes []int, measure func(g int) []float64) (byValue [][]float64) {
	for i, g := range sizes {
		for run := 0; run < l.Runs && l.Context.Err() == nil; run++ {
			for v, value := range measure(g) {
				if v == len(byValue) {
					byValue = append(byValue, make([]float64, len(sizes)))
				}
				byValue[v][i] += value / float64(l.Runs)
			}
			l.Progress(float64(i*l.Runs+run) / float64(len(sizes)*l.Runs))
		}
	}
	return byValue
}

func (l Lab) reduced(lengths []int, g, payload, hash int) (Source, *Echelon) {
	source := Source{Field: GF2, Lengths: lengths, Payload: payload, Hash: hash}
	return source, Reduce(GF2, lengths, source.Draw(g, l.Random))
}

// ranksOf returns the ranks of g packets from their headers alone, taking their
// payloads to be independent.
func ranksOf(e *Echelon, g int) []int {
	ranks := e.Ranks()
	ranks[len(ranks)-1] += g - sum(ranks)
	return ranks
}

// Ranks is the distribution of a generation's ranks.
type Ranks struct {
	Subvectors []int `json:"sub"`
	Packets    int   `json:"g"`
	Runs       int   `json:"runs"`
	// Deficiency is the drawn share of generations with d = 0, 1, 2 …
	Deficiency []float64 `json:"deficiency"`
	// Formula is the same by the paper's urn model.
	Formula []float64 `json:"formula"`
	// Levels has, for each subvector, the drawn share with rank 0, 1, 2 … there.
	Levels [][]float64 `json:"ranks"`
}

// Ranks draws the headers of generations of g packets.
func (l Lab) Ranks(lengths []int, g int) Ranks {
	counts := make([][]float64, len(lengths)+1)
	l.means([]int{g}, func(int) []float64 {
		_, e := l.reduced(lengths, g, 0, 0)
		for level, rank := range ranksOf(e, g) {
			counts[level] = append(counts[level], make([]float64, max(0, rank+1-len(counts[level])))...)
			counts[level][rank]++
		}
		return nil
	})
	for _, level := range counts {
		for rank := range level {
			level[rank] /= float64(l.Runs)
		}
	}
	deficiency := counts[len(lengths)]
	formula := Urn(g, modelOf(lengths).tuples())
	deficiency = append(deficiency, make([]float64, max(0, min(3, g+1)-len(deficiency)))...)
	slices.Reverse(formula)
	return Ranks{
		Subvectors: lengths,
		Packets:    g,
		Runs:       l.Runs,
		Deficiency: deficiency,
		Formula:    formula[:len(deficiency)],
		Levels:     counts[:len(lengths)],
	}
}

// Figures plots the deficiency, and the rank at each level.
func (r Ranks) Figures() []plot.Figure {
	title := fmt.Sprintf("%s, g = %d", nameOf(r.Subvectors), r.Packets)
	deficiency := plot.Figure{
		Name:   "deficiency",
		Title:  "Rank deficiency: " + title,
		XLabel: "d",
		YLabel: "share of generations",
		Log:    true,
	}
	for d := range r.Deficiency {
		deficiency.X = append(deficiency.X, d)
	}
	deficiency.Add("drawn", r.Deficiency)
	deficiency.Add("urn formula", r.Formula)

	levels := plot.Figure{
		Name:   "ranks",
		Title:  "Rank of each subvector: " + title,
		XLabel: "rank",
		YLabel: "share of generations",
	}
	for rank := range min(r.Packets, slices.Max(r.Subvectors)) + 1 {
		levels.X = append(levels.X, rank)
	}
	for level, shares := range r.Levels {
		padded := append(slices.Clone(shares), make([]float64, len(levels.X)-len(shares))...)
		levels.Add(fmt.Sprintf("ρ%d drawn", level+1), padded)
	}
	levels.Add("ρ1 formula", Urn(r.Packets, float64(r.Subvectors[0]))[:len(levels.X)])
	return []plot.Figure{deficiency, levels}
}

func each(sizes []int, f func(g int) float64) (values []float64) {
	for _, g := range sizes {
		values = append(values, f(g))
	}
	return values
}

func figure(name, title, unit string, lengths, sizes []int) plot.Figure {
	return plot.Figure{
		Name:   name,
		Title:  title + ": " + nameOf(lengths),
		XLabel: "g",
		YLabel: unit,
		Log:    true,
		X:      sizes,
	}
}

// Branches counts the branches of the decoding tree.
func (l Lab) Branches(lengths, sizes []int) plot.Figure {
	m := modelOf(lengths)
	f := figure("branches", "Branches of the decoding tree", "mean", lengths, sizes)
	bound := func(ranks []int) float64 { return sum(m.BranchBound(ranks)) }
	f.AddAll(l.means(sizes, func(g int) []float64 {
		_, e := l.reduced(lengths, g, identifierBits+g, 0)
		counted := e.Decode(LUT, nil).Branches
		return []float64{sum(counted), counted[len(lengths)], bound(e.Ranks())}
	}), "counted", "counted, last level", "bound, drawn ranks")
	f.Add("bound, formula", each(sizes, func(g int) float64 { return m.Expect(g, bound) }))
	return f
}

// Errors gives the chance that a generation yields a packet that nobody sent.
func (l Lab) Errors(lengths, sizes []int) plot.Figure {
	m := modelOf(lengths)
	f := figure("errors", "Chance of a wrong packet", "per generation", lengths, sizes)
	drawn := l.means(sizes, func(g int) []float64 {
		_, e := l.reduced(lengths, g, 0, 0)
		ranks := ranksOf(e, g)
		return []float64{
			m.ErrorBound(ranks, g, ShortHash),
			m.ErrorBound(ranks, g, 16),
			m.ErrorBound(ranks, g, 32),
			m.BranchBound(ranks)[len(lengths)],
		}
	})
	f.AddAll(l.means(sizes, func(g int) []float64 {
		if branches := drawn[3][slices.Index(sizes, g)]; branches > maxObserved {
			return []float64{math.NaN()}
		}
		source, e := l.reduced(lengths, g, identifierBits+g, ShortHash)
		return []float64{float64(min(len(e.Decode(LUT, source.Verify).Packets)-g, 1))}
	}), fmt.Sprintf("observed, %d bits", ShortHash))
	f.AddAll(drawn, fmt.Sprintf("bound, %d bits", ShortHash), "bound, 16 bits", "bound, 32 bits")
	f.Add("formula, 16 bits", each(sizes, func(g int) float64 {
		return m.Expect(g, func(ranks []int) float64 { return m.ErrorBound(ranks, g, 16) })
	}))
	return f
}

// Complexity gives the operations of both decoders over those of an elimination.
func (l Lab) Complexity(lengths, sizes []int) plot.Figure {
	m := modelOf(lengths)
	f := figure("complexity", "Operations over plain decoding", "ratio", lengths, sizes)
	ratio := func(method Method, ranks []int, branches []float64) float64 {
		return 1 + m.Operations(method, ranks, branches)/m.Elimination(sum(ranks))
	}
	f.AddAll(l.means(sizes, func(g int) []float64 {
		_, e := l.reduced(lengths, g, identifierBits+g, 0)
		ranks := e.Ranks()
		counted := e.Decode(LUT, nil).Branches
		bound := m.BranchBound(ranks)
		return []float64{
			ratio(SLE, ranks, counted),
			ratio(LUT, ranks, counted),
			ratio(SLE, ranks, bound),
			ratio(LUT, ranks, bound),
		}
	}), "SLE counted", "LUT counted", "SLE bound", "LUT bound")
	f.Add("LUT formula", each(sizes, func(g int) float64 {
		return m.Expect(g, func(ranks []int) float64 { return ratio(LUT, ranks, m.BranchBound(ranks)) })
	}))
	return f
}
