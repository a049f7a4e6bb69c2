package gf2

import "slices"

// A Matrix is a set of independent rows in reduced form: each has a pivot
// column, which is zero in all the others. A row is added by filling Spare,
// then calling Reduce and Keep. The zero value is empty, with a stride of 0.
type Matrix struct {
	words  []uint64 // the rows, then the spare one
	pivots []int32
	stride int
}

// Reset empties the matrix and sets the length of its rows. It keeps its memory.
func (m *Matrix) Reset(stride int) {
	m.words = m.words[:0]
	m.pivots = m.pivots[:0]
	m.stride = stride
}

// Clone returns a copy that shares no memory with m.
func (m *Matrix) Clone() Matrix {
	return Matrix{words: slices.Clone(m.words), pivots: slices.Clone(m.pivots), stride: m.stride}
}

// Rank returns the number of rows.
func (m *Matrix) Rank() int { return len(m.pivots) }

// Stride returns the length of the rows, in words.
func (m *Matrix) Stride() int { return m.stride }

// Row returns row i.
func (m *Matrix) Row(i int) []uint64 { return m.words[i*m.stride : (i+1)*m.stride] }

// From returns the rows from i on, for Gather and Scatter.
func (m *Matrix) From(i int) []uint64 { return m.words[i*m.stride:] }

// Pivot returns the pivot column of row i.
func (m *Matrix) Pivot(i int) int { return int(m.pivots[i]) }

// Widen extends the rows with zeros to stride words, if they are shorter.
func (m *Matrix) Widen(stride int) {
	old := m.stride
	if stride <= old {
		return
	}
	m.stride = stride
	m.Spare()
	for i := m.Rank() - 1; i >= 0; i-- {
		row := m.Row(i)
		clear(row[copy(row, m.words[i*old:(i+1)*old]):])
	}
}

// Spare returns the room for the next row. Its content is arbitrary.
func (m *Matrix) Spare() []uint64 {
	end := (m.Rank() + 1) * m.stride
	if end > cap(m.words) {
		m.words = append(make([]uint64, 0, 2*end), m.words...)
	}
	m.words = m.words[:end]
	return m.words[end-m.stride:]
}

// Reduce clears every pivot column of row by adding rows of the matrix to it.
// row may be shorter than the stride if all rows are zero beyond its length.
func (m *Matrix) Reduce(row []uint64) {
	for first := 0; first < m.Rank(); first += 64 {
		Gather(row, m.From(first), m.stride, bitsAt(row, m.pivots[first:min(first+64, m.Rank())]))
	}
}

// bitsAt packs the bits of row at up to 64 positions into a word.
func bitsAt(row []uint64, positions []int32) (mask uint64) {
	for ; len(positions)%4 != 0; positions = positions[:len(positions)-1] {
		mask = 2*mask + Bit(row, int(positions[len(positions)-1]))
	}
	for ; len(positions) >= 4; positions = positions[:len(positions)-4] {
		p := (*[4]int32)(positions[len(positions)-4:])
		mask = mask<<4 + (Bit(row, int(p[0])) + 2*Bit(row, int(p[1]))) + 4*(Bit(row, int(p[2]))+2*Bit(row, int(p[3])))
	}
	return mask
}

// Keep makes the spare row part of the matrix. It must be reduced, have the
// bit pivot set, and be zero beyond its first width words.
func (m *Matrix) Keep(pivot, width int) {
	if m.Rank() > 0 {
		m.eliminate(m.Row(m.Rank())[:width], pivot)
	}
	m.pivots = append(m.pivots, int32(pivot))
}

// eliminateByMasks adds row to each row of the matrix that has the bit pivot set.
func (m *Matrix) eliminateByMasks(row []uint64, pivot int) {
	word := uint(pivot) / 64
	shift := uint(pivot) % 64
	for first := 0; first < m.Rank(); first += 64 {
		rows := m.From(first)
		var mask uint64
		for at := (min(64, m.Rank()-first)-1)*m.stride + int(word); at >= 0; at -= m.stride {
			mask = 2*mask + rows[at]>>shift&1
		}
		Scatter(row, rows, m.stride, mask)
	}
}
