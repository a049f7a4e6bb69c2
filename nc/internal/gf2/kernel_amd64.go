//go:build !purego

package gf2

import "golang.org/x/sys/cpu"

var hasAVX2 = cpu.X86.HasAVX2 && cpu.X86.HasBMI1

func gather(dst, rows []uint64, stride int, mask uint64) {
	if hasAVX2 {
		gatherAVX2(&dst[0], &rows[0], len(dst), stride, mask)
	} else {
		gatherPortable(dst, rows, stride, mask)
	}
}

func scatter(src, rows []uint64, stride int, mask uint64) {
	if hasAVX2 {
		scatterAVX2(&src[0], &rows[0], len(src), stride, mask)
	} else {
		scatterPortable(src, rows, stride, mask)
	}
}

//go:noescape
func gatherAVX2(dst, rows *uint64, words, stride int, mask uint64)

//go:noescape
func scatterAVX2(src, rows *uint64, words, stride int, mask uint64)

// shortRow is the longest row for eliminateAVX2, which visits every row of the matrix.
// For longer ones it is faster to skip the rows that lack the pivot.
const shortRow = 2 * Block

func (m *Matrix) eliminate(row []uint64, pivot int) {
	if !hasAVX2 || len(row) > shortRow {
		m.eliminateByMasks(row, pivot)
		return
	}
	// The pivot's own block comes last, since its bits choose the rows to change.
	own := pivot / 64 &^ (Block - 1)
	if other := Block - own; len(row) == shortRow {
		eliminateAVX2(&row[other], &m.words[other], &m.words[0], pivot, m.Rank(), m.stride)
	}
	eliminateAVX2(&row[own:][:Block][0], &m.words[own], &m.words[0], pivot, m.Rank(), m.stride)
}

//go:noescape
func eliminateAVX2(src, rows, first *uint64, pivot, count, stride int)
