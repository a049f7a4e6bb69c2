//go:build purego || !(amd64 || arm64)

package gf2

func gather(dst, rows []uint64, stride int, mask uint64) { gatherPortable(dst, rows, stride, mask) }

func scatter(src, rows []uint64, stride int, mask uint64) { scatterPortable(src, rows, stride, mask) }
