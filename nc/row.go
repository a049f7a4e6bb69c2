package nc

import (
	"crypto/subtle"
	"encoding/binary"
)

// A Row is a source packet or a sum of several:
//
//	coding vector (VectorBytes) | hash (HashBytes, little-endian) | payload
//
// Column c of the vector is bit c%8 of byte c/8. A row stands for itself
// followed by zeros, so trailing zeros can be left out, even in the header.
type Row []byte

// Xor adds other to r in place and returns the result. Like append, it extends
// r when other is longer. The two must not overlap, unless exactly.
func (r Row) Xor(other Row) Row {
	common := subtle.XORBytes(r, r, other)
	return append(r, other[common:]...)
}

// from returns the row after its first n bytes.
func (r Row) from(n int) []byte { return r[min(n, len(r)):] }

// word returns the n bytes at offset, at most 8, as a little-endian number.
func (r Row) word(offset, n int) uint64 {
	mask := ^uint64(0) >> (uint(64-8*n) % 64)
	if offset+8 <= len(r) {
		return binary.LittleEndian.Uint64(r[offset:]) & mask
	}
	var padded [8]byte
	copy(padded[:], r.from(offset))
	return binary.LittleEndian.Uint64(padded[:]) & mask
}

// readVector copies a coding vector of that many bytes to as many words as it needs.
func (r Row) readVector(vector []uint64, vectorBytes int) {
	last := len(vector) - 1
	for i := range vector[:last] {
		vector[i] = r.word(8*i, 8)
	}
	vector[last] = r.word(8*last, vectorBytes-8*last)
}

// trim drops trailing zeros.
func trim(b []byte) []byte {
	for len(b) >= 8 && binary.LittleEndian.Uint64(b[len(b)-8:]) == 0 {
		b = b[:len(b)-8]
	}
	for len(b) > 0 && b[len(b)-1] == 0 {
		b = b[:len(b)-1]
	}
	return b
}

// bounds says which byte strings are rows of a generation.
type bounds struct {
	bits     int // of the coding vector
	maxBytes int // of a whole row
}

// admit returns r without trailing zeros, and whether it is a row: not too
// long, and with no bit set between the last column and the hash.
func (b bounds) admit(r Row) (Row, bool) {
	r = trim(r)
	last := b.bits / 8
	used := b.bits % 8
	stray := used != 0 && last < len(r) && r[last]>>used != 0
	return r, len(r) <= b.maxBytes && !stray
}
