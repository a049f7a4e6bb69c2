package paper

import (
	"bytes"
	"math"
	"math/bits"
	"slices"
	"sort"

	"github.com/necorpia/necorpia/internal/lab/plot"
)

// Section VII's design goals.
const (
	allowedOdds     = 1e-6
	allowedBranches = 1000
	fixedLength     = 60
)

// The searches for a design end at these lengths, in bits, far above any that they find.
const (
	maxExtraLength = 1 << 13
	maxHashBits    = 128
)

// A design is a NeCoRPIA header, in bits.
type design struct {
	lengths []int
	hash    int
}

// designFor returns the shortest n equal subvectors that keep the last level of
// the tree under allowedBranches, by the paper's formulas.
func designFor(g, n int) design {
	lengths := func(length int) []int { return slices.Repeat([]int{length}, n) }
	// Below g/n bits, the formula for two subvectors would count ranks that cannot be.
	least := (g + n - 1) / n
	extra := sort.Search(maxExtraLength, func(more int) bool {
		m := modelOf(lengths(least + more))
		return m.Expect(g, func(ranks []int) float64 { return m.BranchBound(ranks)[n] }) < allowedBranches
	})
	return withHash(g, lengths(least+extra))
}

// withHash adds the shortest hash that keeps the chance of a wrong packet under allowedOdds.
func withHash(g int, lengths []int) design {
	m := modelOf(lengths)
	shortest := sort.Search(maxHashBits, func(hash int) bool {
		return m.Expect(g, func(ranks []int) float64 { return m.ErrorBound(ranks, g, hash) }) < allowedOdds
	})
	return design{lengths: lengths, hash: shortest}
}

// entropy returns the mean length of the sent vectors, were each coded by its
// weight and its rank among those of that weight.
func entropy(length int, weights []int) float64 {
	logFactorial := func(n int) float64 {
		value, _ := math.Lgamma(float64(n + 1))
		return value / math.Ln2
	}
	counts := make(map[int]float64)
	total := 0.0
	for _, weight := range weights {
		counts[weight]++
	}
	for _, weight := range weights {
		rankBits := logFactorial(length) - logFactorial(weight) - logFactorial(length-weight)
		total += rankBits - math.Log2(counts[weight]/float64(len(weights)))
	}
	return total / float64(len(weights))
}

// coded draws indices for the sources, and returns the entropy-coded header.
func (l Lab) coded(d design, g int, sent []uint64) float64 {
	sources := Source{Field: GF2, Lengths: d.lengths}.Draw(g, l.Random)
	weights := make([]int, len(sent))
	for i, vector := range sent {
		header := make([]byte, sum(d.lengths))
		for ; vector != 0; vector &= vector - 1 {
			GF2.addScaled(header, sources[bits.TrailingZeros64(vector)], 1)
		}
		weights[i] = bytes.Count(header, []byte{1})
	}
	return entropy(sum(d.lengths), weights) + float64(d.hash)
}

// Headers compares header lengths on section VII's networks, one network a run.
func (l Lab) Headers(sizes []int) []plot.Figure {
	designs := make(map[int][]design)
	for _, g := range sizes {
		designs[g] = []design{designFor(g, 1), designFor(g, 2), withHash(g, []int{fixedLength, fixedLength})}
	}
	values := l.means(sizes, func(g int) []float64 {
		sent := drawNetwork(l.Random).spread(g, l.Random)
		weights := make([]int, len(sent))
		for i, vector := range sent {
			weights[i] = bits.OnesCount64(vector)
		}
		weight := float64(sum(weights)) / float64(len(sent))
		// COPE lists an identifier for each packet in the sum, long enough for the same odds of a collision.
		cope := weight * math.Ceil(math.Log2(max(float64(g*(g-1)/2), 1)/allowedOdds))
		raw := []float64{networkNodes, cope}
		coded := []float64{entropy(networkNodes, weights), cope}
		for _, d := range designs[g] {
			raw = append(raw, float64(sum(d.lengths)+d.hash))
			coded = append(coded, l.coded(d, g, sent))
		}
		return slices.Concat(raw, coded, []float64{weight})
	})
	names := []string{"plain", "COPE", "NeCoRPIA n=1", "NeCoRPIA n=2", "NeCoRPIA 60+60"}
	figures := []plot.Figure{
		{Name: "headers", Title: "Header length", XLabel: "g", YLabel: "bits", X: sizes},
		{Name: "headers-coded", Title: "Header length with entropy coding", XLabel: "g", YLabel: "bits", X: sizes},
		{Name: "weights", Title: "Packets in a sum", XLabel: "g", YLabel: "mean", X: sizes},
	}
	if l.Context.Err() == nil {
		figures[0].AddAll(values, names...)
		figures[1].AddAll(values[len(names):], names...)
		figures[2].AddAll(values[2*len(names):], "non-zero coefficients")
	}
	return figures
}
