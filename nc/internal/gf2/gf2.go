// Package gf2 is linear algebra over GF(2) on rows of 64-bit words: XOR
// kernels, with vector code for amd64 and arm64, and matrices in reduced form.
package gf2

import (
	"iter"
	"math/bits"
	"unsafe"
)

// Block is the number of words that the kernels handle at once. The length of
// every row handed to this package is a multiple of it.
const Block = 4

// Pad rounds a number of words up to whole blocks.
func Pad(words int) int { return (words + Block - 1) &^ (Block - 1) }

// WordsFor returns the padded number of words that hold n bytes.
func WordsFor(n int) int { return Pad((n + 7) / 8) }

// Bytes returns the memory of words as bytes, without copying.
func Bytes(words []uint64) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(words))), 8*len(words))
}

// Load fills row with the bytes of src, then zeros. src must fit.
func Load(row []uint64, src []byte) {
	dst := Bytes(row)
	clear(dst[copy(dst, src):])
}

// Bit returns bit i of row, as 0 or 1.
func Bit(row []uint64, i int) uint64 { return row[uint(i)/64] >> (uint(i) % 64) & 1 }

// Flip inverts bit i of row.
func Flip(row []uint64, i int) { row[uint(i)/64] ^= 1 << (uint(i) % 64) }

// First returns the position of the lowest set bit of row, or -1 if it is zero.
func First(row []uint64) int {
	for i, word := range row {
		if word != 0 {
			return 64*i + bits.TrailingZeros64(word)
		}
	}
	return -1
}

// within returns the bits of word i of row that lie from bit start to before bit end.
func within(row []uint64, i, start, end int) uint64 {
	word := row[i]
	if below := start - 64*i; below > 0 {
		word &= ^uint64(0) << (uint(below) % 64)
	}
	if above := 64*(i+1) - end; above > 0 {
		word &= ^uint64(0) >> (uint(above) % 64)
	}
	return word
}

// Count returns how many bits of row are set, from bit start to before bit end.
func Count(row []uint64, start, end int) (count int) {
	for i := start / 64; 64*i < end; i++ {
		count += bits.OnesCount64(within(row, i, start, end))
	}
	return count
}

// Ones yields the positions of the bits that Count counts, in order.
func Ones(row []uint64, start, end int) iter.Seq[int] {
	return func(yield func(int) bool) {
		for i := start / 64; 64*i < end; i++ {
			for word := within(row, i, start, end); word != 0; word &= word - 1 {
				if !yield(64*i + bits.TrailingZeros64(word)) {
					return
				}
			}
		}
	}
}

// Gather adds to dst each row of rows whose bit is set in mask. Row i is the
// len(dst) words at rows[i*stride]; no selected row may overlap dst.
func Gather(dst, rows []uint64, stride int, mask uint64) {
	if mask != 0 && len(dst) != 0 {
		_ = rows[(bits.Len64(mask)-1)*stride+Pad(len(dst))-1]
		_ = dst[Pad(len(dst))-1]
		gather(dst, rows, stride, mask)
	}
}

// Scatter adds src to each row of rows whose bit is set in mask. Rows are laid
// out as for Gather.
func Scatter(src, rows []uint64, stride int, mask uint64) {
	if mask != 0 && len(src) != 0 {
		_ = rows[(bits.Len64(mask)-1)*stride+Pad(len(src))-1]
		_ = src[Pad(len(src))-1]
		scatter(src, rows, stride, mask)
	}
}
