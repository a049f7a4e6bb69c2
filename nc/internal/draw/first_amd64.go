//go:build !purego

package draw

import (
	"math"

	"golang.org/x/sys/cpu"
)

// lanes is how many hashes skipAVX2 tries at once, and the fewest that it takes.
const lanes = 8

func first(hashes, starts []uint64, hash, start, width uint64) int {
	skipped := 0
	if len(hashes) >= lanes && cpu.X86.HasAVX2 {
		// Only high halves are compared. The low ones of both starts and of the width can carry 2.
		limit := min(width>>32+2, math.MaxUint32)
		skipped = skipAVX2(&hashes[0], &starts[0], len(hashes), hash, uint32(start>>32), uint32(limit))
	}
	return firstFrom(skipped, hashes, starts, hash, start, width)
}

//go:noescape
func skipAVX2(hashes, starts *uint64, count int, hash uint64, start, limit uint32) int
