package topology

import (
	"math/rand/v2"
	"slices"
)

// roam widens the ground of a walk, so that the mesh parts and joins again.
const roam = 1.5

// A Walk moves nodes from one random goal to the next, over ground half again
// as wide as the mesh that they start from.
type Walk struct {
	Places []Point

	goals     []Point
	fixed     []int
	low, high Point
	random    *rand.Rand
}

// NewWalk starts from the places of links. The fixed nodes stay where they are.
func NewWalk(links *Links, fixed []int, seed uint64) *Walk {
	w := &Walk{
		Places: slices.Clone(links.Places),
		goals:  slices.Clone(links.Places),
		fixed:  fixed,
		random: rand.New(rand.NewPCG(seed, 1)),
	}
	w.low = w.Places[0]
	w.high = w.Places[0]
	for _, p := range w.Places {
		w.low = Point{min(w.low.X, p.X), min(w.low.Y, p.Y)}
		w.high = Point{max(w.high.X, p.X), max(w.high.Y, p.Y)}
	}
	return w
}

// Step moves each node by that many metres, and returns new chances of delivery.
func (w *Walk) Step(metres float64) [][]float64 {
	within := func(low, high float64) float64 { return (low+high)/2 + (w.random.Float64()-0.5)*roam*(high-low) }
	for i, place := range w.Places {
		goal := w.goals[i]
		switch left := place.Distance(goal); {
		case slices.Contains(w.fixed, i):
		case left <= metres:
			w.Places[i] = goal
			w.goals[i] = Point{within(w.low.X, w.high.X), within(w.low.Y, w.high.Y)}
		default:
			w.Places[i] = Point{place.X + (goal.X-place.X)*metres/left, place.Y + (goal.Y-place.Y)*metres/left}
		}
	}
	delivery := make([][]float64, len(w.Places))
	for i, from := range w.Places {
		delivery[i] = make([]float64, len(w.Places))
		for j, to := range w.Places {
			if i != j {
				delivery[i][j] = DeliveryAt(from.Distance(to))
			}
		}
	}
	return delivery
}
