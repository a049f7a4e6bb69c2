package wire

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/geo"
	"github.com/paulmach/orb/planar"

	"github.com/necorpia/necorpia/sensing"
)

// AreaKind is the shape of an area.
type AreaKind uint8

// The shapes of an area.
const (
	// Everywhere has no points.
	Everywhere AreaKind = iota
	// Circle has one point, its centre, and a radius.
	Circle
	// Polygon has its corners as points.
	Polygon
	// Voronoi is the ground nearer to the first point than to any other.
	Voronoi
)

// String returns the shape's name in a sink's configuration.
func (k AreaKind) String() string {
	if k > Voronoi {
		return fmt.Sprintf("shape %d", uint8(k))
	}
	return [...]string{"everywhere", "circle", "polygon", "voronoi"}[k]
}

// MarshalText returns the same name as String.
func (k AreaKind) MarshalText() ([]byte, error) { return []byte(k.String()), nil }

// UnmarshalText reads a name that String returns.
func (k *AreaKind) UnmarshalText(text []byte) error {
	for *k = Everywhere; *k <= Voronoi; *k++ {
		if k.String() == string(text) {
			return nil
		}
	}
	return fmt.Errorf("unknown shape of area %q", text)
}

// MaxRadius is that of the largest Circle, in metres.
const MaxRadius = 1_000_000

// maxAreaPoints leaves most of a control header for receipts.
const maxAreaPoints = 32

// An Area is the ground that a sink serves. On the wire, its points are rounded to about a metre.
type Area struct {
	Kind   AreaKind           `json:"shape"`
	Points []sensing.Position `json:"points,omitempty"`
	Radius float64            `json:"radius,omitempty"` // metres
}

// Validate reports why a is not a valid area or does not fit a control header, or nil.
func (a Area) Validate() error {
	least, most := 0, 0
	switch a.Kind {
	case Everywhere:
	case Circle:
		least, most = 1, 1
		if !(a.Radius >= 1 && a.Radius <= MaxRadius) {
			return fmt.Errorf("a radius of %v m: it must be from 1 to %d", a.Radius, MaxRadius)
		}
	case Polygon:
		least, most = 3, maxAreaPoints
	case Voronoi:
		least, most = 1, maxAreaPoints
	default:
		return errors.New("unknown shape of area")
	}
	if len(a.Points) < least || len(a.Points) > most {
		return fmt.Errorf("the shape %q takes %d to %d points, not %d", a.Kind, least, most, len(a.Points))
	}
	for _, point := range a.Points {
		if err := point.Validate(); err != nil {
			return err
		}
	}
	return nil
}

// Contains reports whether p is in a valid area.
func (a Area) Contains(p sensing.Position) bool {
	metresTo := func(q sensing.Position) float64 {
		return geo.DistanceHaversine(orb.Point{p.Lon, p.Lat}, orb.Point{q.Lon, q.Lat})
	}
	switch a.Kind {
	case Circle:
		return metresTo(a.Points[0]) <= a.Radius
	case Voronoi:
		own := metresTo(a.Points[0])
		return !slices.ContainsFunc(a.Points[1:], func(q sensing.Position) bool { return metresTo(q) < own })
	case Polygon:
		// Longitudes count from the first corner, so a polygon may cross the date line.
		flat := func(q sensing.Position) orb.Point {
			return orb.Point{math.Remainder(q.Lon-a.Points[0].Lon, 360), q.Lat}
		}
		var ring orb.Ring
		for _, corner := range a.Points {
			ring = append(ring, flat(corner))
		}
		return planar.RingContains(append(ring, ring[0]), flat(p))
	default:
		return true
	}
}
