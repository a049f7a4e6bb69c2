package message

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/necorpia/necorpia/sensing"
)

// MaxPacket is the longest payload of a row, in bytes.
const MaxPacket = 240

// A PacketKind says what a source packet holds.
type PacketKind uint8

// The kinds of packet.
const (
	KindReading PacketKind = 1 + iota
	KindFragment
	KindHealth
)

// A packet ends in a byte that is never zero, so that it survives the trimming
// of rows: the kind in bits 0 and 1, the retry mark, then the class of demand.
const (
	kindMask    = 3
	retryBit    = 4
	demandShift = 3
	maxClass    = 31

	// A fragment starts with 8 bytes of digest, its index and the count of fragments.
	fragmentHead = 10
	fragmentData = MaxPacket - 1 - fragmentHead
	maxFragments = (sensing.MaxPayload + fragmentData - 1) / fragmentData
)

// A Packet is the payload of a source packet.
type Packet struct {
	Kind  PacketKind
	Retry bool // it was lost in a recent slot
	// Demand is how many packets its source has waiting, rounded up by at most a
	// factor of √2. A source states it once a slot, and 0 in its other packets.
	Demand int
	Body   []byte
}

// Encode returns the packet's bytes.
func (p Packet) Encode() []byte {
	class := 0
	for class < maxClass && demandOf(class) < p.Demand {
		class++
	}
	return append(slices.Clip(p.Body), byte(p.Kind)|flag(p.Retry, retryBit)|byte(class)<<demandShift)
}

// demandOf returns the demand that a class stands for. It doubles every two classes,
// and 1 + 2/5 stands in for √2 between.
func demandOf(class int) int {
	if class == 0 {
		return 0
	}
	base := 1 << ((class - 1) / 2)
	if class%2 == 0 {
		return base + base*2/5
	}
	return base
}

// ParsePacket reads a decoded payload. The body points into it.
func ParsePacket(payload []byte) (Packet, error) {
	if len(payload) == 0 {
		return Packet{}, fmt.Errorf("%w: an empty packet", ErrMalformed)
	}
	last := payload[len(payload)-1]
	return Packet{
		Kind:   PacketKind(last & kindMask),
		Retry:  last&retryBit != 0,
		Demand: demandOf(int(last >> demandShift)),
		Body:   payload[:len(payload)-1],
	}, nil
}

// LooksLikeRetry reports whether a row ends as a packet with Retry set does. A sum may be misjudged.
func LooksLikeRetry(row []byte) bool { return len(row) > 0 && row[len(row)-1]&retryBit != 0 }

// A Fragment is a piece of a reading that is too long for one packet.
type Fragment struct {
	Digest       uint64 // of the whole
	Index, Count int
	Data         []byte
}

// Digest returns what the fragments of payload are known by.
func Digest(payload []byte) uint64 {
	sum := sha256.Sum256(payload)
	return binary.BigEndian.Uint64(sum[:])
}

// Split returns the packets that carry an encoded reading.
func Split(payload []byte) []Packet {
	if len(payload) < MaxPacket {
		return []Packet{{Kind: KindReading, Body: payload}}
	}
	var packets []Packet
	digest := Digest(payload)
	count := (len(payload) + fragmentData - 1) / fragmentData
	for data := range slices.Chunk(payload, fragmentData) {
		body := append(binary.BigEndian.AppendUint64(nil, digest), byte(len(packets)), byte(count))
		packets = append(packets, Packet{Kind: KindFragment, Body: append(body, data...)})
	}
	return packets
}

// ParseFragment reads the body of a packet of KindFragment.
func ParseFragment(body []byte) (Fragment, error) {
	in := cursor{rest: body}
	f := Fragment{Digest: in.fixed(8), Index: int(in.u8()), Count: int(in.u8())}
	f.Data = in.rest
	if len(f.Data) == 0 || f.Index >= f.Count || f.Count > maxFragments {
		return Fragment{}, fmt.Errorf("%w: a fragment is empty or out of range", ErrMalformed)
	}
	return f, nil
}
