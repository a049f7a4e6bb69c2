package vector

import (
	"math/bits"
	"sync/atomic"
)

// A count is a binomial coefficient rounded up to 21 significant bits,
// packed as exponent<<20 + mantissa so that counts compare as integers. The
// rounding costs under 0.003 bits a vector and spares arithmetic on big numbers.
type count uint32

const mantissaBits = 21

func pack(mantissa uint64, exponent int) count {
	return count(exponent<<(mantissaBits-1)) + count(mantissa)
}

// unpack returns the count as mantissa<<exponent.
func (c count) unpack() (mantissa uint64, exponent int) {
	exponent = max(0, int(c>>(mantissaBits-1))-1)
	return uint64(c - pack(0, exponent)), exponent
}

// plus returns the sum, rounded up.
func (c count) plus(other count) count {
	sum, exponent := max(c, other).unpack()
	if small, smallExponent := min(c, other).unpack(); small != 0 {
		sum += (small-1)>>(exponent-smallExponent) + 1
	}
	if sum>>mantissaBits != 0 {
		return pack((sum+1)/2, exponent+1)
	}
	return pack(sum, exponent)
}

// table holds a row of counts for each number of marks, filled on first use.
// A row is only as long as the vectors so far have needed: at full length each
// would take 6 kB of every node's memory, and all of them 5 MB.
var table [MaxBits/2 + 1]atomic.Pointer[[]count]

// countsOf returns, for each number of columns up to at least size, a bound on
// the ways to put that many marks in them.
func countsOf(marks, size int) []count {
	counts := table[marks].Load()
	if counts != nil && size < len(*counts) {
		return *counts
	}
	return fillCounts(marks, size)
}

// fillCounts applies Pascal's rule. Goroutines that race store rows that differ
// only in length. Lengths double, so that a growing size seldom refills a row.
func fillCounts(marks, size int) []count {
	length := min(1<<bits.Len(uint(size)), MaxBits+1)
	counts := make([]count, length)
	if marks == 0 {
		for columns := range counts {
			counts[columns] = 1
		}
	} else {
		fewer := countsOf(marks-1, length-1)
		for columns := range length - 1 {
			counts[columns+1] = counts[columns].plus(fewer[columns])
		}
	}
	table[marks].Store(&counts)
	return counts
}

// rankBytes returns the length of the largest rank of that many marks.
func rankBytes(marks, size int) int {
	mantissa, exponent := countsOf(marks, size)[size].unpack()
	return (bits.Len64(mantissa-1) + exponent + 7) / 8
}

// An ordinal is a rank: a sum of counts, least significant word first.
type ordinal [MaxBits/64 + 2]uint64

// words returns the count as two words of a rank, and the place of the first.
func (c count) words() (low, high uint64, at int) {
	mantissa, exponent := c.unpack()
	shift := uint(exponent) % 64
	return mantissa << shift, mantissa >> 1 >> (63 - shift), exponent / 64
}

func (r *ordinal) add(c count) {
	low, high, at := c.words()
	var carry uint64
	r[at], carry = bits.Add64(r[at], low, 0)
	r[at+1] += high + carry // counts are added in rising order, so no higher word is in use
}

// subtract takes away a count that is no larger than r.
func (r *ordinal) subtract(c count) {
	low, high, at := c.words()
	var borrow uint64
	r[at], borrow = bits.Sub64(r[at], low, 0)
	r[at+1] -= high + borrow // r is under the next column's count, so no higher word is in use
}

// floor returns the largest count that is at most r, whose highest word in use
// is top.
func (r *ordinal) floor(top int) count {
	exponent := max(0, 64*top+bits.Len64(r[top])-mantissaBits)
	at := exponent / 64
	shift := uint(exponent) % 64
	return pack(r[at]>>shift|r[at+1]<<1<<(63-shift), exponent)
}
