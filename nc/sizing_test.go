package nc

import (
	"encoding/binary"
	"math/rand/v2"
	"testing"
)

func TestShapeForDecodesWhatItIsSizedFor(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, packets := range []int{1, 2, 5, 10, 20, 40, 64, 100, 200, 400, 800} {
		shape := ShapeFor(packets)
		if limit := packets + packets/8 + 20; shape.Bits() > limit {
			t.Errorf("%d packets: %v is longer than %d bits", packets, shape, limit)
		}
		runs, missed := max(4, 2000/packets), 0
		for range runs {
			g := Generation{ID: random.Uint64(), Shape: shape, MaxPayload: 8}
			buffer, _ := NewBuffer(g, packets)
			for range packets {
				row, _ := g.Encode(binary.BigEndian.AppendUint64(nil, random.Uint64()))
				buffer.Add(row, random)
			}
			decoder, _ := NewDecoder(g)
			for decoder.Stats().Rank < packets {
				decoder.Add(buffer.Recode(random))
			}
			if payloads, _ := decoder.Decode(DefaultBudget / 6); len(payloads) != packets {
				missed++
			}
		}
		t.Logf("%d packets: %v with a %d-byte hash missed %d of %d", packets, shape, shape.HashBytes, missed, runs)
		if missed > runs/100 {
			t.Errorf("%d packets: %v missed %d generations of %d", packets, shape, missed, runs)
		}
	}
}
