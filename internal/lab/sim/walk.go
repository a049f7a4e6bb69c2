package sim

import (
	"math"
	"slices"
	"time"

	"github.com/necorpia/necorpia/internal/lab/topology"
	"github.com/necorpia/necorpia/sensing"
	"github.com/necorpia/necorpia/wire"
)

// PositionOf puts flat ground on the globe.
func PositionOf(p topology.Point) *sensing.Position {
	const lat, lon = 48.7, 2.2 // Any origin away from the poles would do.
	const metresPerDegree = 111_195
	return &sensing.Position{
		Lat: lat + p.Y/metresPerDegree,
		Lon: lon + p.X/metresPerDegree/math.Cos(lat*math.Pi/180),
	}
}

// voronoiCells gives each sink the ground that is nearest to it.
func voronoiCells(places []topology.Point, sinks []int) (areas []wire.Area) {
	for i := range sinks {
		area := wire.Area{Kind: wire.Voronoi}
		for _, sink := range slices.Concat(sinks[i:], sinks[:i]) {
			area.Points = append(area.Points, *PositionOf(places[sink]))
		}
		areas = append(areas, area)
	}
	return areas
}

// walk moves every node but the sinks, and changes the links to match.
func (w *World) walk(speed float64, located bool) {
	const stride = time.Second
	walkers := topology.NewWalk(w.config.Links, w.config.Sinks, w.random.Uint64())
	w.Every(0, stride, math.MaxInt64, func() {
		w.SetDelivery(walkers.Step(speed * stride.Seconds()))
		for i, h := range w.Hosts {
			if located {
				h.Place(PositionOf(walkers.Places[i]))
			}
		}
	})
}
