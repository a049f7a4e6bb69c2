package nc

import (
	"encoding/binary"
	"math/rand/v2"
	"testing"
)

// mixed returns g packets and as many independent combinations of them.
func mixed(t *testing.T, g Generation, count int, random *rand.Rand) (packets, rows []Row) {
	t.Helper()
	relay, err := NewBuffer(g, count)
	if err != nil {
		t.Fatal(err)
	}
	received := relay.Clone()
	for !relay.Full() {
		packet, _ := g.Encode(randomBytes(g.MaxPayload, random))
		packets = append(packets, packet)
		relay.Add(packet, random)
	}
	for !received.Full() {
		if row := relay.Recode(random); received.Add(row, random) {
			rows = append(rows, row)
		}
	}
	return packets, rows
}

func randomBytes(n int, random *rand.Rand) (b []byte) {
	for len(b) < n {
		b = binary.LittleEndian.AppendUint64(b, random.Uint64())
	}
	return b[:n]
}

func TestDecoderAllocatesNothingInSteadyState(t *testing.T) {
	g := Generation{ID: 1, Shape: Shape{[]int{33, 33, 34}, 6}, MaxPayload: 237}
	_, rows := mixed(t, g, 80, rand.New(rand.NewPCG(1, 1)))
	var d Decoder
	allocations := testing.AllocsPerRun(10, func() {
		_ = d.Reset(g)
		for _, row := range rows {
			d.Add(row)
			d.Decode(DefaultBudget)
		}
	})
	if stats := d.Stats(); allocations > 0 || stats.Decoded != 80 || stats.Collisions == 0 {
		t.Errorf("%v allocations for %+v", allocations, stats)
	}
}

func TestOverloadAndGarbageStopAtTheBudgetAndKeepWhatWasFound(t *testing.T) {
	const budget = 200_000
	random := rand.New(rand.NewPCG(2, 2))
	g := Generation{ID: 2, Shape: Shape{[]int{25, 25, 25, 25}, 8}, MaxPayload: 40}
	_, overload := mixed(t, g, 115, random)
	var garbage []Row
	for range 500 {
		row := Row(randomBytes(60, random))
		row[12] &= 0x0f
		garbage = append(garbage, row)
	}
	for name, trouble := range map[string][]Row{"overload": overload, "garbage": garbage} {
		d, _ := NewDecoder(g)
		_, early := mixed(t, g, 5, random)
		for _, row := range early {
			d.Add(row)
		}
		first, _ := d.Decode(budget)
		found := len(first)
		for _, row := range trouble {
			d.Add(row)
		}
		late, _ := g.Encode([]byte("a source packet"))
		d.Add(late)
		payloads, complete := d.Decode(budget)
		d.Decode(budget)
		if stats := d.Stats(); found != 5 || complete || string(payloads[0]) != "a source packet" || stats.Work > 2*budget || stats.Rank > 132 {
			t.Errorf("%s: %d found first, then %d, complete: %v, %+v", name, found, len(payloads), complete, stats)
		}
	}
}

func TestSumsOfThreePacketsAreNotPackets(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 3))
	g := Generation{ID: 3, Shape: Shape{[]int{1, 1}, 4}, MaxPayload: 16} // every odd sum is well-formed
	packets, _ := mixed(t, g, 30, random)
	for i, a := range packets {
		for j, b := range packets[:i] {
			for _, c := range packets[:j] {
				if g.IsSource(Row(nil).Xor(a).Xor(b).Xor(c)) {
					t.Fatal("the hash is linear")
				}
			}
		}
	}
	if other := (Generation{4, g.Shape, 16}); other.IsSource(packets[0]) || !g.IsSource(packets[0]) {
		t.Error("the hash does not cover the generation")
	}
}

func TestFullBufferStaysBoundedAndPassesOnWhatItHeard(t *testing.T) {
	random := rand.New(rand.NewPCG(4, 4))
	g := Generation{ID: 4, Shape: ShapeFor(30), MaxPayload: 16}
	packets, _ := mixed(t, g, 30, random)
	relay, _ := NewBuffer(g, 4)
	d, _ := NewDecoder(g)
	for _, packet := range packets {
		if !relay.Add(packet, random) || relay.Rank() > 4 {
			t.Fatalf("rank %d", relay.Rank())
		}
		for range 12 {
			d.Add(relay.Recode(random))
		}
	}
	if payloads, _ := d.Decode(DefaultBudget); len(payloads) != 30 {
		t.Errorf("%d of 30 packets came through a buffer of 4", len(payloads))
	}
}

func TestBadParametersAreRefused(t *testing.T) {
	for _, g := range []Generation{
		{1, Shape{nil, 4}, 8}, {1, Shape{[]int{0}, 4}, 8}, {1, Shape{[]int{8}, 3}, 8}, {1, Shape{[]int{4097}, 4}, 8}, {1, Shape{[]int{8}, 4}, 0},
	} {
		if _, err := NewDecoder(g); err == nil {
			t.Errorf("%+v is accepted", g)
		}
	}
	if _, err := (Generation{1, Shape{[]int{8}, 4}, 2}).Encode([]byte("abc")); err == nil {
		t.Error("a payload over the limit is accepted")
	}
}
