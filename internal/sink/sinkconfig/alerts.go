package sinkconfig

import (
	"math"
	"path/filepath"
	"strings"
	"time"

	"github.com/necorpia/necorpia/internal/host/tomlfile"
)

const (
	shortestSilence = time.Second
	longestWait     = 366 * tomlfile.Day
)

// An Alert is one [[alert]]. It watches either a value or, if Silent is set, silence.
type Alert struct {
	Name string
	// Node and Sensor narrow the alert; nil means any. Node is a node's present name.
	Node, Sensor *string

	Value        string
	Below, Above *float64
	For          time.Duration

	Silent time.Duration
}

// CoversNode reports whether the alert applies to the node with this present name.
func (a Alert) CoversNode(node string) bool {
	return a.Node == nil || *a.Node == node
}

// Covers reports whether the alert applies to one sensor of a node.
func (a Alert) Covers(node, sensor string) bool {
	return a.CoversNode(node) && (a.Sensor == nil || namesSensor(*a.Sensor, sensor))
}

// Notify is [notify]. The zero Notify tells nobody.
type Notify struct {
	URL          string
	PasswordFile string
	Command      []string
	Folder       string // where the command runs
}

func readAlerts(top *tomlfile.Table, nodes Nodes) []Alert {
	var alerts []Alert
	named := make(map[string]bool)
	for _, t := range top.Sections("alert") {
		t.Require("name", `"frost"`)
		a := Alert{
			Name:   readName(t, "name"),
			Node:   readAlertNode(t, nodes),
			Value:  readName(t, "value"),
			Below:  readLimit(t, "below"),
			Above:  readLimit(t, "above"),
			For:    t.Duration("for", 0, 0, longestWait),
			Silent: t.Duration("silent", 0, shortestSilence, longestWait),
		}
		if t.Has("sensor") {
			a.Sensor = new(readName(t, "sensor"))
		}
		switch {
		case t.Has("name") && a.Name == "":
			t.Fail("name", "is empty; give the alert a name")
		case t.Has("name") && named[a.Name]:
			t.Fail("name", "%q names two alerts; give each its own", a.Name)
		}
		named[a.Name] = true
		checkAlertKind(t, a)
		alerts = append(alerts, a)
	}
	return alerts
}

// checkAlertKind makes sure that an alert is wholly about a value or wholly about silence.
func checkAlertKind(t *tomlfile.Table, a Alert) {
	if t.Has("silent") {
		for _, key := range []string{"value", "below", "above", "for"} {
			if t.Has(key) {
				t.Fail(key, "does not go with silent; remove it, or make two alerts")
			}
		}
		return
	}
	t.Require("value", `"temperature", or else silent = "15m"`)
	if !t.Has("above") {
		t.Require("below", "1.0, or above = 30.0")
	}
	switch {
	case t.Has("value") && a.Value == "":
		t.Fail("value", `is empty; name a value, such as "temperature"`)
	case a.Below != nil && a.Above != nil && *a.Below > *a.Above:
		t.Fail("below", "is more than above, so every value would fire; swap the two")
	}
}

// readAlertNode takes a node's name, a name that it had before, or its label.
func readAlertNode(t *tomlfile.Table, nodes Nodes) *string {
	if !t.Has("node") {
		return nil
	}
	given := readName(t, "node")
	var labelled []string
	for _, n := range nodes {
		if n.Name == given {
			return &given
		}
		if n.Label == given && given != "" {
			labelled = append(labelled, n.Name)
		}
	}
	if len(labelled) > 1 {
		t.Fail("node", "%q is the label of %d nodes; give a node's name", given, len(labelled))
	}
	if len(labelled) == 1 {
		return &labelled[0]
	}
	return new(nodes.Find(given).Name)
}

func readLimit(t *tomlfile.Table, key string) *float64 {
	switch value := t.Value(key).(type) {
	case nil:
		return nil
	case int64:
		return new(float64(value))
	case float64:
		if !math.IsNaN(value) && !math.IsInf(value, 0) {
			return &value
		}
	}
	t.Fail(key, "must be a number, without quotes or a unit")
	return nil
}

func readNotify(top *tomlfile.Table) Notify {
	t := top.Section("notify")
	n := Notify{
		URL:          t.Text("url", ""),
		PasswordFile: t.Path("password_file", ""),
		Command:      t.Texts("command"),
		Folder:       t.Folder(),
	}
	if t.Has("url") || t.Has("password_file") {
		address := readURL(t, "https://alerts.example.org/farm", "http", "https")
		if address.Hostname() == "" {
			t.Fail("url", "names no server; add its host name")
		}
	}
	if !t.Has("command") {
		return n
	}
	if len(n.Command) == 0 || n.Command[0] == "" {
		t.Fail("command", `names no program; use a list such as ["/usr/local/bin/text-me"]`)
		return n
	}
	// A bare name is looked up in PATH, as a shell would.
	if strings.Contains(n.Command[0], "/") && !filepath.IsAbs(n.Command[0]) {
		n.Command[0] = filepath.Join(n.Folder, n.Command[0])
	}
	return n
}
