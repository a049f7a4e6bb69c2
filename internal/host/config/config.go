// Package config reads node.toml and sink.toml, once and strictly, into typed
// values. An error names the file, the line, the key and the remedy.
//
// Loading reads the one file only, so that users who may not read the keys can
// still find the control socket. Keys are read by ReadKeys.
package config

import (
	"maps"
	"net/netip"
	"path/filepath"
	"reflect"
	"slices"
	"strings"

	"github.com/rs/zerolog"

	"github.com/necorpia/necorpia/internal/host/link"
	"github.com/necorpia/necorpia/internal/host/radio"
	"github.com/necorpia/necorpia/sts"
)

const (
	maxAcceptedKeys  = 3
	maxInterfaceName = 15 // the kernel's IFNAMSIZ, less the terminator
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

	top *table
}

func readCommon(t *table, stateDir, listen string) Common {
	t.require("key_file", `"network.key"`)
	c := Common{
		Link:         readLink(t),
		KeyFile:      t.path("key_file", ""),
		StateDir:     t.path("state_dir", stateDir),
		ControlGroup: t.text("control_group", ""),
		AirtimeShare: t.number("airtime_share", sts.DefaultAirtimeShare, 0.001, 1),
		top:          t,
	}
	c.Radio, c.HTTP = readRadio(t.section("radio"), c.Link.Interface), readHTTP(t.section("http"), listen)
	c.ControlSocket = t.path("control_socket", filepath.Join(c.StateDir, "control.sock"))
	for _, path := range t.texts("accept_key_files") {
		c.AcceptKeyFiles = append(c.AcceptKeyFiles, t.resolve("accept_key_files", path))
	}
	if len(c.AcceptKeyFiles) > maxAcceptedKeys {
		t.fail("accept_key_files", "lists %d keys; keep at most %d", len(c.AcceptKeyFiles), maxAcceptedKeys)
	}
	c.LogLevel, _ = zerolog.ParseLevel(t.choice("log_level", "info", "debug", "info", "warn", "error"))
	return c
}

func readLink(t *table) link.Config {
	t.require("interface", `"wlan0"`)
	c := link.Config{
		Interface: t.text("interface", ""),
		Group:     link.DefaultGroup6,
		Port:      t.integer("port", link.DefaultPort, 1, 65535),
	}
	malformed := c.Interface == "" || len(c.Interface) > maxInterfaceName || strings.ContainsAny(c.Interface, "/: \t\n")
	if t.has("interface") && malformed && !strings.HasPrefix(c.Interface, link.LoopbackPrefix) {
		t.fail("interface", "%q cannot be an interface's name; use one that `ip link` lists, such as \"wlan0\"", c.Interface)
	}
	ipv4 := t.boolean("ipv4", false)
	if ipv4 {
		c.Group = link.DefaultGroup4
	}
	if !t.has("group") {
		return c
	}
	text := t.text("group", "")
	group, err := netip.ParseAddr(strings.TrimSpace(text))
	switch {
	case err != nil || !group.IsMulticast() || group.Zone() != "" || group.Is4In6():
		t.fail("group", "%q is not a multicast address; use one such as %q", text, c.Group)
	case t.has("ipv4") && ipv4 != group.Is4():
		t.fail("group", "%q contradicts ipv4 = %t; remove one of the two", text, ipv4)
	}
	c.Group = group
	return c
}

// Changed returns the top-level keys and sections that other sets differently.
func (c *Common) Changed(other *Common) []string {
	keys := maps.Clone(c.top.values)
	maps.Copy(keys, other.top.values)
	return slices.DeleteFunc(slices.Sorted(maps.Keys(keys)), func(key string) bool {
		return reflect.DeepEqual(c.top.values[key], other.top.values[key])
	})
}

// Fault returns an error that blames a top-level key, for what shows only when
// its value is used. The format gives the cause, then the remedy.
func (c *Common) Fault(key, format string, args ...any) error {
	return c.top.errorAt(key, format, args...)
}
