package nc

import (
	"errors"
	"fmt"
	"strings"
)

const (
	minHashBytes = 4 // with fewer, one wrong candidate would already break phantomOdds
	maxHashBytes = 8
	maxBits      = 4096
	maxTuples    = 1 << 56 // keeps the draw from a 64-bit word uniform
)

// A Shape is the layout of a row's header.
type Shape struct {
	// Subvectors holds the length in bits of each part of the coding vector:
	// at most 4096 in all, and with a product of at most 2^56.
	Subvectors []int
	// HashBytes is the length of the hash, from 4 to 8.
	HashBytes int
}

// Validate reports why the shape cannot be used, or nil.
func (s Shape) Validate() error {
	if s.HashBytes < minHashBytes || s.HashBytes > maxHashBytes {
		return fmt.Errorf("a hash of %d bytes: it must have %d to %d", s.HashBytes, minHashBytes, maxHashBytes)
	}
	if len(s.Subvectors) == 0 {
		return errors.New("the coding vector needs at least one subvector")
	}
	total := 0
	tuples := uint64(1)
	for _, length := range s.Subvectors {
		switch {
		case length < 1:
			return fmt.Errorf("a subvector of %d bits: it must have at least 1", length)
		case length > maxBits-total:
			return fmt.Errorf("the subvectors add up to more than %d bits", maxBits)
		case uint64(length) > maxTuples/tuples:
			return errors.New("the product of the subvectors' lengths is over 2^56: use fewer of them")
		}
		total += length
		tuples *= uint64(length)
	}
	return nil
}

// Bits returns the length of the coding vector in bits.
func (s Shape) Bits() int {
	total := 0
	for _, length := range s.Subvectors {
		total += length
	}
	return total
}

// VectorBytes returns the length of the coding vector in bytes.
func (s Shape) VectorBytes() int { return (s.Bits() + 7) / 8 }

// String returns the lengths of the subvectors, as in "33+33+34".
func (s Shape) String() string {
	return strings.ReplaceAll(strings.Trim(fmt.Sprint(s.Subvectors), "[]"), " ", "+")
}

// hashMask keeps the part of a 64-bit hash that a row carries.
func (s Shape) hashMask() uint64 { return ^uint64(0) >> (64 - 8*s.HashBytes) }
