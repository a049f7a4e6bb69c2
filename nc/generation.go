package nc

import (
	"encoding/binary"
	"fmt"
	"math/bits"

	"github.com/zeebo/xxh3"

	"github.com/necorpia/necorpia/nc/internal/draw"
	"github.com/necorpia/necorpia/nc/internal/gf2"
)

const payloadLimit = 1 << 16

// A Generation is what sources, relays and receivers must share. Only rows of
// one generation may be combined.
type Generation struct {
	// ID seeds the hash, so a payload has unrelated indices in each generation.
	ID    uint64
	Shape Shape
	// MaxPayload is the longest payload in bytes, from 1 to 65536.
	MaxPayload int
}

// Validate reports why the generation cannot be used, or nil.
func (g Generation) Validate() error {
	if g.MaxPayload < 1 || g.MaxPayload > payloadLimit {
		return fmt.Errorf("a payload limit of %d bytes: it must be from 1 to %d", g.MaxPayload, payloadLimit)
	}
	return g.Shape.Validate()
}

// Encode returns the source packet that carries payload. Its indices are drawn
// from its hash, so the result depends only on the generation and the payload.
func (g Generation) Encode(payload []byte) (Row, error) {
	if err := g.Validate(); err != nil {
		return nil, err
	}
	if len(trim(payload)) > g.MaxPayload {
		return nil, fmt.Errorf("a payload of %d bytes is over the generation's limit of %d", len(payload), g.MaxPayload)
	}
	hash := g.hash(trim(payload)) & g.Shape.hashMask()
	vectorBytes := g.Shape.VectorBytes()
	header := vectorBytes + g.Shape.HashBytes
	row := make(Row, vectorBytes, header+max(len(payload), maxHashBytes))
	for column := range g.Shape.columns(hash) {
		row[column/8] |= 1 << (column % 8)
	}
	row = binary.LittleEndian.AppendUint64(row, hash)[:header]
	return append(row, payload...), nil
}

// IsSource reports whether r is a source packet of the generation: one whose
// hash is that of its payload, and whose indices are those of its hash.
func (g Generation) IsSource(r Row) bool {
	if g.Validate() != nil {
		return false
	}
	vectorBytes := g.Shape.VectorBytes()
	hash := r.word(vectorBytes, g.Shape.HashBytes)
	var room [maxBits / 64]uint64
	vector := room[:(vectorBytes+7)/8]
	r.readVector(vector, vectorBytes)
	if !g.Shape.isDrawn(vector, hash) {
		return false
	}
	payload := trim(r.from(vectorBytes + g.Shape.HashBytes))
	return len(payload) <= g.MaxPayload && g.hash(payload)&g.Shape.hashMask() == hash
}

// hash returns all 64 bits of the hash of a trimmed payload. It must not be
// linear, as a CRC is: the sum of any three packets would then pass for one.
func (g Generation) hash(payload []byte) uint64 { return xxh3.HashSeed(payload, g.ID) }

func (g Generation) bounds() bounds {
	return bounds{bits: g.Shape.Bits(), maxBytes: g.Shape.VectorBytes() + g.Shape.HashBytes + g.MaxPayload}
}

// columns yields the column that hash draws in each subvector.
func (s Shape) columns(hash uint64) func(yield func(int) bool) {
	return func(yield func(int) bool) {
		start := 0
		fraction := draw.Point(hash)
		for _, length := range s.Subvectors {
			var index uint64
			index, fraction = bits.Mul64(fraction, uint64(length))
			if !yield(start + int(index)) {
				return
			}
			start += length
		}
	}
}

// isDrawn reports whether vector has exactly the columns that hash draws.
func (s Shape) isDrawn(vector []uint64, hash uint64) bool {
	weight := 0
	for _, word := range vector {
		weight += bits.OnesCount64(word)
	}
	if weight != len(s.Subvectors) {
		return false
	}
	for column := range s.columns(hash) {
		if gf2.Bit(vector, column) == 0 {
			return false
		}
	}
	return true
}
