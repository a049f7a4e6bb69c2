package nodeconfig

import (
	"cmp"
	"net"
	"path/filepath"
	"strings"
	"time"

	"github.com/necorpia/necorpia/internal/host/config"
	"github.com/necorpia/necorpia/internal/host/tomlfile"
	"github.com/necorpia/necorpia/internal/node/gpsd"
	"github.com/necorpia/necorpia/internal/node/ingest"
	"github.com/necorpia/necorpia/internal/node/sensor"
	"github.com/necorpia/necorpia/sensing"
)

const (
	maxSensors = 64
	maxRetries = 10

	defaultPeriod  = time.Minute
	shortestPeriod = 100 * time.Millisecond
	longestPeriod  = tomlfile.Day
	// Unless the file says otherwise, a sink may set a period within these limits.
	defaultMinPeriod = 10 * time.Second
	defaultMaxPeriod = time.Hour

	shortestTimeout = 10 * time.Millisecond
	longestTimeout  = time.Hour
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

func readSampling(top *tomlfile.Table) Sampling {
	s := Sampling{Position: readPosition(top.Section("position"))}
	taken := make(map[string]bool)
	for _, t := range top.Sections("sensor") {
		c := readSensor(t)
		if taken[c.Name] && t.Complete() {
			t.Fail("name", "two sensors are named %q; give each its own name", c.Name)
		}
		taken[c.Name] = true
		s.Sensors = append(s.Sensors, c)
	}
	if len(s.Sensors) > maxSensors {
		top.Fail("sensor", "there are %d sensors; keep at most %d", len(s.Sensors), maxSensors)
	}
	return s
}

func readSensor(t *tomlfile.Table) Sensor {
	c := Sensor{Spec: readSpec(t)}
	c.Period = t.Duration("period", defaultPeriod, shortestPeriod, longestPeriod)
	c.MinPeriod = t.Duration("min_period", min(c.Period, defaultMinPeriod), shortestPeriod, c.Period)
	c.MaxPeriod = t.Duration("max_period", max(c.Period, defaultMaxPeriod), c.Period, longestPeriod)
	c.Always = t.Bool("always", false)
	c.Timeout = t.Duration("timeout", sensor.DefaultTimeout, shortestTimeout, longestTimeout)
	c.Retries = t.Int("retries", sensor.DefaultRetries, 0, maxRetries)
	return c
}

func readSpec(t *tomlfile.Table) sensor.Spec {
	t.Require("type", `"hwmon"`)
	spec := sensor.Spec{
		Kind:   sensor.Kind(t.Choice("type", "", "hwmon", "thermal", "iio", "w1", "host", "command")),
		Fields: t.Texts("fields"),
	}
	var defaultName string
	switch spec.Kind {
	case sensor.Host:
		defaultName = string(sensor.Host)
	case sensor.Command:
		spec.Folder = t.Folder()
		spec.Command, defaultName = readCommand(t)
		spec.Zone = readZone(t)
	default:
		t.Require("device", "the name that `necorpiad sensors` prints")
		spec.Device = t.Text("device", "")
		spec.Address = t.Text("address", "")
		defaultName = strings.ToLower(spec.Device)
	}
	spec.Name = cmp.Or(t.Text("name", ""), defaultName)
	checkName(t, spec.Name)
	return spec
}

func readCommand(t *tomlfile.Table) (command []string, defaultName string) {
	if _, isText := t.Value("command").(string); isText {
		t.Fail("command", `must be a list, such as ["/usr/local/bin/probe", "--fast"]; for a shell line, write shell = "..." instead`)
	}
	if t.Has("shell") {
		if t.Has("command") {
			t.Fail("shell", "stands beside command; keep one of the two")
		}
		return []string{"/bin/sh", "-c", t.Text("shell", "")}, "shell"
	}
	t.Require("command", `["/usr/local/bin/probe"]`)
	if !t.Has("command") {
		return nil, ""
	}
	command = t.Texts("command")
	if len(command) == 0 || command[0] == "" {
		t.Fail("command", "is empty; name a program")
		return nil, ""
	}
	return command, filepath.Base(command[0])
}

func readZone(t *tomlfile.Table) *time.Location {
	zone, err := ingest.ParseZone(t.Text("zone", ""))
	if err != nil {
		t.Fail("zone", "%v", err)
	}
	return zone
}

func readPosition(t *tomlfile.Table) Position {
	p := Position{GPSD: readGPSD(t)}
	// Asking for both makes both known, whichever the file gives.
	hasLat := t.Has("lat")
	hasLon := t.Has("lon")
	if !hasLat && !hasLon {
		return p
	}
	p.Fixed = new(config.ReadPosition(t))
	if p.GPSD != "" {
		t.Fail("gpsd", "stands beside lat and lon; keep one of the two")
	}
	return p
}

// readGPSD returns gpsd's address, or "". The key is true, false or an address.
func readGPSD(t *tomlfile.Table) string {
	switch t.Value("gpsd") {
	case true:
		return gpsd.DefaultAddress
	case false:
		return ""
	}
	address := t.Text("gpsd", "")
	if address == "" {
		return ""
	}
	if _, _, err := net.SplitHostPort(address); err != nil {
		t.Fail("gpsd", "%q is not an address; use true, or one such as %q", address, gpsd.DefaultAddress)
	}
	return address
}
