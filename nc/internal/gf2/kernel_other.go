//go:build purego || !(amd64 || arm64)

package gf2

func gather(dst, rows []uint64, stride int, mask uint64) { gatherPortable(dst, rows, stride, mask) }

func gatherIndexed(dst, rows []uint64, rowOf *[64]uint16, mask uint64) {
	gatherIndexedPortable(dst, rows, rowOf, mask)
}

func scatter(src, rows []uint64, stride int, mask uint64) { scatterPortable(src, rows, stride, mask) }
