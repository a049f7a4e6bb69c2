package vector

import (
	"slices"
	"testing"
)

// Two machines must rank alike, whatever sizes each has met before.
func TestCountsGrowWithoutChanging(t *testing.T) {
	const marks = 30
	for i := range table {
		table[i].Store(nil)
	}
	var shorter []count
	for _, size := range []int{60, 63, 64, 300, 1024, MaxBits} {
		counts := countsOf(marks, size)
		if len(counts) <= size || len(counts) > 2*size {
			t.Fatalf("a vector of %d bits has %d counts", size, len(counts))
		}
		if !slices.Equal(counts[:len(shorter)], shorter) {
			t.Errorf("the counts changed when they grew to %d", size)
		}
		shorter = counts
	}
}
