package bench

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/necorpia/necorpia/nc"
)

func TestRunDecodesEveryTargetExactly(t *testing.T) {
	for _, c := range Targets() {
		steps := 0
		result, err := Run(t.Context(), c, 5, 1, func() { steps++ })
		if err != nil {
			t.Fatal(err)
		}
		if result.Exact != 5 || result.Runs != 5 || steps != 5 || result.Work == 0 {
			t.Errorf("%v: %+v after %d steps, want 5 exact runs that searched", c, result, steps)
		}
	}
}

func TestPlainSamplesHaveNoCollision(t *testing.T) {
	s, err := drawSample(nc.Shape{Subvectors: []int{40}, HashBytes: 4}, 40, true, rand.New(rand.NewPCG(1, 1)))
	if err != nil {
		t.Fatal(err)
	}
	var decoder nc.Decoder
	if _, exact, err := s.timeDecode(&decoder); err != nil || !exact || decoder.Stats().Collisions != 0 {
		t.Errorf("exact %v, error %v, %+v; want an exact decode with no collision", exact, err, decoder.Stats())
	}
}

func TestRunRefusesWhatItCannotMeasure(t *testing.T) {
	for _, test := range []struct {
		subvector, packets, runs int
		want                     string
	}{
		{0, 10, 1, "subvector of 0 bits"},
		{100, 0, 1, "0 packets"},
		{100, 10, 0, "0 runs"},
		{2000, 10, 1, "header of 254 bytes"},
	} {
		c := Case{nc.Shape{Subvectors: []int{test.subvector}, HashBytes: 4}, test.packets}
		if _, err := Run(t.Context(), c, test.runs, 1, func() {}); err == nil || !strings.Contains(err.Error(), test.want) {
			t.Errorf("%+v: got %v", test, err)
		}
	}
}

func TestRunStopsWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	if _, err := Run(ctx, Targets()[0], maxRuns, 1, cancel); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v, want cancellation", err)
	}
}

// forEachCase benchmarks over many samples in turn, so that the processor
// cannot learn the branches of one.
func forEachCase(b *testing.B, plain bool, measure func(*sample, *rand.Rand) (bytes int)) {
	b.Helper()
	for _, c := range append(Targets(), Growth()...) {
		b.Run(fmt.Sprintf("%s/g=%d", c.Shape, c.Packets), func(b *testing.B) {
			if plain {
				c.Shape.Subvectors = []int{c.Packets}
			}
			random := rand.New(rand.NewPCG(1, 1))
			samples := make([]*sample, min(1000, 80_000/c.Packets))
			for i := range samples {
				var err error
				if samples[i], err = drawSample(c.Shape, c.Packets, plain, random); err != nil {
					b.Fatal(err)
				}
				b.SetBytes(int64(measure(samples[i], random)))
			}
			b.ReportAllocs()
			for i := 0; b.Loop(); i++ {
				measure(samples[i%len(samples)], random)
			}
		})
	}
}

func benchmarkDecode(b *testing.B, plain bool) {
	b.Helper()
	var decoder nc.Decoder
	forEachCase(b, plain, func(s *sample, _ *rand.Rand) int {
		if _, err := s.decode(&decoder); err != nil {
			b.Error(err)
		}
		return RowBytes * len(s.rows)
	})
}

func BenchmarkDecode(b *testing.B) { benchmarkDecode(b, false) }

func BenchmarkPlain(b *testing.B) { benchmarkDecode(b, true) }

func BenchmarkRecode(b *testing.B) {
	forEachCase(b, false, func(s *sample, random *rand.Rand) int { return len(s.relay.Recode(random)) })
}

// BenchmarkBudget times searches that run out of the default budget.
func BenchmarkBudget(b *testing.B) {
	for _, c := range []Case{
		{nc.Shape{Subvectors: []int{25, 25, 25, 25}, HashBytes: 8}, 104},
		{nc.Shape{Subvectors: []int{50, 50}, HashBytes: 8}, 105},
		{nc.Shape{Subvectors: []int{23, 23, 23, 23, 23}, HashBytes: 4}, 114},
	} {
		b.Run(c.Shape.String(), func(b *testing.B) {
			s, _ := drawSample(c.Shape, c.Packets, false, rand.New(rand.NewPCG(1, 1)))
			var decoder nc.Decoder
			for b.Loop() {
				_, _ = s.decode(&decoder)
			}
			b.ReportMetric(float64(decoder.Stats().Work)/nc.DefaultBudget, "budgets/op")
		})
	}
}
