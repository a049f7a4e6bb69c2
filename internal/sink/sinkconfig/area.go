package sinkconfig

import (
	"github.com/necorpia/necorpia/internal/host/config"
	"github.com/necorpia/necorpia/internal/host/tomlfile"
	"github.com/necorpia/necorpia/sensing"
	"github.com/necorpia/necorpia/wire"
)

const (
	pointExample = "{ lat = 48.71, lon = 2.17 }"
	minRadius    = 1 // metres
)

func readArea(top *tomlfile.Table) wire.Area {
	t := top.Section("area")
	if !t.Empty() && !t.Has("shape") {
		t.Fail("shape", `missing; add shape = "circle", "polygon" or "voronoi"`)
	}
	var area wire.Area
	switch t.Choice("shape", "everywhere", "everywhere", "circle", "polygon", "voronoi") {
	case "circle":
		t.Require("radius", "500")
		area.Kind = wire.Circle
		area.Points = []sensing.Position{readPoint(t, "position")}
		area.Radius = t.Number("radius", minRadius, minRadius, wire.MaxRadius)
	case "polygon":
		area.Kind = wire.Polygon
		area.Points = readPoints(t, "corners")
	case "voronoi":
		area.Kind = wire.Voronoi
		area.Points = []sensing.Position{readPoint(t, "position")}
		area.Points = append(area.Points, readPoints(t, "other_sinks")...)
	}
	if err := area.Validate(); err != nil && t.Complete() {
		top.Fail("area", "%w", err)
	}
	return area
}

func readPoint(t *tomlfile.Table, key string) sensing.Position {
	t.Require(key, pointExample)
	_, isTable := t.Value(key).(map[string]any)
	if t.Has(key) && !isTable {
		t.Fail(key, "must be a place, such as %s", pointExample)
	}
	return config.ReadPosition(t.Section(key))
}

func readPoints(t *tomlfile.Table, key string) []sensing.Position {
	t.Require(key, "["+pointExample+", ...]")
	if t.Has(key) && !t.HasSections(key) {
		t.Fail(key, "must be a list of places, such as [%s, ...]", pointExample)
	}
	var points []sensing.Position
	for _, point := range t.Sections(key) {
		points = append(points, config.ReadPosition(point))
	}
	return points
}
