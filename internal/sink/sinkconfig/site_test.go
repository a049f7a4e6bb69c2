package sinkconfig

import (
	"path/filepath"
	"testing"
	"time"

	"github.com/necorpia/necorpia/internal/host/config/configtest"
	"github.com/necorpia/necorpia/internal/test/need"
)

func TestASiteLoads(t *testing.T) {
	path := configtest.Write(t, smallest+`
[position]
lat = 48.71
lon = 2.17

[[node]]
name = "new"
label = "North shed"
position = { lat = 48.712, lon = 2.171 }
was = ["old"]

[[alert]]
name = "frost"
value = "temperature"
node = "North shed"
below = 1
for = "10m"

[[alert]]
name = "gone"
node = "old"
silent = "15m"

[notify]
command = ["bin/text-me", "--now"]
`)
	c, err := Load(path)
	need.NoError(t, err)
	if shed := c.Nodes.Find("old"); shed.Name != "new" || shed.Position.Lat != 48.712 || c.Position.Lon != 2.17 {
		t.Errorf("got %+v and %+v", shed, c.Position)
	}
	frost := c.Alerts[0]
	if *frost.Below != 1 || frost.Above != nil || frost.For != 10*time.Minute {
		t.Errorf("got %+v", frost)
	}
	for _, a := range c.Alerts {
		if !a.Covers("new", "any") || a.Covers("other", "any") {
			t.Errorf("%s is for the node %q", a.Name, *a.Node)
		}
	}
	if c.Notify.Command[0] != filepath.Join(filepath.Dir(path), "bin/text-me") {
		t.Errorf("the command is %q", c.Notify.Command)
	}
}

func TestErrorsInASiteNameTheirCause(t *testing.T) {
	const (
		node  = smallest + "[[node]]\nname = 'a'\n"
		alert = smallest + "[[alert]]\nname = 'a'\n"
	)
	configtest.CheckErrors(t, Load, map[string]string{
		smallest + "[position]\nlat = 48":                       "position.lon: missing",
		smallest + "[[node]]\nlabel = 'x'":                      "node.name: missing",
		smallest + "[node]\nname = 'x'":                         "start each with [[node]]",
		smallest + "[alert]\n[alert]":                           "[[double brackets]]",
		node + "position = [48, 2]":                             "must be a place",
		node + "[[node]]\nname = 'a'":                           `my.toml:8: node.name: "a" has two sections`,
		node + "was = ['a']":                                    "own name",
		node + "was = ['b']\n[[node]]\nname = 'b'":              "has a [[node]] of its own",
		node + "was = ['c']\n[[node]]\nname = 'b'\nwas = ['c']": `already listed by "a"`,
		alert:                                                    "alert.value: missing",
		alert + "value = 't'":                                    "alert.below: missing",
		alert + "value = 't'\nbelwo = 1":                         "did you mean below?",
		alert + "value = 't'\nbelow = '1 °C'":                    "must be a number",
		alert + "value = 't'\nbelow = nan":                       "must be a number",
		alert + "value = 't'\nbelow = 30\nabove = 1":             "swap the two",
		alert + "silent = '1m'\nbelow = 1":                       "does not go with silent",
		alert + "silent = '1m'\n[[alert]]\nname = 'a'":           "names two alerts",
		smallest + "[notify]\nurl = 'mailto:me@example.org'":     "is not a URL",
		smallest + "[notify]\nurl = 'http://me:secret@example/'": "holds a password",
		smallest + "[notify]\ncommand = 'text-me'":               "must be a list",
		smallest + "[notify]\ncommand = []":                      "names no program",
	})
}
