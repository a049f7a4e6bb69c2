package config

import (
	"cmp"
	"net"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/necorpia/necorpia/internal/node/gpsd"
	"github.com/necorpia/necorpia/internal/node/sensor"
	"github.com/necorpia/necorpia/sensing"
)

const (
	maxSensors     = 64
	shortestPeriod = 100 * time.Millisecond
)

// Sampling is what a node reads, and how it knows where it is.
type Sampling struct {
	Sensors  []Sensor
	Position Position
}

// Sensor is one [[sensor]].
type Sensor struct {
	sensor.Spec
	// A sink may move the period between MinPeriod and MaxPeriod.
	Period, MinPeriod, MaxPeriod time.Duration
	Always                       bool // read it even if the sink wants other sensors
	Timeout                      time.Duration
	Retries                      int
}

// Position is [position]: a fixed place, a gpsd's address, or neither.
type Position struct {
	Fixed *sensing.Position
	GPSD  string
}

func readSampling(top *table) Sampling {
	s := Sampling{Position: readPosition(top.section("position"))}
	for _, t := range top.sections("sensor") {
		c := readSensor(t)
		if slices.ContainsFunc(s.Sensors, func(other Sensor) bool { return other.Name == c.Name }) && t.doc.missing == nil {
			t.fail("name", "two sensors are named %q; give each its own name", c.Name)
		}
		s.Sensors = append(s.Sensors, c)
	}
	if len(s.Sensors) > maxSensors {
		top.fail("sensor", "there are %d sensors; keep at most %d", len(s.Sensors), maxSensors)
	}
	return s
}

func readSensor(t *table) Sensor {
	t.require("type", `"hwmon"`)
	c := Sensor{Spec: sensor.Spec{
		Kind:   sensor.Kind(t.choice("type", "", "hwmon", "thermal", "iio", "w1", "host", "command")),
		Fields: t.texts("fields"),
	}}
	fallback := string(c.Kind)
	switch c.Kind {
	case sensor.Host:
	case sensor.Command:
		fallback = readCommand(t, &c.Spec)
	default:
		t.require("device", "the name that `necorpiad sensors` prints")
		c.Device, c.Address = t.text("device", ""), t.text("address", "")
		fallback = strings.ToLower(c.Device)
	}
	if c.Name = cmp.Or(t.text("name", ""), fallback); len(c.Name) > sensing.MaxName {
		t.fail("name", "is %d bytes long; shorten it to %d or fewer", len(c.Name), sensing.MaxName)
	}
	c.Period = t.duration("period", time.Minute, shortestPeriod, day)
	c.MinPeriod = t.duration("min_period", min(c.Period, 10*time.Second), shortestPeriod, c.Period)
	c.MaxPeriod = t.duration("max_period", max(c.Period, time.Hour), c.Period, day)
	c.Always = t.boolean("always", false)
	c.Timeout = t.duration("timeout", sensor.DefaultTimeout, 10*time.Millisecond, time.Hour)
	c.Retries = t.integer("retries", sensor.DefaultRetries, 0, 10)
	return c
}

// readCommand returns the sensor's default name.
func readCommand(t *table, spec *sensor.Spec) string {
	spec.Folder = t.doc.folder
	if _, isText := t.value("command").(string); isText {
		t.fail("command", `must be a list, such as ["/usr/local/bin/probe", "--fast"]; for a shell line, write shell = "..." instead`)
	}
	if t.has("shell") {
		if t.has("command") {
			t.fail("shell", "stands beside command; keep one of the two")
		}
		spec.Command = []string{"/bin/sh", "-c", t.text("shell", "")}
		return "shell"
	}
	t.require("command", `["/usr/local/bin/probe"]`)
	if spec.Command = t.texts("command"); len(spec.Command) == 0 || spec.Command[0] == "" {
		if t.has("command") {
			t.fail("command", "is empty; name a program")
		}
		return ""
	}
	return filepath.Base(spec.Command[0])
}

func readPosition(t *table) Position {
	var p Position
	if follow, isFlag := t.value("gpsd").(bool); follow {
		p.GPSD = gpsd.DefaultAddress
	} else if !isFlag {
		p.GPSD = t.text("gpsd", "")
	}
	if _, _, err := net.SplitHostPort(p.GPSD); p.GPSD != "" && err != nil {
		t.fail("gpsd", "%q is not an address; use true, or one such as %q", p.GPSD, gpsd.DefaultAddress)
	}
	if hasLat, hasLon := t.has("lat"), t.has("lon"); hasLat || hasLon {
		if p.Fixed = new(readLatLon(t)); p.GPSD != "" {
			t.fail("gpsd", "stands beside lat and lon; keep one of the two")
		}
	}
	return p
}
