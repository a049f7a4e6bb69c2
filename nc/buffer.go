package nc

import (
	"fmt"
	"math/rand/v2"

	"github.com/necorpia/necorpia/nc/internal/gf2"
)

// A Buffer is a relay's memory of one generation: a basis of the rows it was
// given, of bounded size. It takes memory for the rows it holds, at the length
// of the longest.
type Buffer struct {
	rows     gf2.Matrix
	bounds   bounds
	capacity int
}

// NewBuffer returns an empty buffer that holds at most capacity rows, the
// paper's G_B.
func NewBuffer(g Generation, capacity int) (*Buffer, error) {
	b := new(Buffer)
	if err := b.Reset(g, capacity); err != nil {
		return nil, err
	}
	return b, nil
}

// Reset makes b a new buffer that reuses its memory. An error changes nothing.
func (b *Buffer) Reset(g Generation, capacity int) error {
	if err := g.Validate(); err != nil {
		return err
	}
	if capacity < 1 {
		return fmt.Errorf("a buffer of %d rows: it must hold at least 1", capacity)
	}
	b.rows.Reset(gf2.Block)
	b.bounds = g.bounds()
	b.capacity = capacity
	return nil
}

// Clone returns an independent copy.
func (b *Buffer) Clone() *Buffer {
	return &Buffer{rows: b.rows.Clone(), bounds: b.bounds, capacity: b.capacity}
}

// Rank returns the number of rows held.
func (b *Buffer) Rank() int { return b.rows.Rank() }

// Full reports whether the buffer holds as many rows as it may.
func (b *Buffer) Full() bool { return b.Rank() == b.capacity }

// Add copies r and reports whether it was outside the span of the buffer. A
// redundant row, or one that does not fit the generation, changes nothing.
//
// A full buffer follows the paper: it adds what is new in r to a random,
// non-empty choice of its rows. Only then is random used.
func (b *Buffer) Add(r Row, random *rand.Rand) (innovative bool) {
	r, ok := b.bounds.admit(r)
	if !ok {
		return false
	}
	b.rows.Widen(gf2.WordsFor(len(r)))
	rest := b.reduce(r)
	pivot := gf2.First(rest)
	switch {
	case pivot < 0:
		return false
	case b.Full():
		b.forRandomRows(random, rest, gf2.Scatter)
	default:
		b.rows.Keep(pivot)
	}
	return true
}

// Contains reports whether r is a combination of the rows held.
func (b *Buffer) Contains(r Row) bool {
	r = trim(r)
	if b.Rank() == 0 || len(r) > 8*b.rows.Stride() {
		return len(r) == 0
	}
	return gf2.First(b.reduce(r)) < 0
}

// Recode returns a new row, drawn uniformly from the non-zero combinations of
// those held, without trailing zeros. It returns nil if the buffer is empty.
func (b *Buffer) Recode(random *rand.Rand) Row {
	if b.Rank() == 0 {
		return nil
	}
	sum := make([]uint64, b.rows.Stride())
	b.forRandomRows(random, sum, gf2.Gather)
	return trim(gf2.Bytes(sum))
}

// reduce leaves in the spare row what the buffer lacks of r.
func (b *Buffer) reduce(r Row) []uint64 {
	rest := b.rows.Spare()
	gf2.Load(rest, r)
	b.rows.Reduce(rest)
	return rest
}

// A rowKernel is gf2.Gather or gf2.Scatter.
type rowKernel func(row, rows []uint64, stride int, mask uint64)

// forRandomRows applies a kernel to row and a non-empty random set of rows.
func (b *Buffer) forRandomRows(random *rand.Rand, row []uint64, kernel rowKernel) {
	for chosen := uint64(0); chosen == 0; {
		for first := 0; first < b.Rank(); first += 64 {
			mask := random.Uint64() >> max(0, first+64-b.Rank())
			kernel(row, b.rows.From(first), b.rows.Stride(), mask)
			chosen |= mask
		}
	}
}
