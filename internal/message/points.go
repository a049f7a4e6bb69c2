package message

import (
	"encoding/binary"
	"math"

	"github.com/necorpia/necorpia/sensing"
)

// stepsPerDegree makes a step about 1.1 m.
const stepsPerDegree = 1e5

// appendPoints writes each point as its steps from the one before.
func appendPoints(dst []byte, points []sensing.Position) []byte {
	var lat, lon int64
	for _, p := range points {
		nextLat, nextLon := int64(math.Round(p.Lat*stepsPerDegree)), int64(math.Round(p.Lon*stepsPerDegree))
		dst = binary.AppendVarint(binary.AppendVarint(dst, nextLat-lat), nextLon-lon)
		lat, lon = nextLat, nextLon
	}
	return dst
}

// points reads what appendPoints wrote, up to the end of the cursor.
func (c *cursor) points() (points []sensing.Position) {
	var lat, lon int64
	for len(c.rest) > 0 {
		lat += c.varint()
		lon += c.varint()
		p := sensing.Position{Lat: float64(lat) / stepsPerDegree, Lon: float64(lon) / stepsPerDegree}
		if p.Validate() != nil {
			c.fail()
		}
		points = append(points, p)
	}
	return points
}
