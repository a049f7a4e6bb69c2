//go:build !purego

package gf2

// Go requires NEON on arm64, so there is nothing to detect.

func gather(dst, rows []uint64, stride int, mask uint64) {
	gatherNEON(&dst[0], &rows[0], len(dst), stride, mask)
}

func gatherIndexed(dst, rows []uint64, rowOf *[64]uint16, mask uint64) {
	gatherIndexedNEON(&dst[0], &rows[0], len(dst), rowOf, mask)
}

func scatter(src, rows []uint64, stride int, mask uint64) {
	scatterNEON(&src[0], &rows[0], len(src), stride, mask)
}

//go:noescape
func gatherNEON(dst, rows *uint64, words, stride int, mask uint64)

//go:noescape
func gatherIndexedNEON(dst, rows *uint64, words int, rowOf *[64]uint16, mask uint64)

//go:noescape
func scatterNEON(src, rows *uint64, words, stride int, mask uint64)
