package gf2

import "math/bits"

func gatherPortable(dst, rows []uint64, stride int, mask uint64) {
	for at := 0; at < len(dst); at += Block {
		sum := (*[Block]uint64)(dst[at:])
		a, b, c, d := sum[0], sum[1], sum[2], sum[3]
		for rest := mask; rest != 0; rest &= rest - 1 {
			from := bits.TrailingZeros64(rest)*stride + at
			row := rows[from : from+Block : from+Block]
			a, b, c, d = a^row[0], b^row[1], c^row[2], d^row[3]
		}
		sum[0], sum[1], sum[2], sum[3] = a, b, c, d
	}
}

// gatherIndexedPortable is a gather in which bit i of mask selects the row rowOf[i].
// The stride is len(dst).
func gatherIndexedPortable(dst, rows []uint64, rowOf *[64]uint16, mask uint64) {
	for at := 0; at < len(dst); at += Block {
		sum := (*[Block]uint64)(dst[at:])
		a, b, c, d := sum[0], sum[1], sum[2], sum[3]
		for rest := mask; rest != 0; rest &= rest - 1 {
			from := int(rowOf[bits.TrailingZeros64(rest)])*len(dst) + at
			row := rows[from : from+Block : from+Block]
			a, b, c, d = a^row[0], b^row[1], c^row[2], d^row[3]
		}
		sum[0], sum[1], sum[2], sum[3] = a, b, c, d
	}
}

func scatterPortable(src, rows []uint64, stride int, mask uint64) {
	for at := 0; at < len(src); at += Block {
		add := (*[Block]uint64)(src[at:])
		a, b, c, d := add[0], add[1], add[2], add[3]
		for rest := mask; rest != 0; rest &= rest - 1 {
			from := bits.TrailingZeros64(rest)*stride + at
			row := rows[from : from+Block : from+Block]
			row[0], row[1], row[2], row[3] = a^row[0], b^row[1], c^row[2], d^row[3]
		}
	}
}
