package nc

import "slices"

// ShapeFor returns a short header that decodes a generation of that many
// packets. The number is taken to be from 1 to 800.
func ShapeFor(packets int) Shape {
	packets = min(max(packets, 1), 800)
	vectorBytes := (packets + packets/16 + 16 + 7) / 8
	return Shape{Subvectors: slices.Repeat([]int{2 * vectorBytes}, 4), HashBytes: minHashBytes}
}
