package message

import (
	"crypto/sha256"
	"encoding/binary"
	"math/bits"
	"slices"

	"github.com/necorpia/necorpia/sensing"
)

// receiptBits sets the odds that a set matches an id that is not in it: 2^-36.
const receiptBits = 36

// Receipts is a set of stored readings. Each id is hashed with a salt that the
// sink draws afterwards, so nobody can make one reading pass for another.
type Receipts struct {
	salt uint32
	tags []uint64 // sorted, below len(tags) << receiptBits
}

// NewReceipts returns the set of ids.
func NewReceipts(salt uint32, ids []sensing.ID) Receipts {
	r := Receipts{salt: salt, tags: make([]uint64, len(ids))}
	for i, id := range ids {
		r.tags[i] = r.tag(id)
	}
	slices.Sort(r.tags)
	return r
}

// Len returns the number of receipts.
func (r Receipts) Len() int { return len(r.tags) }

// Has reports whether id is in the set.
func (r Receipts) Has(id sensing.ID) bool {
	if len(r.tags) == 0 {
		return false
	}
	_, found := slices.BinarySearch(r.tags, r.tag(id))
	return found
}

func (r Receipts) tag(id sensing.ID) uint64 {
	var input [4 + len(id)]byte
	binary.BigEndian.PutUint32(input[:], r.salt)
	copy(input[4:], id[:])
	sum := sha256.Sum256(input[:])
	tag, _ := bits.Mul64(binary.BigEndian.Uint64(sum[:]), uint64(len(r.tags))<<receiptBits)
	return tag
}

// receiptsIn returns how many receipts surely fit a section body of that size.
// Besides its remainder, a receipt takes at most two bits on average: the zero that
// ends its quotient, and the quotient, since those add up to less than their number.
func receiptsIn(bytes int) int {
	const saltBytes, countBytes = 4, 2
	return max(0, (bytes-saltBytes-countBytes)*8/(receiptBits+2))
}

// append writes the salt, the count, and the gaps between the tags in Rice's
// code: the quotient as that many ones and a zero, then the remainder.
func (r Receipts) append(dst []byte) []byte {
	dst = appendNumber(binary.BigEndian.AppendUint32(dst, r.salt), len(r.tags))
	written := 0
	put := func(bit uint64) {
		if written%8 == 0 {
			dst = append(dst, 0)
		}
		dst[len(dst)-1] |= byte(bit) << (7 - written%8)
		written++
	}
	var previous uint64
	for _, tag := range r.tags {
		gap := tag - previous
		for range gap >> receiptBits {
			put(1)
		}
		put(0)
		for i := receiptBits - 1; i >= 0; i-- {
			put(gap >> i & 1)
		}
		previous = tag
	}
	return dst
}

func (c *cursor) receipts() Receipts {
	salt := c.u32()
	count := c.number(0, 8*len(c.rest)/receiptBits)
	r := Receipts{salt: salt, tags: make([]uint64, count)}
	var current uint8
	read := 0
	get := func() uint64 {
		if read%8 == 0 {
			current = c.u8()
		}
		read++
		return uint64(current >> (7 - (read-1)%8) & 1)
	}
	var tag uint64
	for i := range r.tags {
		var gap uint64
		for get() == 1 {
			gap++
		}
		for range receiptBits {
			gap = gap<<1 | get()
		}
		tag += gap
		r.tags[i] = tag
	}
	return r
}
