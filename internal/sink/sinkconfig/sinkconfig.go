// Package sinkconfig reads sink.toml, once and strictly, into typed values.
package sinkconfig

import (
	"strings"
	"time"

	"github.com/necorpia/necorpia/internal/host/config"
	"github.com/necorpia/necorpia/internal/host/keyfile"
	"github.com/necorpia/necorpia/internal/host/tomlfile"
	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/sensing"
	"github.com/necorpia/necorpia/wire"
)

const (
	defaultSlot = 10 * time.Second

	shortestRetention = time.Hour
	longestRetention  = 100 * 365 * tomlfile.Day

	// The range of the period that a sink may ask of sensors.
	shortestPeriod = time.Second
	longestPeriod  = tomlfile.Day
)

var defaults = config.Defaults{StateDir: "/var/lib/necorpia-sink", HTTPListen: "127.0.0.1:8620"}

// Config is the content of sink.toml.
type Config struct {
	config.Common
	SigningKeyFile string
	Slot           time.Duration
	Forwarding     wire.Forwarding
	BufferRows     int // 0: the protocol's default
	Area           wire.Area
	Sensing        wire.Sensing
	Retention      time.Duration // 0: keep everything
	TrustClock     bool
	Postgres       *Postgres
	MQTT           *MQTT
	Position       *sensing.Position // the sink's own, for the map
	Nodes          Nodes
	Alerts         []Alert
	Notify         Notify
}

// Load reads a sink's configuration, and no other file.
func Load(path string) (*Config, error) {
	top, err := tomlfile.Open(path)
	if err != nil {
		return nil, err
	}
	top.Require("signing_key_file", `"sink.key"`)
	c := &Config{
		Common:         config.ReadCommon(top, defaults),
		SigningKeyFile: top.Path("signing_key_file", ""),
		Slot:           top.Duration("slot", defaultSlot, wire.MinSlot, wire.MaxSlot),
		Forwarding:     readForwarding(top),
		BufferRows:     top.Int("buffer_rows", 0, 1, message.MaxBufferRows),
		Area:           readArea(top),
		Sensing:        readSensing(top.Section("sensing")),
		Retention:      top.Duration("retention", 0, shortestRetention, longestRetention),
		TrustClock:     top.Bool("trust_clock", false),
		Postgres:       readPostgres(top),
		MQTT:           readMQTT(top),
		Position:       readOptionalPoint(top, "position"),
		Nodes:          readNodes(top),
		Notify:         readNotify(top),
	}
	c.Alerts = readAlerts(top, c.Nodes)
	if err := top.Finish(); err != nil {
		return nil, err
	}
	return c, nil
}

// LoadWithKeys reads a sink's configuration and the keys that it names.
func LoadWithKeys(path string) (*Config, config.Keys, error) {
	c, err := Load(path)
	if err != nil {
		return nil, config.Keys{}, err
	}
	keys, err := c.ReadKeys()
	return c, keys, err
}

// ReadKeys reads the network keys and the sink key that belongs to them.
func (c *Config) ReadKeys() (config.Keys, error) {
	keys, err := c.Common.ReadKeys()
	if err != nil {
		return config.Keys{}, err
	}
	keys.Signing, err = keyfile.ReadSigning(c.SigningKeyFile)
	if err != nil {
		return config.Keys{}, c.KeyFault("signing_key_file", err)
	}
	if !keys.Network[0].Sink.Equal(keys.Signing.Public()) {
		return config.Keys{}, c.Fault("signing_key_file",
			"%s does not belong to %s, so nodes would ignore this sink; use two files from the same `necorpia-sink init`",
			c.SigningKeyFile, c.KeyFile)
	}
	keys.WarnIfExposed(c.SigningKeyFile)
	return keys, nil
}

func readForwarding(t *tomlfile.Table) wire.Forwarding {
	mode := wire.Coded
	name := strings.ToLower(strings.TrimSpace(t.Text("forwarding", mode.String())))
	if err := mode.UnmarshalText([]byte(name)); err != nil {
		t.Fail("forwarding", "%w", err)
	}
	return mode
}

func readSensing(t *tomlfile.Table) wire.Sensing {
	request := wire.Sensing{
		Period:  t.Duration("period", 0, shortestPeriod, longestPeriod),
		Sensors: t.Texts("sensors"),
	}
	if err := request.Validate(); err != nil {
		t.Fail("sensors", "%w", err)
	}
	return request
}
