// Package ststest holds what the tests of the protocol's parts share: keys,
// headers, rows, stations, and checks that say what they got and wanted.
package ststest

import (
	"crypto/ed25519"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/nc"
	"github.com/necorpia/necorpia/sensing"
	"github.com/necorpia/necorpia/sts/internal/header"
	"github.com/necorpia/necorpia/sts/internal/station"
	"github.com/necorpia/necorpia/sts/internal/timing"
	"github.com/necorpia/necorpia/wire"
)

const (
	// SlotLength is the length of every slot that this package makes.
	SlotLength = 10 * time.Second
	// Tick is the unit of the short timers at that length.
	Tick = 50 * time.Millisecond
	// Sink is the sink of every header and row that this package makes.
	Sink message.SinkID = 0x51000000
)

var (
	// SigningKey is the private key of the network's sinks.
	SigningKey = ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	// Keys is what the network's members hold.
	Keys = []wire.Key{{Secret: [32]byte{1}, Sink: SigningKey.Public().(ed25519.PublicKey)}}
	// Shape is a coding header with room for some dozens of packets.
	Shape = message.Shape{Subvectors: 2, Length: 64, HashBytes: 6}
)

// Random returns a source that draws the same numbers for the same seed.
func Random(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, seed)) }

// Sender returns a full identity that has a given short id.
func Sender(id message.ShortID) uint64 { return uint64(id) << 48 }

// ReadingID returns an id that differs for each number.
func ReadingID(number int) sensing.ID {
	return sensing.ID{byte(number), byte(number >> 8), byte(number >> 16)}
}

// Slot returns a slot that starts at time zero.
func Slot(number uint32) timing.Slot { return timing.Slot{Number: number, Length: SlotLength} }

// Header returns the only control header of a slot, made at time zero and not signed.
func Header(slot uint32) *header.Held {
	return &header.Held{Header: &message.Header{
		HeaderID:   message.HeaderID{Sink: Sink, Slot: slot, Parts: 1},
		Time:       time.Unix(1e9, 0),
		Length:     SlotLength,
		Open:       5,
		Shape:      Shape,
		Lanes:      1,
		Spread:     1,
		Quota:      8,
		BufferRows: 384,
	}}
}

// HeaderPart returns one of a slot's several control headers.
func HeaderPart(slot uint32, part, parts int) *header.Held {
	h := Header(slot)
	h.Part = part
	h.Parts = parts
	return h
}

// Signed signs h with SigningKey, and returns it.
func Signed(h *header.Held) *header.Held {
	h.Signed = h.Sign(SigningKey)
	return h
}

// Store returns a store that has been given the headers in order.
func Store(headers ...*header.Held) *header.Store {
	store := new(header.Store)
	for _, h := range headers {
		store.Add(h, len(headers))
	}
	return store
}

// Generation names the generation of a slot and lane, in Shape.
func Generation(slot uint16, lane uint8) message.GenerationID {
	return message.GenerationID{Slot: slot, Lane: lane, Shape: Shape}
}

// Rows returns the source rows that are numbered from first on. Each number has its own payload.
func Rows(t testing.TB, id message.GenerationID, first, count int) []nc.Row {
	t.Helper()
	const shortPayload = 8
	return RowsOfSize(t, id, first, count, shortPayload)
}

// RowsOfSize is like Rows, with bodies of that many bytes.
func RowsOfSize(t testing.TB, id message.GenerationID, first, count, size int) []nc.Row {
	t.Helper()
	coding := id.Generation(Sink)
	var rows []nc.Row
	for number := first; number < first+count; number++ {
		packet := message.Packet{Kind: message.KindReading, Body: body(number, size)}
		row, err := coding.Encode(packet.Encode())
		NoError(t, err)
		rows = append(rows, row)
	}
	return rows
}

// body is random, since bodies that are much alike would not make independent rows.
func body(number, size int) []byte {
	random := Random(uint64(number))
	b := make([]byte, size)
	for i := range b {
		b[i] = byte(random.Uint32())
	}
	return b
}

// Sum returns a new row that is the sum of the given ones.
func Sum(rows ...nc.Row) (sum nc.Row) {
	for _, row := range rows {
		sum = sum.Xor(row)
	}
	return sum
}

// Station returns a member of the network that may use all of the air.
// Its identity follows from the seed.
func Station(t testing.TB, seed uint64) *station.Station {
	t.Helper()
	s, err := station.New(Random(seed))
	NoError(t, err)
	NoError(t, s.Configure(Keys, 1))
	s.SetSlotLength(SlotLength)
	return s
}

// A Datagram is what a station has sent, opened and parsed.
type Datagram struct {
	message.Body
	Counter uint32
	Airtime time.Duration
	Rows    []nc.Row // Of all blocks.
}

// Sent empties a station's outbox, and returns what was in it.
func Sent(t testing.TB, s *station.Station) []Datagram {
	t.Helper()
	var sent []Datagram
	for _, sealed := range s.TakeOutbox() {
		sent = append(sent, open(t, sealed))
	}
	return sent
}

func open(t testing.TB, sealed []byte) Datagram {
	t.Helper()
	// Each datagram needs its own sealer, since its body points into the sealer's memory.
	sealer, err := wire.NewSealer(Keys)
	NoError(t, err)
	origin, body, err := sealer.Open(sealed)
	NoError(t, err)
	d := Datagram{Counter: origin.Counter, Airtime: wire.Airtime(len(sealed))}
	NoError(t, d.Parse(body))
	for _, block := range d.Blocks {
		rows, err := block.Rows(block.ID.Generation(Sink))
		NoError(t, err)
		d.Rows = append(d.Rows, rows...)
	}
	return d
}

// RowsIn returns the rows of all the datagrams.
func RowsIn(sent []Datagram) (rows []nc.Row) {
	for _, d := range sent {
		rows = append(rows, d.Rows...)
	}
	return rows
}
