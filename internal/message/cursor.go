package message

import (
	"encoding/binary"
	"errors"
	"iter"
	"math"

	"github.com/necorpia/necorpia/wire"
)

// ErrMalformed is wrapped by every error about what is inside the seal.
var ErrMalformed = errors.New("malformed")

// A cursor reads bytes. After a failure it yields zeros and stays failed.
type cursor struct {
	rest   []byte
	failed bool
}

func (c *cursor) fail() { *c = cursor{failed: true} }

// take returns the next n bytes, or nil.
func (c *cursor) take(n int) []byte {
	if n > len(c.rest) {
		c.fail()
		return nil
	}
	taken := c.rest[:n:n]
	c.rest = c.rest[n:]
	return taken
}

// fixed reads a big-endian number of n bytes.
func (c *cursor) fixed(n int) (value uint64) {
	for _, b := range c.take(n) {
		value = value<<8 | uint64(b)
	}
	return value
}

func (c *cursor) u8() uint8   { return uint8(c.fixed(1)) }
func (c *cursor) u16() uint16 { return uint16(c.fixed(2)) }
func (c *cursor) u32() uint32 { return uint32(c.fixed(4)) }

// uvarint reads a number from least to most.
func (c *cursor) uvarint(least, most uint64) uint64 {
	value, n := binary.Uvarint(c.rest)
	if n <= 0 || value < least || value > most {
		c.fail()
		return 0
	}
	c.rest = c.rest[n:]
	return value
}

func (c *cursor) number(least, most int) int { return int(c.uvarint(uint64(least), uint64(most))) }

func (c *cursor) count() uint64 { return c.uvarint(0, math.MaxUint64) }

func (c *cursor) varint() int64 {
	zigzag := c.uvarint(0, 1<<62)
	return int64(zigzag>>1) ^ -int64(zigzag&1)
}

// sections yields the type and body of each section up to the end. A body that
// fails makes c fail.
func (c *cursor) sections() iter.Seq2[byte, *cursor] {
	return func(yield func(byte, *cursor) bool) {
		for len(c.rest) > 0 {
			kind := c.u8()
			body := cursor{rest: c.take(c.number(0, wire.MaxDatagram))}
			if c.failed || !yield(kind, &body) {
				return
			}
			if body.failed {
				c.fail()
			}
		}
	}
}

func appendNumber(dst []byte, n int) []byte { return binary.AppendUvarint(dst, uint64(n)) }

func appendSection(dst []byte, kind byte, body []byte) []byte {
	dst = append(dst, kind)
	dst = appendNumber(dst, len(body))
	return append(dst, body...)
}

// sectionOverhead is the most that a section's type and length take.
const sectionOverhead = 3
