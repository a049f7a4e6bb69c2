package paper

import (
	"bytes"
	"math/rand/v2"
	"slices"

	"github.com/zeebo/xxh3"
)

// A Source makes packets as the paper does: with uniformly random indices, and
// a hash of the payload alone.
type Source struct {
	Field   *Field
	Lengths []int
	// Payload and Hash count elements. A hash holds at most 64 bits.
	Payload, Hash int
}

func (s Source) hash(payload []byte) []byte {
	digest := xxh3.Hash(payload)
	elements := make([]byte, s.Hash)
	for i := range elements {
		elements[i] = byte(digest % uint64(s.Field.Size))
		digest /= uint64(s.Field.Size)
	}
	return elements
}

// Packet returns the packet with these indices and a random payload.
func (s Source) Packet(indices []int, random *rand.Rand) []byte {
	var packet []byte
	for i, length := range s.Lengths {
		subvector := make([]byte, length)
		subvector[indices[i]] = 1
		packet = append(packet, subvector...)
	}
	payload := make([]byte, s.Payload)
	for i := range payload {
		payload[i] = byte(random.IntN(s.Field.Size))
	}
	return slices.Concat(packet, payload, s.hash(payload))
}

// Draw returns g packets.
func (s Source) Draw(g int, random *rand.Rand) [][]byte {
	packets := make([][]byte, g)
	indices := make([]int, len(s.Lengths))
	for p := range packets {
		for i, length := range s.Lengths {
			indices[i] = random.IntN(length)
		}
		packets[p] = s.Packet(indices, random)
	}
	return packets
}

// Verify reports whether a packet's hash is that of its payload.
func (s Source) Verify(packet []byte) bool {
	rest := packet[sum(s.Lengths):]
	return bytes.Equal(s.hash(rest[:s.Payload]), rest[s.Payload:])
}
