// Package paper holds the decoders and experiments of Cedric Adjih, Michel
// Kieffer and Claudio Greco, "Network Coding with Random Packet-Index Assignment
// for Data Collection Networks", written plainly. The decoders are the oracle
// for package nc; no daemon links them.
package paper

import (
	"bytes"
	"crypto/subtle"
)

// A Field is GF(2^m). An element is one byte, and adding is XOR.
type Field struct {
	Size    int
	product [][]byte
}

// The fields, each by an irreducible polynomial.
var (
	GF2   = newField(1, 0b11)
	GF16  = newField(4, 0b1_0011)
	GF256 = newField(8, 0b1_0001_1101)
)

func newField(m, polynomial int) *Field {
	f := &Field{Size: 1 << m}
	for a := range f.Size {
		row := make([]byte, f.Size)
		for b := range row {
			for bit, term := 0, a; bit < m; bit++ {
				row[b] ^= byte(term * (b >> bit & 1))
				term <<= 1
				if term >= f.Size {
					term ^= polynomial
				}
			}
		}
		f.product = append(f.product, row)
	}
	return f
}

func (f *Field) inverse(a byte) byte {
	return byte(bytes.IndexByte(f.product[a], 1))
}

// addScaled adds factor times src to dst.
func (f *Field) addScaled(dst, src []byte, factor byte) {
	switch factor {
	case 0:
	case 1:
		subtle.XORBytes(dst, dst, src)
	default:
		for i, element := range src {
			dst[i] ^= f.product[factor][element]
		}
	}
}
