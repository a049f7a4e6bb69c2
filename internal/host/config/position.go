package config

import (
	"github.com/necorpia/necorpia/internal/host/tomlfile"
	"github.com/necorpia/necorpia/sensing"
)

// The range of coordinates, in degrees either way.
const (
	maxLatitude  = 90
	maxLongitude = 180
)

// ReadPosition reads a table with the keys lat and lon. They are named, because
// people write pairs in both orders.
func ReadPosition(t *tomlfile.Table) sensing.Position {
	t.Require("lat", "48.71")
	t.Require("lon", "2.17")
	return sensing.Position{
		Lat: t.Number("lat", 0, -maxLatitude, maxLatitude),
		Lon: t.Number("lon", 0, -maxLongitude, maxLongitude),
	}
}
