// Package config reads the settings and keys that node.toml and sink.toml have in
// common. Packages nodeconfig and sinkconfig add each daemon's own.
//
// Loading reads the one file only, so that users who may not read the keys can
// still find the control socket. Keys are read by ReadKeys.
package config

import (
	"math"
	"net/netip"
	"path/filepath"
	"strings"

	"github.com/rs/zerolog"

	"github.com/necorpia/necorpia/internal/host/link"
	"github.com/necorpia/necorpia/internal/host/radio"
	"github.com/necorpia/necorpia/internal/host/tomlfile"
	"github.com/necorpia/necorpia/sts"
)

const (
	maxAcceptedKeys  = 3
	maxInterfaceName = 15 // the kernel's IFNAMSIZ, less the terminator
	minAirtimeShare  = 0.001
)

// Common is what nodes and sinks both have. Paths are absolute.
type Common struct {
	Link           link.Config
	KeyFile        string
	AcceptKeyFiles []string
	StateDir       string
	ControlSocket  string
	ControlGroup   string // "" leaves the socket to the daemon's own group
	AirtimeShare   float64
	LogLevel       zerolog.Level
	Radio          radio.Cell
	HTTP           HTTP

	top *tomlfile.Table
}

// Defaults are the fallbacks that differ between a node and a sink.
type Defaults struct {
	StateDir   string
	HTTPListen string
}

// IsSink reports whether a file is a sink's configuration. Only a sink signs.
func IsSink(top *tomlfile.Table) bool {
	return top.Peek("signing_key_file")
}

// ReadCommon reads the shared settings. Faults show when the caller finishes the file.
func ReadCommon(top *tomlfile.Table, defaults Defaults) Common {
	top.Require("key_file", `"network.key"`)
	c := Common{top: top}
	c.Link = readLink(top)
	c.KeyFile = top.Path("key_file", "")
	c.StateDir = top.Path("state_dir", defaults.StateDir)
	c.ControlGroup = top.Text("control_group", "")
	c.AirtimeShare = top.Number("airtime_share", sts.DefaultAirtimeShare, minAirtimeShare, 1)
	c.Radio = readRadio(top.Section("radio"), c.Link.Interface)
	c.HTTP = readHTTP(top.Section("http"), defaults.HTTPListen)
	c.ControlSocket = top.Path("control_socket", filepath.Join(c.StateDir, "control.sock"))
	c.AcceptKeyFiles = top.Paths("accept_key_files")
	if len(c.AcceptKeyFiles) > maxAcceptedKeys {
		top.Fail("accept_key_files", "lists %d keys; keep at most %d", len(c.AcceptKeyFiles), maxAcceptedKeys)
	}
	level := top.Choice("log_level", "info", "debug", "info", "warn", "error")
	c.LogLevel, _ = zerolog.ParseLevel(level) // it knows each of the choices
	return c
}

func readLink(t *tomlfile.Table) link.Config {
	t.Require("interface", `"wlan0"`)
	c := link.Config{
		Interface: t.Text("interface", ""),
		Group:     link.DefaultGroup6,
		Port:      t.Int("port", link.DefaultPort, 1, math.MaxUint16),
	}
	if t.Has("interface") && !isInterfaceName(c.Interface) {
		t.Fail("interface", "%q cannot be an interface's name; use one that `ip link` lists, such as \"wlan0\"", c.Interface)
	}
	ipv4 := t.Bool("ipv4", false)
	if ipv4 {
		c.Group = link.DefaultGroup4
	}
	if !t.Has("group") {
		return c
	}
	text := t.Text("group", "")
	group, err := netip.ParseAddr(strings.TrimSpace(text))
	switch {
	case err != nil || !group.IsMulticast() || group.Zone() != "" || group.Is4In6():
		t.Fail("group", "%q is not a multicast address; use one such as %q", text, c.Group)
	case t.Has("ipv4") && ipv4 != group.Is4():
		t.Fail("group", "%q contradicts ipv4 = %t; remove one of the two", text, ipv4)
	}
	c.Group = group
	return c
}

func isInterfaceName(name string) bool {
	if strings.HasPrefix(name, link.LoopbackPrefix) {
		return true
	}
	return name != "" && len(name) <= maxInterfaceName && !strings.ContainsAny(name, "/: \t\n")
}

// Changed returns the top-level keys and sections that other sets differently.
func (c *Common) Changed(other *Common) []string {
	return c.top.Changed(other.top)
}

// Fault returns an error that blames a top-level key, for what shows only when
// its value is used. The format gives the cause, then the remedy.
func (c *Common) Fault(key, format string, args ...any) error {
	return c.top.ErrorAt(key, format, args...)
}
