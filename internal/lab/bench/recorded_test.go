package bench

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/necorpia/necorpia/internal/lab/sim"
	"github.com/necorpia/necorpia/internal/lab/topology"
	"github.com/necorpia/necorpia/nc"
)

func TestReplayDecodesWhatTheNodesSent(t *testing.T) {
	const sources = 5
	mesh := Mesh{Links: topology.Grid(3, 2, 0.3), Sinks: []int{0}, Fading: true}
	recordings, err := mesh.Record(t.Context(), 1, func(float64) {})
	if err != nil {
		t.Fatal(err)
	}
	r, err := Replay(t.Context(), recordings, len(recordings)+1)
	if err != nil {
		t.Fatal(err)
	}
	readings := sources * float64(recordedTime/recordedSlot)
	if packets := r.Packets * float64(r.Generations); packets < readings || r.Rows < r.Packets || r.Sums == 0 {
		t.Errorf("%+v, want sums among the rows, and at least %v packets in all", r, readings)
	}
	if r.Runs != 2*len(recordings) {
		t.Errorf("%d runs, want two of each of %d generations", r.Runs, len(recordings))
	}
}

func TestReplayTellsOverloadedGenerationsApart(t *testing.T) {
	const sizedFor = 50
	var recordings []*sim.Recording
	for _, packets := range []int{1, sizedFor, sizedFor + 10} {
		s, err := drawSample(nc.ShapeFor(sizedFor), packets, false, rand.New(rand.NewPCG(1, 1)))
		if err != nil {
			t.Fatal(err)
		}
		recordings = append(recordings, &sim.Recording{Generation: s.generation, Datagrams: [][]nc.Row{s.rows}})
	}
	r, err := Replay(t.Context(), recordings, 1)
	if err != nil || r.Overloaded != 1 || r.RowBytes != RowBytes {
		t.Errorf("%+v, %v; want one generation overloaded, and rows of %d bytes", r, err, RowBytes)
	}
}

func TestReplayRefusesAnEmptyRecording(t *testing.T) {
	if _, err := Replay(t.Context(), nil, 1); err == nil || !strings.Contains(err.Error(), "no row") {
		t.Errorf("got %v", err)
	}
}

func BenchmarkRecorded(b *testing.B) {
	for _, nodes := range []int{50, 250} {
		for _, fading := range []bool{false, true} {
			b.Run(fmt.Sprintf("nodes=%d/fading=%v", nodes, fading), func(b *testing.B) {
				mesh := Mesh{Links: topology.Random(nodes, 1), Sinks: []int{0}, Fading: fading}
				recordings, err := mesh.Record(b.Context(), 1, func(float64) {})
				if err != nil {
					b.Fatal(err)
				}
				b.ReportAllocs()
				for i := 0; b.Loop(); i++ {
					if _, err := replay(recordings[i%len(recordings)]); err != nil {
						b.Fatal(err)
					}
				}
			})
		}
	}
}
