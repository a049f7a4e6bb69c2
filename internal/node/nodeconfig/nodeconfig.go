// Package nodeconfig reads node.toml, once and strictly, into typed values.
package nodeconfig

import (
	"github.com/necorpia/necorpia/internal/host/config"
	"github.com/necorpia/necorpia/internal/host/tomlfile"
	"github.com/necorpia/necorpia/internal/node/spool"
	"github.com/necorpia/necorpia/sensing"
)

// The range of the spool's max_size.
const (
	minSpoolBytes = 16 << 10
	maxSpoolBytes = 4 << 30
)

var defaults = config.Defaults{StateDir: "/var/lib/necorpiad"}

// Config is the content of node.toml.
type Config struct {
	config.Common
	Name     *string // nil: made from the host name and the hardware; "": anonymous
	Spool    spool.Options
	Sampling Sampling
}

// Load reads a node's configuration, and no other file.
func Load(path string) (*Config, error) {
	top, err := tomlfile.Open(path)
	if err != nil {
		return nil, err
	}
	if config.IsSink(top) {
		return nil, top.ErrorAt("signing_key_file", "only a sink has this; give necorpiad a node.toml")
	}
	c := &Config{
		Common:   config.ReadCommon(top, defaults),
		Name:     readName(top),
		Spool:    readSpool(top.Section("spool")),
		Sampling: readSampling(top),
	}
	if err := top.Finish(); err != nil {
		return nil, err
	}
	return c, nil
}

// LoadWithKeys reads a node's configuration and the keys that it names.
func LoadWithKeys(path string) (*Config, config.Keys, error) {
	c, err := Load(path)
	if err != nil {
		return nil, config.Keys{}, err
	}
	keys, err := c.ReadKeys()
	return c, keys, err
}

func readName(t *tomlfile.Table) *string {
	if !t.Has("name") {
		return nil
	}
	name := t.Text("name", "")
	checkName(t, name)
	return &name
}

func checkName(t *tomlfile.Table, name string) {
	if len(name) > sensing.MaxName {
		t.Fail("name", "is %d bytes long; shorten it to %d or fewer", len(name), sensing.MaxName)
	}
}

func readSpool(t *tomlfile.Table) spool.Options {
	return spool.Options{
		MaxBytes:   t.Size("max_size", spool.DefaultMaxBytes, minSpoolBytes, maxSpoolBytes),
		DropOldest: t.Bool("drop_oldest", false),
	}
}
