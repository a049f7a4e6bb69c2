package bench

import (
	"encoding/binary"
	"errors"
	"math/rand/v2"
	"time"

	"github.com/necorpia/necorpia/nc"
)

// minPayloadBytes keeps random payloads distinct and independent.
const minPayloadBytes = 16

func payloadBytes(shape nc.Shape) int { return RowBytes - shape.VectorBytes() - shape.HashBytes }

// A sample is a generation of random packets, mixed by a uniformly random
// invertible matrix.
type sample struct {
	generation nc.Generation
	sent       map[string]bool
	relay      *nc.Buffer // holds them all
	rows       []nc.Row
}

// drawSample makes a sample. With distinct, packets are drawn again until no two
// have the same coding vector, as if their sources had agreed on indices.
func drawSample(shape nc.Shape, packets int, distinct bool, random *rand.Rand) (*sample, error) {
	g := nc.Generation{ID: random.Uint64(), Shape: shape, MaxPayload: payloadBytes(shape)}
	relay, err := nc.NewBuffer(g, packets)
	if err != nil {
		return nil, err
	}
	received := relay.Clone()
	s := &sample{generation: g, sent: make(map[string]bool, packets), relay: relay}

	taken := make(map[string]bool)
	for payload := make([]byte, 0, RowBytes+8); !relay.Full(); {
		for payload = payload[:0]; len(payload) < g.MaxPayload; {
			payload = binary.LittleEndian.AppendUint64(payload, random.Uint64())
		}
		payload = payload[:g.MaxPayload]
		payload[len(payload)-1] |= 1 // so that it comes out at its full length
		packet, err := g.Encode(payload)
		if err != nil {
			return nil, err
		}
		if vector := packet[:shape.VectorBytes()]; !distinct || !taken[string(vector)] {
			taken[string(vector)] = true
			s.sent[string(payload)] = true
			relay.Add(packet, random)
		}
	}
	for !received.Full() {
		if row := relay.Recode(random); received.Add(row, random) {
			s.rows = append(s.rows, row)
		}
	}
	return s, nil
}

// decode is what the benchmarks time: from mixed rows to verified packets.
func (s *sample) decode(decoder *nc.Decoder) ([][]byte, error) {
	if err := decoder.Reset(s.generation); err != nil {
		return nil, err
	}
	for _, row := range s.rows {
		decoder.Add(row)
	}
	payloads, _ := decoder.Decode(nc.DefaultBudget)
	return payloads, nil
}

// timeDecode also checks the result: exact says whether every packet came out.
func (s *sample) timeDecode(decoder *nc.Decoder) (took time.Duration, exact bool, err error) {
	var payloads [][]byte
	took = cpuTime(func() { payloads, err = s.decode(decoder) })
	for _, payload := range payloads {
		if !s.sent[string(payload)] {
			return 0, false, errors.New("the decoder returned a packet that was not sent")
		}
	}
	return took, len(payloads) == len(s.sent), err
}
