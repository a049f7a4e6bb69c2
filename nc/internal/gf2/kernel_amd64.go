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

func gatherIndexed(dst, rows []uint64, rowOf *[64]uint16, mask uint64) {
	if hasAVX2 {
		gatherIndexedAVX2(&dst[0], &rows[0], len(dst), rowOf, mask)
	} else {
		gatherIndexedPortable(dst, rows, rowOf, mask)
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
func gatherIndexedAVX2(dst, rows *uint64, words int, rowOf *[64]uint16, mask uint64)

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
	_ = row[pivot/64] // The kernel checks nothing.
	eliminateAVX2(&row[0], &m.words[0], len(row), pivot, m.Rank())
}

//go:noescape
func eliminateAVX2(src, rows *uint64, words, pivot, count int)
