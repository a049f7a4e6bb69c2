// Package vector is the compressed form in which a coding vector travels.
package vector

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
	longWeight = 248
	bitmapMark = 255
	// MaxBits is the longest vector that can be ranked.
	MaxBits = 1536
)

var (
	errShort   = errors.New("coding vector is cut short")
	errInvalid = errors.New("coding vector does not fit its shape")
)

// Append appends the code of the first size bits of vector, which is
// zero-extended if it is shorter.
func Append(dst, vector []byte, size int) []byte {
	bitmapBytes := (size + 7) / 8
	vector = vector[:min(len(vector), bitmapBytes)]
	weight := 0
	for first := 0; first < size; first += 64 {
		weight += bits.OnesCount64(wordAt(vector, first, size, 0))
	}
	prefix := 1
	if weight >= longWeight {
		prefix = 2
	}
	marks, invert := marksOf(weight, size)
	if size > MaxBits || prefix+rankBytes(marks, size) > bitmapBytes {
		dst = append(dst, bitmapMark)
		end := len(dst) + bitmapBytes
		for first := 0; first < size; first += 64 {
			dst = appendWord(dst, wordAt(vector, first, size, 0), end)
		}
		return dst
	}

	if over := weight - longWeight; over >= 0 {
		dst = append(dst, byte(longWeight+over/256), byte(over))
	} else {
		dst = append(dst, byte(weight))
	}
	var rank ordinal
	for first, mark := 0, 0; mark < marks; first += 64 {
		for word := wordAt(vector, first, size, invert); word != 0; word &= word - 1 {
			mark++
			rank.add(countsOf(mark, size)[first+bits.TrailingZeros64(word)])
		}
	}
	end := len(dst) + rankBytes(marks, size)
	for i := 0; len(dst) < end; i++ {
		dst = appendWord(dst, rank[i], end)
	}
	return dst
}

// Read decodes a vector of size bits from the start of src into the first
// (size+7)/8 bytes of vector, and returns the number of bytes read.
func Read(src, vector []byte, size int) (n int, err error) {
	if size < 1 || len(vector) < (size+7)/8 {
		return 0, errInvalid
	}
	vector = vector[:(size+7)/8]
	if len(src) == 0 {
		return 0, errShort
	}
	weight := int(src[0])
	prefix := 1
	switch {
	case weight == bitmapMark:
		if copy(vector, src[1:]) < len(vector) {
			return 0, errShort
		}
		if vector[len(vector)-1]>>(1+(size-1)%8) != 0 {
			return 0, errInvalid
		}
		return 1 + len(vector), nil
	case weight >= longWeight:
		if len(src) < 2 {
			return 0, errShort
		}
		weight = longWeight + 256*(weight-longWeight) + int(src[1])
		prefix = 2
	}
	if weight > size || size > MaxBits {
		return 0, errInvalid
	}
	marks, invert := marksOf(weight, size)
	n = prefix + rankBytes(marks, size)
	if len(src) < n {
		return 0, errShort
	}
	for i := range vector {
		vector[i] = byte(invert)
	}
	vector[len(vector)-1] >>= 8*len(vector) - size
	if !unrank(src[prefix:n], vector, marks, size) {
		return 0, errInvalid
	}
	return n, nil
}

// unrank flips in vector the marks whose rank is in code, and reports
// whether there are such marks.
func unrank(code, vector []byte, marks, size int) bool {
	var rank ordinal
	for i := 0; 8*i < len(code); i++ {
		rank[i] = wordAt(code, 64*i, 8*len(code), 0)
	}
	top := len(code) / 8
	column := size
	for mark := marks; mark > 0; mark-- {
		for top > 0 && rank[top] == 0 {
			top--
		}
		counts := countsOf(mark, size)
		rest := rank.floor(top)
		if rest >= counts[column] {
			return false
		}
		for counts[column] > rest { // ends by column mark-1, whose count is 0
			column--
		}
		rank.subtract(counts[column])
		vector[column/8] ^= 1 << (column % 8)
	}
	return top == 0 && rank[0] == 0 || rank == ordinal{}
}

// marksOf returns how many columns are listed: the ones, or the zeros if
// they are fewer. In that case invert is all ones.
func marksOf(weight, size int) (marks int, invert uint64) {
	if 2*weight > size {
		return size - weight, ^uint64(0)
	}
	return weight, 0
}

// wordAt returns the 64 columns from first on, XORed with invert, and zero
// from column size on.
func wordAt(vector []byte, first, size int, invert uint64) uint64 {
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

// appendWord appends word, little-endian, as far as dst may grow: to end.
func appendWord(dst []byte, word uint64, end int) []byte {
	for stop := min(end, len(dst)+8); len(dst) < stop; word >>= 8 {
		dst = append(dst, byte(word))
	}
	return dst
}
