package wire

import (
	"errors"
	"fmt"
	"time"
	"unicode/utf8"

	"github.com/necorpia/necorpia/sensing"
)

// Forwarding is how nodes pass rows on.
type Forwarding uint8

// The forwarding modes.
const (
	// Guided sends rows only toward the sink.
	Guided Forwarding = iota
	// Broadcast is the paper's flooding of random combinations, sent periodically.
	Broadcast
	// BroadcastImmediate is the same, sent as innovative rows arrive.
	BroadcastImmediate
)

// String returns the mode's name in a sink's configuration.
func (f Forwarding) String() string {
	switch f {
	case Guided:
		return "guided"
	case Broadcast:
		return "broadcast"
	case BroadcastImmediate:
		return "broadcast-immediate"
	default:
		return fmt.Sprintf("mode %d", uint8(f))
	}
}

const (
	maxSensingPeriod = 24 * time.Hour
	maxSensorBytes   = 128
)

// Sensing is what a sink asks of the nodes' sensors. The zero value asks nothing.
type Sensing struct {
	// Period is the wanted time between samples, to the millisecond.
	Period time.Duration
	// Sensors names the wanted sensors. Empty means all.
	Sensors []string
}

// Validate reports why s does not fit a control header, or nil.
func (s Sensing) Validate() error {
	if s.Period < 0 || s.Period > maxSensingPeriod {
		return fmt.Errorf("a sampling period of %v: the limit is %v", s.Period, maxSensingPeriod)
	}
	size := 0
	for _, name := range s.Sensors {
		if name == "" || !utf8.ValidString(name) {
			return fmt.Errorf("%q is not a sensor's name", name)
		}
		size += 1 + len(name)
	}
	if size > maxSensorBytes {
		return fmt.Errorf("the sensors' names take %d bytes; the limit is %d", size, maxSensorBytes)
	}
	return nil
}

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

const (
	maxAreaPoints = 32
	maxRadius     = 1_000_000
)

// An Area is the ground that a sink serves. It travels to about a metre.
type Area struct {
	Kind   AreaKind           `json:"shape"`
	Points []sensing.Position `json:"points,omitempty"`
	Radius float64            `json:"radius,omitempty"` // metres
}

// Validate reports why a is no area or does not fit a control header, or nil.
func (a Area) Validate() error {
	least, most := 0, 0
	switch a.Kind {
	case Everywhere:
	case Circle:
		least, most = 1, 1
		if !(a.Radius >= 1 && a.Radius <= maxRadius) {
			return fmt.Errorf("a radius of %v m: it must be from 1 to %d", a.Radius, maxRadius)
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
