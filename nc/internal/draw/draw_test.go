package draw

import (
	"math"
	"math/rand/v2"
	"testing"
)

// Each place of each length gets its turn to hold a point at an end of its
// interval, or just outside it.
func TestFirstAgreesWithWithin(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for length := range 40 {
		for planted := range length {
			for _, width := range []uint64{0, 1<<32 - 1, random.Uint64() >> 20, random.Uint64() >> 5, math.MaxUint64} {
				for _, offset := range []uint64{math.MaxUint64, 0, width, width + 1} {
					hash, start := random.Uint64(), random.Uint64()
					hashes, starts := make([]uint64, length), make([]uint64, length)
					for i := range length {
						hashes[i], starts[i] = random.Uint64(), random.Uint64()
					}
					starts[planted] = Point(hash^hashes[planted]) - start - offset
					want := 0
					for want < length && !Within(hash^hashes[want], start+starts[want], width) {
						want++
					}
					if got := First(hashes, starts, hash, start, width); got != want || offset <= width && got > planted {
						t.Fatalf("%d of %d, at %#x in a width of %#x: got %d, want %d", planted, length, offset, width, got, want)
					}
				}
			}
		}
	}
}
