package message

import (
	"math"

	"github.com/necorpia/necorpia/wire"
)

func appendArea(dst []byte, a wire.Area) []byte {
	dst = append(dst, byte(a.Kind))
	if a.Kind == wire.Circle {
		dst = appendNumber(dst, int(math.Ceil(a.Radius)))
	}
	return appendPoints(dst, a.Points)
}

func (c *cursor) area() wire.Area {
	a := wire.Area{Kind: wire.AreaKind(c.u8())}
	if a.Kind > wire.Voronoi {
		// The shape is one that a later release added, so the sink serves everywhere.
		return wire.Area{}
	}
	if a.Kind == wire.Circle {
		a.Radius = float64(c.number(1, wire.MaxRadius))
	}
	a.Points = c.points()
	if a.Validate() != nil {
		c.fail()
	}
	return a
}

func appendSensing(dst []byte, s wire.Sensing) []byte {
	dst = appendDelay(dst, s.Period)
	for _, name := range s.Sensors {
		dst = append(appendNumber(dst, len(name)), name...)
	}
	return dst
}

func (c *cursor) sensing() wire.Sensing {
	s := wire.Sensing{Period: c.delay()}
	for len(c.rest) > 0 {
		s.Sensors = append(s.Sensors, string(c.take(c.number(1, wire.MaxBody))))
	}
	if s.Validate() != nil {
		c.fail()
	}
	return s
}
