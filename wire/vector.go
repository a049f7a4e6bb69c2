package wire

import (
	"encoding/binary"
	"errors"
	"math/bits"
)

// A coding vector travels as its weight, then its rank among the vectors of
// that weight; or as a bitmap, when that is no longer. docs/wire-format.md has the
// exact rules.
//
//	0..247    | rank   the weight
//	248..254, n | rank   a weight of 248 + 256*(first byte - 248) + n
//	255       | bitmap
const (
	vectorLongWeight = 248
	vectorBitmap     = 255
	// vectorMaxBits is the longest vector that can be ranked.
	vectorMaxBits = 1536
)

var (
	errVectorShort   = errors.New("coding vector is cut short")
	errVectorInvalid = errors.New("coding vector does not fit its shape")
)

// appendVector appends the code of the first size bits of vector, which is
// zero-extended if it is shorter.
func appendVector(dst, vector []byte, size int) []byte {
	bitmapBytes := (size + 7) / 8
	vector = vector[:min(len(vector), bitmapBytes)]
	weight := 0
	for first := 0; first < size; first += 64 {
		weight += bits.OnesCount64(vectorWord(vector, first, size, 0))
	}
	prefix := 1
	if weight >= vectorLongWeight {
		prefix = 2
	}
	marks, invert := vectorMarks(weight, size)
	if size > vectorMaxBits || prefix+vectorRankBytes(marks, size) > bitmapBytes {
		dst = append(dst, vectorBitmap)
		end := len(dst) + bitmapBytes
		for first := 0; first < size; first += 64 {
			dst = vectorAppendWord(dst, vectorWord(vector, first, size, 0), end)
		}
		return dst
	}

	if over := weight - vectorLongWeight; over >= 0 {
		dst = append(dst, byte(vectorLongWeight+over/256), byte(over))
	} else {
		dst = append(dst, byte(weight))
	}
	var rank vectorRank
	for first, mark := 0, 0; mark < marks; first += 64 {
		for word := vectorWord(vector, first, size, invert); word != 0; word &= word - 1 {
			mark++
			rank.add(vectorCounts(mark)[first+bits.TrailingZeros64(word)])
		}
	}
	end := len(dst) + vectorRankBytes(marks, size)
	for i := 0; len(dst) < end; i++ {
		dst = vectorAppendWord(dst, rank[i], end)
	}
	return dst
}

// readVector decodes a vector of size bits from the start of src into the first
// (size+7)/8 bytes of vector, and returns the number of bytes read.
func readVector(src, vector []byte, size int) (n int, err error) {
	if size < 1 || len(vector) < (size+7)/8 {
		return 0, errVectorInvalid
	}
	vector = vector[:(size+7)/8]
	if len(src) == 0 {
		return 0, errVectorShort
	}
	weight, prefix := int(src[0]), 1
	switch {
	case weight == vectorBitmap:
		if copy(vector, src[1:]) < len(vector) {
			return 0, errVectorShort
		}
		if vector[len(vector)-1]>>(1+(size-1)%8) != 0 {
			return 0, errVectorInvalid
		}
		return 1 + len(vector), nil
	case weight >= vectorLongWeight:
		if len(src) < 2 {
			return 0, errVectorShort
		}
		weight, prefix = vectorLongWeight+256*(weight-vectorLongWeight)+int(src[1]), 2
	}
	if weight > size || size > vectorMaxBits {
		return 0, errVectorInvalid
	}
	marks, invert := vectorMarks(weight, size)
	n = prefix + vectorRankBytes(marks, size)
	if len(src) < n {
		return 0, errVectorShort
	}
	for i := range vector {
		vector[i] = byte(invert)
	}
	vector[len(vector)-1] >>= 8*len(vector) - size
	if !vectorUnrank(src[prefix:n], vector, marks, size) {
		return 0, errVectorInvalid
	}
	return n, nil
}

// vectorUnrank flips in vector the marks whose rank is in code, and reports
// whether there are such marks.
func vectorUnrank(code, vector []byte, marks, size int) bool {
	var rank vectorRank
	for i := 0; 8*i < len(code); i++ {
		rank[i] = vectorWord(code, 64*i, 8*len(code), 0)
	}
	top, column := len(code)/8, size
	for mark := marks; mark > 0; mark-- {
		for top > 0 && rank[top] == 0 {
			top--
		}
		counts, rest := vectorCounts(mark), rank.floor(top)
		if rest >= counts[column] {
			return false
		}
		for counts[column] > rest { // ends by column mark-1, whose count is 0
			column--
		}
		rank.subtract(counts[column])
		vector[column/8] ^= 1 << (column % 8)
	}
	return top == 0 && rank[0] == 0 || rank == vectorRank{}
}

// vectorMarks returns how many columns are listed: the ones, or the zeros if
// they are fewer. In that case invert is all ones.
func vectorMarks(weight, size int) (marks int, invert uint64) {
	if 2*weight > size {
		return size - weight, ^uint64(0)
	}
	return weight, 0
}

// vectorWord returns the 64 columns from first on, XORed with invert, and zero
// from column size on.
func vectorWord(vector []byte, first, size int, invert uint64) uint64 {
	var word uint64
	if rest := vector[min(first/8, len(vector)):]; len(rest) >= 8 {
		word = binary.LittleEndian.Uint64(rest)
	} else {
		for i, b := range rest {
			word |= uint64(b) << (8 * i)
		}
	}
	return (word ^ invert) & (^uint64(0) >> max(0, first+64-size))
}

// vectorAppendWord appends word, little-endian, as far as dst may grow: to end.
func vectorAppendWord(dst []byte, word uint64, end int) []byte {
	for stop := min(end, len(dst)+8); len(dst) < stop; word >>= 8 {
		dst = append(dst, byte(word))
	}
	return dst
}
