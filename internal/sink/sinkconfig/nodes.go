package sinkconfig

import (
	"slices"
	"strings"

	"github.com/necorpia/necorpia/internal/host/tomlfile"
	"github.com/necorpia/necorpia/sensing"
)

// A Node is one [[node]]: what the operator says of a node. Its readings stay as they are.
type Node struct {
	Name           string // as it comes in readings
	Label          string
	Position       *sensing.Position
	Was            []string // the names of the machines that it replaced
	Retired        bool
	RetiredSensors []string
}

// Nodes are all the [[node]] sections. No name stands in two of them.
type Nodes []Node

// Find returns the node that has or had a name. A name that no section gives
// makes a Node with nothing else set.
func (nodes Nodes) Find(name string) Node {
	for _, n := range nodes {
		if n.Name == name || slices.Contains(n.Was, name) {
			return n
		}
	}
	return Node{Name: name}
}

// Machines returns the node's name, and then those that it had before.
func (n Node) Machines() []string {
	return append([]string{n.Name}, n.Was...)
}

// HasRetired reports whether the operator has retired one of the node's sensors.
func (n Node) HasRetired(sensor string) bool {
	return slices.ContainsFunc(n.RetiredSensors, func(name string) bool { return namesSensor(name, sensor) })
}

// namesSensor reports whether a name in the configuration means a sensor. The name
// "cpu" also means each of its tagged series, such as "cpu,cpu=cpu0".
func namesSensor(name, sensor string) bool {
	return sensor == name || strings.HasPrefix(sensor, name+",")
}

// readOptionalPoint returns nil if the key is absent.
func readOptionalPoint(t *tomlfile.Table, key string) *sensing.Position {
	if !t.Has(key) {
		return nil
	}
	return new(readPoint(t, key))
}

func readNodes(top *tomlfile.Table) Nodes {
	var nodes Nodes
	tables := top.Sections("node")
	for _, t := range tables {
		t.Require("name", `"raspberrypi-k3f9a"`)
		nodes = append(nodes, Node{
			Name:           readName(t, "name"),
			Label:          readName(t, "label"),
			Position:       readOptionalPoint(t, "position"),
			Was:            t.Texts("was"),
			Retired:        t.Bool("retired", false),
			RetiredSensors: t.Texts("retired_sensors"),
		})
	}
	if top.Complete() {
		checkNamesAreDistinct(tables, nodes)
	}
	return nodes
}

// checkNamesAreDistinct refuses a machine that belongs to two nodes.
func checkNamesAreDistinct(tables []*tomlfile.Table, nodes Nodes) {
	owners := make(map[string]string)
	for i, n := range nodes {
		if _, taken := owners[n.Name]; taken {
			tables[i].Fail("name", "%q has two sections; join them", n.Name)
		}
		owners[n.Name] = n.Name
	}
	for i, n := range nodes {
		for _, former := range n.Was {
			owner, taken := owners[former]
			switch {
			case former == n.Name:
				tables[i].Fail("was", "%q is this node's own name; list only the machines that it replaced", former)
			case taken && owner == former:
				tables[i].Fail("was", "%q has a [[node]] of its own; remove that one, and list all earlier machines here", former)
			case taken:
				tables[i].Fail("was", "%q is already listed by %q; keep one of the two", former, owner)
			}
			owners[former] = n.Name
		}
	}
}

// readName reads text that is no longer than a name in a reading.
func readName(t *tomlfile.Table, key string) string {
	name := t.Text(key, "")
	if len(name) > sensing.MaxName {
		t.Fail(key, "has %d bytes; use at most %d", len(name), sensing.MaxName)
	}
	return name
}
