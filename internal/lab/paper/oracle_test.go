package paper

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/necorpia/necorpia/nc"
)

const oraclePayload = 12

// elementsOf spells a row of package nc one bit a byte, without the padding of its vector.
func elementsOf(g nc.Generation, row nc.Row) (elements []byte) {
	for bit := range 8 * (g.Shape.VectorBytes() + g.Shape.HashBytes + oraclePayload) {
		if bit < g.Shape.Bits() || bit >= 8*g.Shape.VectorBytes() {
			elements = append(elements, append(slices.Clip(row), make([]byte, 40)...)[bit/8]>>(bit%8)&1)
		}
	}
	return elements
}

func rowOf(g nc.Generation, elements []byte) nc.Row {
	row := make(nc.Row, g.Shape.VectorBytes()+g.Shape.HashBytes+oraclePayload)
	for bit, element := range elements {
		if bit >= g.Shape.Bits() {
			bit += 8*g.Shape.VectorBytes() - g.Shape.Bits()
		}
		row[bit/8] |= element << (bit % 8)
	}
	return row
}

func drawPayloads(count int, random *rand.Rand) (payloads [][]byte) {
	for range count {
		payload := make([]byte, random.IntN(oraclePayload+1))
		switch kind := random.IntN(10); {
		case kind == 0: // all zeros
		case kind == 1 && len(payloads) > 0:
			payload = payloads[random.IntN(len(payloads))]
		default:
			for i := range payload {
				payload[i] = byte(random.Uint32())
			}
		}
		payloads = append(payloads, payload)
	}
	return payloads
}

// After every row, the production decoder must have returned exactly what the
// paper's two find in the rows so far.
func TestProductionDecoderFindsWhatThePapersDo(t *testing.T) {
	collisions, partial := 0, 0
	for seed := range uint64(400) {
		random := rand.New(rand.NewPCG(seed, 0))
		g := nc.Generation{ID: seed, Shape: nc.Shape{HashBytes: 6}, MaxPayload: oraclePayload}
		for range 1 + seed%4 {
			g.Shape.Subvectors = append(g.Shape.Subvectors, 2+random.IntN(24/int(1+seed%4)))
		}
		var sources []nc.Row
		for _, payload := range drawPayloads(1+random.IntN(min(g.Shape.Bits(), 14)), random) {
			row, _ := g.Encode(payload)
			sources = append(sources, row)
		}
		decoder, _ := nc.NewDecoder(g)
		var rows, found [][]byte
		var row nc.Row
		for range 1 + random.IntN(len(sources)+4) {
			if density := random.Float64(); random.IntN(8) > 0 { // or else the same row again
				row = slices.Clone(sources[random.IntN(len(sources))])
				for _, source := range sources {
					if random.Float64() < density*density {
						row = row.Xor(source)
					}
				}
			}
			decoder.Add(row)
			payloads, complete := decoder.Decode(nc.DefaultBudget)
			for _, payload := range payloads {
				packet, _ := g.Encode(bytes.Clone(payload))
				found = append(found, elementsOf(g, packet))
			}
			rows = append(rows, elementsOf(g, row))
			want := Reduce(GF2, g.Shape.Subvectors, rows).Decode(Method(len(rows)%2), func(packet []byte) bool { return g.IsSource(rowOf(g, packet)) })
			if !complete || !sameRows(found, want.Packets) {
				t.Fatalf("seed %d, %v, %d rows: %d packets, and the oracle has %d", seed, g.Shape, len(rows), len(found), len(want.Packets))
			}
		}
		if stats := decoder.Stats(); stats.Decoded > 0 && stats.Decoded < stats.Rank {
			partial++
		}
		collisions += decoder.Stats().Collisions
	}
	if collisions < 200 || partial < 20 {
		t.Errorf("the runs had only %d collisions, and %d were decoded in part", collisions, partial)
	}
}
