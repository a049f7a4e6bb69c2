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
