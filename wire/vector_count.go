package wire

import (
	"math/bits"
	"sync/atomic"
)

// A vectorCount is a binomial coefficient rounded up to 21 significant bits,
// packed as exponent<<20 + mantissa so that counts compare as integers. The
// rounding costs under 0.003 bits a vector and spares arithmetic on big numbers.
type vectorCount uint32

const vectorMantissaBits = 21

func vectorPack(mantissa uint64, exponent int) vectorCount {
	return vectorCount(exponent<<(vectorMantissaBits-1)) + vectorCount(mantissa)
}

// unpack returns the count as mantissa<<exponent.
func (c vectorCount) unpack() (mantissa uint64, exponent int) {
	exponent = max(0, int(c>>(vectorMantissaBits-1))-1)
	return uint64(c - vectorPack(0, exponent)), exponent
}

// plus returns the sum, rounded up.
func (c vectorCount) plus(other vectorCount) vectorCount {
	sum, exponent := max(c, other).unpack()
	if small, smallExponent := min(c, other).unpack(); small != 0 {
		sum += (small-1)>>(exponent-smallExponent) + 1
	}
	if sum>>vectorMantissaBits != 0 {
		return vectorPack((sum+1)/2, exponent+1)
	}
	return vectorPack(sum, exponent)
}

// vectorTable holds a row of counts for each number of marks, filled on first use.
var vectorTable [vectorMaxBits/2 + 1]atomic.Pointer[[vectorMaxBits + 1]vectorCount]

// vectorCounts returns, for each number of columns, a bound on the ways to put
// that many marks in them.
func vectorCounts(marks int) *[vectorMaxBits + 1]vectorCount {
	if counts := vectorTable[marks].Load(); counts != nil {
		return counts
	}
	return vectorFillCounts(marks)
}

// vectorFillCounts applies Pascal's rule. Goroutines that race store equal rows.
func vectorFillCounts(marks int) *[vectorMaxBits + 1]vectorCount {
	counts := new([vectorMaxBits + 1]vectorCount)
	if marks == 0 {
		for columns := range counts {
			counts[columns] = 1
		}
	} else {
		fewer := vectorCounts(marks - 1)
		for columns := range vectorMaxBits {
			counts[columns+1] = counts[columns].plus(fewer[columns])
		}
	}
	vectorTable[marks].Store(counts)
	return counts
}

// vectorRankBytes returns the length of the largest rank of that many marks.
func vectorRankBytes(marks, size int) int {
	mantissa, exponent := vectorCounts(marks)[size].unpack()
	return (bits.Len64(mantissa-1) + exponent + 7) / 8
}

// A vectorRank is a sum of counts, least significant word first.
type vectorRank [vectorMaxBits/64 + 2]uint64

// words returns the count as two words of a rank, and the place of the first.
func (c vectorCount) words() (low, high uint64, at int) {
	mantissa, exponent := c.unpack()
	shift := uint(exponent) % 64
	return mantissa << shift, mantissa >> 1 >> (63 - shift), exponent / 64
}

func (r *vectorRank) add(c vectorCount) {
	low, high, at := c.words()
	var carry uint64
	r[at], carry = bits.Add64(r[at], low, 0)
	r[at+1] += high + carry // counts are added in rising order, so no higher word is in use
}

// subtract takes away a count that is no larger than r.
func (r *vectorRank) subtract(c vectorCount) {
	low, high, at := c.words()
	var borrow uint64
	r[at], borrow = bits.Sub64(r[at], low, 0)
	r[at+1] -= high + borrow // r is under the next column's count, so no higher word is in use
}

// floor returns the largest count that is at most r, whose highest word in use
// is top.
func (r *vectorRank) floor(top int) vectorCount {
	exponent := max(0, 64*top+bits.Len64(r[top])-vectorMantissaBits)
	at, shift := exponent/64, uint(exponent)%64
	return vectorPack(r[at]>>shift|r[at+1]<<1<<(63-shift), exponent)
}
