package nc

import (
	"encoding/binary"
	"math/rand/v2"
	"slices"
	"testing"
)

// checkDecodes feeds rows to a decoder, and decodes after every few. What has come out
// must then be exactly the packets that lie in the span of the rows so far.
func checkDecodes(t *testing.T, g Generation, packets, rows []Row, every int) {
	t.Helper()
	d, _ := NewDecoder(g)
	span, _ := NewBuffer(g, len(rows))
	var got []string
	for some := range slices.Chunk(rows, every) {
		for _, row := range some {
			if d.Add(row) != span.Add(row, nil) {
				t.Fatalf("%v: the decoder is wrong about the rank at %+v", g.Shape, d.Stats())
			}
		}
		payloads, complete := d.Decode(DefaultBudget)
		for _, payload := range payloads {
			got = append(got, string(payload))
		}
		var want []string
		for _, packet := range packets {
			if span.Contains(packet) {
				want = append(want, string(trim(packet.from(g.Shape.VectorBytes()+g.Shape.HashBytes))))
			}
		}
		slices.Sort(got)
		slices.Sort(want)
		if !complete || !slices.Equal(got, want) {
			t.Fatalf("%v: %d packets, want %d; complete: %v, %+v", g.Shape, len(got), len(want), complete, d.Stats())
		}
	}
}

// The shapes and loads reach each kind of plan: few subvectors joined or all, short
// buckets or long, and from no free row to more than are listed. They run in
// parallel because decoders share the memory of searches.
func TestEveryPacketInTheSpanIsFound(t *testing.T) {
	for _, test := range []struct {
		subvectors []int
		packets    int
	}{
		{[]int{1}, 11},
		{[]int{70}, 35},
		{[]int{3, 2}, 15},
		{[]int{50, 50}, 62},
		{[]int{64, 64, 64}, 130},
		{[]int{33, 33, 34}, 84},
		{[]int{7, 7, 7, 7}, 26},
		{[]int{14, 14, 14, 14}, 50},
		{[]int{45, 45, 45, 45, 45}, 110},
		{[]int{5, 1, 130, 9, 70}, 60},
		{slices.Repeat([]int{255}, 7), 40},
	} {
		shape := Shape{Subvectors: test.subvectors, HashBytes: 8}
		t.Run(shape.String(), func(t *testing.T) {
			t.Parallel()
			for seed := range uint64(3) {
				random := rand.New(rand.NewPCG(seed, 5))
				g := Generation{ID: seed, Shape: shape, MaxPayload: 100}
				packets, dense := mixed(t, g, test.packets, random)
				checkDecodes(t, g, packets, dense, test.packets/3)

				// As a sink hears them: of all lengths, mostly unmixed, and some twice.
				for i := range packets {
					packets[i], _ = g.Encode(randomBytes(16+random.IntN(g.MaxPayload-16), random))
				}
				sparse := make([]Row, 3*len(packets)/2)
				for i := range sparse {
					for range max(1, random.IntN(8)-3) {
						sparse[i] = sparse[i].Xor(packets[random.IntN(len(packets))])
					}
				}
				checkDecodes(t, g, packets, sparse, 5)
			}
		})
	}
}

func TestPacketsWithTheSameHashAreBothFound(t *testing.T) {
	g := Generation{ID: 6, Shape: Shape{Subvectors: []int{20, 20, 20}, HashBytes: 4}, MaxPayload: 16}
	byHash := make(map[uint64][]byte)
	var twins []Row
	for n := uint64(1); twins == nil && n < 1<<20; n++ {
		payload := trim(binary.LittleEndian.AppendUint64(nil, n))
		hash := g.hash(payload) & g.Shape.hashMask()
		if other := byHash[hash]; other != nil {
			first, _ := g.Encode(other)
			second, _ := g.Encode(payload)
			twins = []Row{first, second}
		}
		byHash[hash] = payload
	}
	if twins == nil {
		t.Fatal("no two payloads have the same hash")
	}
	packets, _ := mixed(t, g, 2, rand.New(rand.NewPCG(6, 6)))
	sum := func(a, b Row) Row { return slices.Clone(a).Xor(b) }
	rows := []Row{sum(twins[0], packets[0]), sum(twins[1], packets[0]), sum(packets[0], packets[1]), packets[1]}
	checkDecodes(t, g, append(packets, twins...), rows, 1)
}

func TestSparseSpansAreSearchedInFewSubvectors(t *testing.T) {
	g := Generation{ID: 7, Shape: Shape{Subvectors: slices.Repeat([]int{45}, 5), HashBytes: 4}, MaxPayload: 16}
	packets, _ := mixed(t, g, 62, rand.New(rand.NewPCG(7, 7)))
	d, _ := NewDecoder(g)
	for _, packet := range packets[2:] {
		d.Add(packet)
	}
	d.Add(packets[0].Xor(packets[1]))
	// Joining all five would probe about 33^3 tuples, and joining three 33^2.
	if _, complete := d.Decode(33 * 33 * 33); !complete {
		t.Errorf("the search is not complete: %+v", d.Stats())
	}
}

func TestASearchCutShortAnywhereLosesNothing(t *testing.T) {
	for _, subvectors := range [][]int{{9, 9}, {12, 12}, {8, 8, 8}, {12, 12, 12}} {
		g := Generation{ID: 8, Shape: Shape{Subvectors: subvectors, HashBytes: 8}, MaxPayload: 16}
		packets, rows := mixed(t, g, 22, rand.New(rand.NewPCG(8, 8)))
		d, _ := NewDecoder(g)
		for _, row := range rows {
			d.Add(row)
		}
		found := 0
		complete := false
		for budget := 1; !complete && budget < DefaultBudget; budget += 1 + budget/50 {
			before := d.Stats().Work
			var payloads [][]byte
			payloads, complete = d.Decode(budget)
			found += len(payloads)
			if work := d.Stats().Work - before; work > budget {
				t.Fatalf("%v: %d of work for a budget of %d", g.Shape, work, budget)
			}
		}
		if !complete || found != len(packets) {
			t.Errorf("%v: %d of %d packets; complete: %v", g.Shape, found, len(packets), complete)
		}
	}
}

func TestRowsWithAnEmptySubvectorHoldNoPacket(t *testing.T) {
	d, _ := NewDecoder(Generation{ID: 9, Shape: Shape{Subvectors: []int{8, 8}, HashBytes: 4}, MaxPayload: 16})
	d.Add(Row{0b101})
	d.Add(Row{0b100})
	if payloads, complete := d.Decode(DefaultBudget); len(payloads) > 0 || !complete || d.Stats().Rank != 2 {
		t.Errorf("%d packets; complete: %v, %+v", len(payloads), complete, d.Stats())
	}
}
