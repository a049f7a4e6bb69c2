package nc

import (
	"math"
	"slices"
)

const (
	minSizedPackets = 8
	maxSizedPackets = 800
	// sizedWork is the most that ShapeFor lets one search cost. A receiver
	// searches again as rows arrive, so this is far below DefaultBudget.
	sizedWork = DefaultBudget / 60

	// ShapeFor tries this range of numbers of subvectors.
	minSizedSubvectors = 2
	maxSizedSubvectors = 6
	// phantomMargin keeps the estimate of wrong candidates that far within phantomOdds.
	phantomMargin = 4
	// unluckyDeviations is how many standard deviations fewer columns an unlucky
	// generation uses than the mean one.
	unluckyDeviations = 3
)

// ShapeFor returns the shortest header of equal subvectors with which a
// generation of that many packets nearly always decodes in a sixtieth of
// DefaultBudget. It clamps packets to the range from 8 to 800.
func ShapeFor(packets int) Shape {
	packets = min(max(packets, minSizedPackets), maxSizedPackets)
	for bits := packets; ; bits++ {
		for count := minSizedSubvectors; count <= maxSizedSubvectors; count++ {
			if bits%count != 0 {
				continue
			}
			work, wrong := searchEstimate(float64(packets), float64(count), float64(bits/count))
			// A longer hash would allow a vector that is shorter by less than a byte.
			if work <= sizedWork && phantomMargin*wrong <= phantomOdds*float64(packets)*(1<<(8*minHashBytes)) {
				return Shape{Subvectors: slices.Repeat([]int{bits / count}, count), HashBytes: minHashBytes}
			}
		}
	}
}

// searchEstimate returns the work of a search, and how many wrong candidates
// pass the index check, in an unlucky generation of g packets with n subvectors
// of that length.
func searchEstimate(g, n, length float64) (work, wrong float64) {
	unused := n * length * math.Pow(1-1/length, g)
	used := n*length - unused
	used -= unluckyDeviations * math.Sqrt(max(0, min(unused, n*g-used)))
	// Each subvector of a row has the same parity, which costs n-1 dimensions.
	excess := math.Exp2(g - (used - (n - 1)))
	if n == 2 {
		// Packets are edges between indices, and each cycle loses one more.
		excess = max(excess, math.Exp2(3*(g/length)*(g/length)))
	}
	candidates := excess * math.Pow(length, n)
	join := entryCost*math.Pow(length, math.Floor(n/2)) + probeCost*math.Pow(length, math.Ceil(n/2))
	return join + (matchCost+candidateCost)*candidates, excess
}
