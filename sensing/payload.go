package sensing

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"time"
)

// A payload, described in full in docs/wire-format.md:
//
//	+------+------+------+--------+----------+------------+------------------+
//	| head | salt | time | [node] | [sensor] | [lat, lon] | (name, value)... |
//	+------+------+------+--------+----------+------------+------------------+
//	   1      8    varint \____________________ content ____________________/
//
// The head holds the version in its top two bits, above these flags.
const (
	flagNode = 1 << iota
	flagSensor
	flagPosition
	flagUncertain
	flagUndatedID // the id covers neither the time nor flagUncertain
	flagProvisional

	versionShift   = 6
	payloadVersion = 1
)

const (
	// epochMillis is 2020-01-01T00:00:00Z. Times from 1951 to 2088 take six bytes.
	epochMillis = 1577836800000
	// maxContent leaves room for the longest time, so that settling a
	// provisional time cannot push an accepted reading past the limit.
	maxContent = MaxPayload - 1 - saltSize - maxTimeBytes
	// maxTimeBytes is the varint of a time in the year 9999.
	maxTimeBytes = 7
)

var errMalformed = errors.New("malformed payload")

// content is the encoded part of a reading that follows its time.
type content struct {
	flags  byte
	origin []byte   // node, sensor and position
	fields [][]byte // in the reading's order
	whole  []byte   // the origin, then the fields
}

// Encode returns the payload of r. Call Identify first: of the id, only the
// salt is encoded.
func (r Reading) Encode() ([]byte, error) {
	content, err := r.encodeContent()
	if err != nil {
		return nil, err
	}
	return r.payload(content, r.hasUndatedID(content)), nil
}

// Decode reads exactly one payload and recomputes its id. It refuses every
// byte string that Encode would not produce, and keeps no reference to payload.
func Decode(payload []byte) (Reading, error) {
	if len(payload) > MaxPayload {
		return Reading{}, fmt.Errorf("payload has %d bytes; the limit is %d", len(payload), MaxPayload)
	}
	in := cursor{rest: payload}
	head := in.take(1)[0]
	if version := head >> versionShift; !in.failed && version != payloadVersion {
		return Reading{}, fmt.Errorf("payload has version %d; this program reads version %d", version, payloadVersion)
	}
	r := in.reading(head)
	if in.failed {
		return Reading{}, fmt.Errorf("%w: cut short, or an unknown code", errMalformed)
	}
	content, err := r.encodeContent()
	if err != nil {
		return Reading{}, fmt.Errorf("%w: %w", errMalformed, err)
	}
	undated := r.Provisional || head&flagUndatedID != 0
	if !bytes.Equal(r.payload(content, undated), payload) {
		return Reading{}, fmt.Errorf("%w: not in its canonical form", errMalformed)
	}
	r.ID = r.deriveID(content, undated)
	return r, nil
}

func (r Reading) encodeContent() (content, error) {
	if err := r.checkParts(); err != nil {
		return content{}, err
	}
	c := content{whole: make([]byte, 0, 64), fields: make([][]byte, len(r.Values))}
	if r.Node != "" {
		c.flags |= flagNode
		c.whole = appendName(c.whole, r.Node)
	}
	if r.Sensor != "" {
		c.flags |= flagSensor
		c.whole = appendName(c.whole, r.Sensor)
	}
	if r.Position != nil {
		c.flags |= flagPosition
		c.whole = appendNumber(c.whole, r.Position.Lat)
		c.whole = appendNumber(c.whole, r.Position.Lon)
	}
	c.origin = c.whole
	for i, field := range r.Values {
		start := len(c.whole)
		c.whole = appendName(c.whole, field.Name)
		c.whole = appendValue(c.whole, field.Value)
		c.fields[i] = c.whole[start:]
	}
	if len(c.whole) > maxContent {
		return content{}, fmt.Errorf("the reading takes %d bytes; the limit is %d: send it as several readings",
			len(c.whole)+MaxPayload-maxContent, MaxPayload)
	}
	return c, nil
}

func (r Reading) payload(c content, undatedID bool) []byte {
	flags := c.flags
	if undatedID {
		flags |= flagUndatedID
	}
	if r.Provisional {
		flags |= flagProvisional
	}
	payload := make([]byte, 0, MaxPayload-maxContent+len(c.whole))
	payload = r.appendPrefix(payload, flags)
	return append(payload, c.whole...)
}

// appendPrefix appends the head, the salt and the time.
func (r Reading) appendPrefix(dst []byte, flags byte) []byte {
	if r.Uncertain {
		flags |= flagUncertain
	}
	dst = append(dst, payloadVersion<<versionShift|flags)
	dst = append(dst, r.ID[:saltSize]...)
	return binary.AppendVarint(dst, r.Time.UnixMilli()-epochMillis)
}

// hasUndatedID also recognises a reading that was provisional once and has
// come back through JSON, which does not carry that flag.
func (r Reading) hasUndatedID(c content) bool {
	return r.Provisional || r.ID == r.deriveID(c, true)
}

// deriveID hashes the fields in sorted order, so that an id survives tools that
// reorder them.
func (r Reading) deriveID(c content, undated bool) ID {
	flags := c.flags
	if undated {
		flags |= flagUndatedID
		r.Time = time.UnixMilli(epochMillis)
		r.Uncertain = false
	}
	hashed := append(r.appendPrefix(make([]byte, 0, 128), flags), c.origin...)
	fields := append(make([][]byte, 0, 16), c.fields...)
	slices.SortFunc(fields, bytes.Compare)
	for _, field := range fields {
		hashed = append(hashed, field...)
	}
	sum := sha256.Sum256(hashed)
	copy(r.ID[saltSize:], sum[:])
	return r.ID
}

// A cursor reads a payload. After a failure it yields zeros and stays failed.
type cursor struct {
	rest   []byte
	failed bool
}

func (c *cursor) reading(head byte) Reading {
	r := Reading{Uncertain: head&flagUncertain != 0, Provisional: head&flagProvisional != 0}
	copy(r.ID[:], c.take(saltSize))
	r.Time = time.UnixMilli(unzigzag(c.uvarint()) + epochMillis).UTC()
	if head&flagNode != 0 {
		r.Node = c.name()
	}
	if head&flagSensor != 0 {
		r.Sensor = c.name()
	}
	if head&flagPosition != 0 {
		r.Position = new(Position)
		r.Position.Lat, _ = c.value().(float64) // any other type fails the canonical check
		r.Position.Lon, _ = c.value().(float64)
	}
	r.Values = make([]Field, 0, 4)
	for len(c.rest) > 0 {
		r.Values = append(r.Values, Field{Name: c.name(), Value: c.value()})
	}
	return r
}

func (c *cursor) fail() { *c = cursor{failed: true} }

func (c *cursor) take(n int) []byte {
	if n > len(c.rest) {
		c.fail()
		return make([]byte, n)
	}
	taken := c.rest[:n]
	c.rest = c.rest[n:]
	return taken
}

func (c *cursor) uvarint() uint64 {
	value, n := binary.Uvarint(c.rest)
	if n <= 0 {
		c.fail()
		return 0
	}
	c.rest = c.rest[n:]
	return value
}

func zigzag(n int64) uint64   { return uint64(n<<1) ^ uint64(n>>63) }
func unzigzag(n uint64) int64 { return int64(n>>1) ^ -int64(n&1) }
