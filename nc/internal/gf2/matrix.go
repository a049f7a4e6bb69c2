package gf2

import "slices"

// A Matrix is a set of independent rows in reduced form: each has a pivot
// column, which is zero in all the others. A row is added by filling Spare,
// then calling Reduce and Keep. The zero value is empty, with a stride of 0.
type Matrix struct {
	Rows
	pivots []int32
}

// Reset empties the matrix and sets the length of its rows. It keeps its memory.
func (m *Matrix) Reset(stride int) {
	m.Rows.Reset(stride)
	m.pivots = m.pivots[:0]
}

// Clone returns a copy that shares no memory with m.
func (m *Matrix) Clone() Matrix {
	clone := *m
	clone.words = slices.Clone(m.words)
	clone.pivots = slices.Clone(m.pivots)
	return clone
}

// Rank returns the number of rows.
func (m *Matrix) Rank() int { return m.count }

// Pivot returns the pivot column of row i.
func (m *Matrix) Pivot(i int) int { return int(m.pivots[i]) }

// Reduce clears every pivot column of row by adding rows of the matrix to it.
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

// Keep makes the spare row part of the matrix. It must be reduced, and have the bit pivot set.
func (m *Matrix) Keep(pivot int) {
	if m.Rank() > 0 {
		m.eliminate(m.Row(m.Rank()), pivot)
	}
	m.pivots = append(m.pivots, int32(pivot))
	m.Rows.Keep()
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
