package gf2

import "slices"

// An Indexed is a Matrix that can find a row by its pivot, for pivots in the first
// words. Reducing a row then costs only as much as the row has pivots set.
// It holds at most 65536 rows.
type Indexed struct {
	Matrix
	isPivot []uint64 // one bit a column
	rowOf   []uint16 // by column, where isPivot is set
}

// Reset empties the matrix, sets the length of its rows, and how many of their
// words are indexed. It keeps its memory.
func (m *Indexed) Reset(stride, indexed int) {
	m.Matrix.Reset(stride)
	m.isPivot = slices.Grow(m.isPivot[:0], indexed)[:indexed]
	clear(m.isPivot)
	m.rowOf = slices.Grow(m.rowOf[:0], 64*indexed)[:64*indexed]
}

// Pivots returns the indexed columns that are pivots, one bit each.
func (m *Indexed) Pivots() []uint64 { return m.isPivot }

// IsPivot reports whether an indexed column is a pivot.
func (m *Indexed) IsPivot(column int) bool { return Bit(m.isPivot, column) != 0 }

// RowOf returns the number of the row whose pivot is an indexed column.
func (m *Indexed) RowOf(pivot int) int { return int(m.rowOf[pivot]) }

// Reduce clears every pivot column of row by adding rows of the matrix to it.
// row must be as long as they are, and zero at the pivots that are not indexed.
func (m *Indexed) Reduce(row []uint64) {
	row = row[:m.stride]
	for word, isPivot := range m.isPivot {
		// No row has another's pivot, so adding some does not change the choice of the next.
		if mask := row[word] & isPivot; mask != 0 {
			gatherIndexed(row, m.words, (*[64]uint16)(m.rowOf[64*word:]), mask)
		}
	}
}

// Keep makes the spare row part of the matrix. It must be reduced, and have the bit pivot set.
func (m *Indexed) Keep(pivot int) {
	if pivot < len(m.rowOf) {
		Flip(m.isPivot, pivot)
		m.rowOf[pivot] = uint16(m.Rank())
	}
	m.Matrix.Keep(pivot)
}
