package message

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/necorpia/necorpia/internal/message/vector"
	"github.com/necorpia/necorpia/nc"
)

// A Shape is an nc.Shape whose subvectors are equally long.
type Shape struct {
	Subvectors uint8 // 1 to 7
	Length     uint8 // of each, in bits
	HashBytes  uint8 // 4 to 8
}

// The limits of a Shape on the wire.
const (
	maxSubvectors = 7
	minHashBytes  = 4
	maxHashBytes  = 8
)

// Coding returns the same shape for package nc.
func (s Shape) Coding() nc.Shape {
	return nc.Shape{Subvectors: slices.Repeat([]int{int(s.Length)}, int(s.Subvectors)), HashBytes: int(s.HashBytes)}
}

func (s Shape) append(dst []byte) []byte { return append(dst, s.Subvectors<<4|s.HashBytes, s.Length) }

func (c *cursor) shape() Shape {
	first := c.u8()
	s := Shape{Subvectors: first >> 4, Length: c.u8(), HashBytes: first & 15}
	if !s.valid() {
		c.fail()
	}
	return s
}

func (s Shape) valid() bool {
	return s.Subvectors >= 1 && s.Subvectors <= maxSubvectors &&
		s.HashBytes >= minHashBytes && s.HashBytes <= maxHashBytes &&
		s.Length >= 1 && int(s.Subvectors)*int(s.Length) <= vector.MaxBits
}

// A GenerationID names one of a sink's generations. It holds all that is needed
// to recode or decode, so rows are of use even where a control header was missed.
type GenerationID struct {
	Slot  uint16 // the low bits of the slot's number
	Lane  uint8
	Shape Shape
}

// Generation returns the coding parameters of id at a sink.
func (id GenerationID) Generation(sink SinkID) nc.Generation {
	return nc.Generation{
		ID:         uint64(sink)<<32 | uint64(id.Slot)<<16 | uint64(id.Lane)<<8,
		Shape:      id.Shape.Coding(),
		MaxPayload: MaxPacket,
	}
}

// A Block is some rows of one generation.
type Block struct {
	ID   GenerationID
	rows []byte
}

// A row travels in one of two forms. A source packet needs no header, because
// its hash and indices follow from its payload.
//
//	length*2     | payload
//	length*2 + 1 | coding vector | hash and payload
//
// length counts the last part, without its trailing zeros.
func appendRow(dst []byte, g nc.Generation, row nc.Row) []byte {
	vectorBytes := g.Shape.VectorBytes()
	rest := bytes.TrimRight(row[min(vectorBytes, len(row)):], "\x00")
	if len(rest) > g.Shape.HashBytes && g.IsSource(row) {
		payload := rest[g.Shape.HashBytes:]
		return append(appendNumber(dst, 2*len(payload)), payload...)
	}
	dst = appendNumber(dst, 2*len(rest)+1)
	dst = vector.Append(dst, row, g.Shape.Bits())
	return append(dst, rest...)
}

// Rows returns new copies of the block's rows. g is the block's generation.
func (b Block) Rows(g nc.Generation) ([]nc.Row, error) {
	var rows []nc.Row
	for in := (cursor{rest: b.rows}); len(in.rest) > 0; {
		row, err := in.row(g)
		if err != nil {
			return nil, fmt.Errorf("%w: %w", ErrMalformed, err)
		}
		if in.failed {
			return nil, fmt.Errorf("%w: a row is cut short or too long", ErrMalformed)
		}
		rows = append(rows, row)
	}
	return rows, nil
}

func (c *cursor) row(g nc.Generation) (nc.Row, error) {
	head := c.number(1, 2*(g.Shape.HashBytes+MaxPacket)+1)
	if head%2 == 0 {
		return g.Encode(c.take(head / 2))
	}
	row := make(nc.Row, g.Shape.VectorBytes(), g.Shape.VectorBytes()+head/2)
	n, err := vector.Read(c.rest, row, g.Shape.Bits())
	c.take(n)
	return append(row, c.take(head/2)...), err
}
