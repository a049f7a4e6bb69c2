package wire

import (
	"testing"

	"github.com/necorpia/necorpia/sensing"
)

func TestAreasContainWhatTheyShould(t *testing.T) {
	at := func(lat, lon float64) sensing.Position { return sensing.Position{Lat: lat, Lon: lon} }
	for _, c := range []struct {
		area    Area
		in, out sensing.Position
	}{
		{Area{Circle, []sensing.Position{at(60, 10)}, 1000}, at(60, 10.017), at(60.0095, 10)},
		{Area{Polygon, []sensing.Position{at(0, 0), at(4, 0), at(1, 2), at(4, 4), at(0, 4)}, 0}, at(0.5, 2), at(2, 2)},
		{Area{Polygon, []sensing.Position{at(-17, 179), at(-16, 179), at(-16, -179), at(-17, -179)}, 0}, at(-16.5, -179.5), at(-16.5, 0)},
		{Area{Voronoi, []sensing.Position{at(1, 1), at(1, 2), at(5, 1)}, 0}, at(-40, 1.4), at(1, 1.6)},
	} {
		if c.area.Validate() != nil || !c.area.Contains(c.in) || c.area.Contains(c.out) {
			t.Errorf("%+v", c.area)
		}
	}
}
