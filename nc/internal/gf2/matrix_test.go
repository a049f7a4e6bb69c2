package gf2

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func TestIndexedAgreesWithMatrix(t *testing.T) {
	const indexed = 3
	random := rand.New(rand.NewPCG(1, 1))
	var fast Indexed
	var plain Matrix
	for range 2 { // The second time, the index holds stale rows.
		fast.Reset(Block, indexed)
		plain.Reset(Block)
		for i := range 64*indexed + 8 {
			fast.Widen(Pad(Block + i/64))
			plain.Widen(fast.Stride())
			row := randomWords(random, fast.Stride())
			a, b := fast.Spare(), plain.Spare()
			copy(a, row)
			copy(b, row)
			fast.Reduce(a)
			plain.Reduce(b)
			if !slices.Equal(a, b) {
				t.Fatalf("row %d is reduced to %x, want %x", i, a, b)
			}
			pivot := First(a[:indexed])
			if pivot < 0 {
				continue
			}
			fast.Keep(pivot)
			plain.Keep(pivot)
			if !fast.IsPivot(pivot) || fast.RowOf(pivot) != fast.Rank()-1 || Count(fast.Pivots(), 0, 64*indexed) != fast.Rank() {
				t.Fatalf("the index misses the pivot %d of row %d", pivot, i)
			}
		}
	}
}

func TestCombineAddsTheChosenRowsOfAnyLength(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	var rows Rows
	var added [][]uint64
	for count := range 130 {
		rows.Widen(Pad(1 + count/10))
		added = append(added, randomWords(random, rows.Stride()))
		copy(rows.Spare(), added[count])
		rows.Keep()

		mask := randomWords(random, 3) // with bits beyond the last row
		got, want := make([]uint64, rows.Stride()), make([]uint64, rows.Stride())
		rows.Combine(got, mask)
		for i := range Ones(mask, 0, len(added)) {
			for j, word := range added[i] {
				want[j] ^= word
			}
		}
		if !slices.Equal(got, want) {
			t.Fatalf("of %d rows: got %x, want %x", len(added), got, want)
		}
	}
}

func TestCountAndOnesSeeExactlyTheirRange(t *testing.T) {
	row := randomWords(rand.New(rand.NewPCG(3, 3)), 3)
	for start := range 64 * len(row) {
		var want []int
		for end := start; end <= 64*len(row); end++ {
			if end > start && Bit(row, end-1) != 0 {
				want = append(want, end-1)
			}
			got := slices.Collect(Ones(row, start, end))
			if !slices.Equal(got, want) || Count(row, start, end) != len(want) {
				t.Fatalf("from %d to %d: %d bits at %v, want %v", start, end, Count(row, start, end), got, want)
			}
		}
	}
}
