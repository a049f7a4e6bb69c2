package config

import (
	"strings"
	"time"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/sensing"
	"github.com/necorpia/necorpia/wire"
)

// Sink is the content of sink.toml.
type Sink struct {
	Common
	SigningKeyFile string
	Slot           time.Duration
	Forwarding     wire.Forwarding
	BufferRows     int // 0: the protocol's default
	Area           wire.Area
	Sensing        wire.Sensing
	Retention      time.Duration // 0: keep everything
	Postgres       *Postgres
	MQTT           *MQTT
}

// LoadSink reads a sink's configuration.
func LoadSink(path string) (*Sink, error) {
	t, err := open(path)
	if err != nil {
		return nil, err
	}
	t.require("signing_key_file", `"sink.key"`)
	s := &Sink{
		Common:         readCommon(t, "/var/lib/necorpia-sink", "127.0.0.1:8620"),
		SigningKeyFile: t.path("signing_key_file", ""),
		Slot:           t.duration("slot", 10*time.Second, wire.MinSlot, wire.MaxSlot),
		Forwarding:     readForwarding(t),
		BufferRows:     t.integer("buffer_rows", 0, 1, message.MaxBufferRows),
		Area:           readArea(t),
		Sensing:        readSensing(t),
		Retention:      t.duration("retention", 0, time.Hour, 36500*day),
		Postgres:       readPostgres(t),
		MQTT:           readMQTT(t),
	}
	if err := t.doc.finish(); err != nil {
		return nil, err
	}
	return s, nil
}

func readForwarding(t *table) (mode wire.Forwarding) {
	name := strings.ToLower(strings.TrimSpace(t.text("forwarding", mode.String())))
	if err := mode.UnmarshalText([]byte(name)); err != nil {
		t.fail("forwarding", "%w", err)
	}
	return mode
}

func readSensing(top *table) wire.Sensing {
	t := top.section("sensing")
	wish := wire.Sensing{
		Period:  t.duration("period", 0, time.Second, day),
		Sensors: t.texts("sensors"),
	}
	if err := wish.Validate(); err != nil {
		t.fail("sensors", "%w", err)
	}
	return wish
}

func readArea(top *table) wire.Area {
	t := top.section("area")
	if len(t.values) > 0 && !t.has("shape") {
		t.fail("shape", `missing; add shape = "circle", "polygon" or "voronoi"`)
	}
	var area wire.Area
	switch t.choice("shape", "everywhere", "everywhere", "circle", "polygon", "voronoi") {
	case "circle":
		t.require("radius", "500")
		area = wire.Area{Kind: wire.Circle, Points: readPoint(t, "position"), Radius: t.number("radius", 1, 1, wire.MaxRadius)}
	case "polygon":
		area = wire.Area{Kind: wire.Polygon, Points: readPoints(t, "corners")}
	case "voronoi":
		area = wire.Area{Kind: wire.Voronoi, Points: append(readPoint(t, "position"), readPoints(t, "other_sinks")...)}
	}
	if err := area.Validate(); err != nil && t.doc.missing == nil {
		top.fail("area", "%w", err)
	}
	return area
}

const pointExample = "{ lat = 48.71, lon = 2.17 }"

func readPoint(t *table, key string) []sensing.Position {
	t.require(key, pointExample)
	if _, isTable := t.value(key).(map[string]any); t.has(key) && !isTable {
		t.fail(key, "must be a place, such as %s", pointExample)
	}
	return []sensing.Position{readLatLon(t.section(key))}
}

func readPoints(t *table, key string) []sensing.Position {
	t.require(key, "["+pointExample+", ...]")
	list, isList := asList(t.value(key))
	for _, item := range list {
		_, isTable := item.(map[string]any)
		isList = isList && isTable
	}
	if t.has(key) && !isList {
		t.fail(key, "must be a list of places, such as [%s, ...]", pointExample)
	}
	var points []sensing.Position
	for _, point := range t.sections(key) {
		points = append(points, readLatLon(point))
	}
	return points
}

// readLatLon reads a table with the keys lat and lon. They are named, because
// people write pairs in both orders.
func readLatLon(t *table) sensing.Position {
	t.require("lat", "48.71")
	t.require("lon", "2.17")
	return sensing.Position{Lat: t.number("lat", 0, -90, 90), Lon: t.number("lon", 0, -180, 180)}
}
