// Package doctor says why a node is not meshing: it checks each layer, from the
// interface up, and gives a remedy for each fault.
package doctor

import (
	"fmt"
	"slices"

	"github.com/dustin/go-humanize"

	"github.com/necorpia/necorpia/internal/host/link"
	"github.com/necorpia/necorpia/internal/host/radio"
	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/internal/node/nodestatus"
	"github.com/necorpia/necorpia/internal/text/printable"
	"github.com/necorpia/necorpia/sts"
)

// A Level is how a check came out.
type Level string

// The levels. Only Fail keeps readings from flowing.
const (
	OK   Level = "ok"
	Warn Level = "warn"
	Fail Level = "FAIL"
)

// A Finding is the outcome of one check.
type Finding struct {
	Check  string `json:"check"`
	Level  Level  `json:"level"`
	Detail string `json:"detail"`
	Remedy string `json:"remedy,omitempty"`
}

// Evidence is what could be found out about a node.
type Evidence struct {
	Cell      radio.Cell
	Link      link.State
	Radio     radio.State
	Trouble   *radio.Fault // why the radio's keeper could not join
	Node      nodestatus.Report
	NodeError error // why the daemon gave no status
	DiskError error // why the state folder's disk takes no writes
}

const (
	// silentSlots without a control header is more than loss explains.
	silentSlots = 8
	// A spool that is over nearlyFullTenths full gets a warning before it refuses readings.
	nearlyFullTenths = 9
)

type report []Finding

func (r *report) add(check string, level Level, remedy, format string, args ...any) {
	*r = append(*r, Finding{Check: check, Level: level, Detail: fmt.Sprintf(format, args...), Remedy: remedy})
}

// Examine returns the findings in the order in which faults should be mended.
func Examine(e Evidence) []Finding {
	var r report
	switch {
	case !e.Link.Present || !e.Link.Up && !e.Radio.Wireless:
		r.add("interface", Fail, e.Link.Remedy, "%s", e.Link.Problem)
	case e.Radio.Wireless:
		r.add("interface", OK, "", "%s is a WiFi radio", e.Link.Interface)
		r.examineRadio(e.Cell, e.Radio)
		r.examineCell(e.Cell, e.Radio, e.Trouble)
		r.examinePowerSaving(e.Radio)
	default:
		r.add("interface", OK, "", "%s is no WiFi radio, so it needs no cell", e.Link.Interface)
	}
	if e.Link.Problem == "" {
		r.add("address", OK, "", "%v", e.Link.Address)
	} else if e.Link.Up || e.Radio.Wireless {
		r.add("address", Fail, e.Link.Remedy, "%s", e.Link.Problem)
	}
	if e.NodeError != nil {
		if e.DiskError != nil {
			r.add("spool", Fail, "the daemon cannot take readings until that is mended", "%v", e.DiskError)
		}
		r.add("daemon", Fail, `run "systemctl start necorpiad", or "journalctl -u necorpiad" to see why it stopped`,
			"%v", e.NodeError)
		return r
	}
	r.examineNeighbours(e.Node)
	r.examineSink(e.Node)
	r.examineReadings(e.Node)
	return r
}

func (r *report) examineNeighbours(n nodestatus.Report) {
	if n.Link.Joined {
		r.add("group", OK, "", "member of %v, port %d", n.Link.Group, n.Link.Port)
	} else {
		r.add("group", Fail, n.Link.Remedy, "the daemon is not in %v: %s", n.Link.Group, n.Link.Problem)
	}
	alone := len(n.Neighbours) == 0
	level := Warn
	if alone {
		level = Fail
		remedy := fmt.Sprintf("move nearer to another node; compare cell, frequency, BSSID, group and port with it; "+
			"open UDP port %d in any firewall", n.Link.Port)
		r.add("neighbours", Fail, remedy, "none is heard")
	} else {
		r.add("neighbours", OK, "", "%d heard", len(n.Neighbours))
	}
	if count := n.Counters.WrongKey; count > 0 {
		r.add("keys", level,
			"if they are of this network, copy the sink's network.key to each; status shows a key's fingerprint",
			"%s came from neighbours with another key", printable.Count(count, "datagram"))
	} else {
		r.add("keys", OK, "", "no neighbour has another key")
	}
	if count := n.Counters.NewerVersion; count > 0 {
		r.add("version", level, "upgrade necorpiad",
			"%s came in a newer version of the protocol", printable.Count(count, "datagram"))
	}
}

func (r *report) examineSink(n nodestatus.Report) {
	switch route := n.Route; {
	case (route == nil || route.NextHop == "") && pastHopLimit(n.Neighbours):
		r.add("sink", Fail, "add a sink nearer to this node",
			"the nearest sink is past the hop limit: a route has at most %d hops", message.MaxHops)
	case route == nil:
		r.add("sink", Fail, "check that necorpia-sink runs, and that a chain of nodes leads to it", "none is heard")
	case route.HeaderAge > silentSlots*route.SlotLength:
		level := Fail
		if n.Pending == 0 {
			level = Warn // an idle node does not ask for what it misses
		}
		r.add("sink", level, "check that necorpia-sink runs, and the nodes on the way",
			"sink %s was last heard of %.0f s ago", route.Sink, route.HeaderAge)
	case route.NextHop == "":
		r.add("sink", Fail, "the links may be one-way; move nearer to another node",
			"sink %s is heard of, but no neighbour answers", route.Sink)
	case route.SinkCannotStore:
		r.add("sink", Fail, `run "necorpia-sink status" there; this node keeps its readings meanwhile`,
			"sink %s cannot store readings, and no other sink is heard", route.Sink)
	case !route.InArea:
		r.add("sink", Fail, "check [position] here and [area] at the sink",
			"this node is outside the area of sink %s, so it keeps its readings", route.Sink)
	default:
		r.add("sink", OK, "", "%s, %s away at cost %.1f", route.Sink, printable.Count(route.Hops, "hop"), route.Cost)
	}
}

// pastHopLimit reports whether some neighbour knows of a sink, and all that do are too far from it.
func pastHopLimit(neighbours []sts.Neighbour) bool {
	tooFar := func(nb sts.Neighbour) bool { return nb.Hops >= message.MaxHops }
	nearEnough := func(nb sts.Neighbour) bool { return nb.Sink != "" && !tooFar(nb) }
	return slices.ContainsFunc(neighbours, tooFar) && !slices.ContainsFunc(neighbours, nearEnough)
}

func (r *report) examineReadings(n nodestatus.Report) {
	s := n.Spool
	fill := fmt.Sprintf("%s waiting, in %s of %s",
		printable.Count(s.Pending, "reading"),
		humanize.IBytes(uint64(s.PendingBytes)), humanize.IBytes(uint64(s.Capacity)))
	switch {
	case n.DiskError != "":
		r.add("spool", Fail, "new readings are refused until that is mended; the node still relays, and sends those that it has",
			"%s", n.DiskError)
	case s.PendingBytes > s.Capacity/10*nearlyFullTenths || s.Dropped > 0:
		r.add("spool", Warn, "restore the way to the sink, or raise max_size under [spool]",
			"%s; %d were dropped", fill, s.Dropped)
	case s.Damage.Places > 0:
		r.add("spool", Warn, "a power cut leaves one such place; with more, check the SD card",
			"%s; %s skipped", fill, printable.Count(s.Damage.Places, "damaged place"))
	default:
		r.add("spool", OK, "", "%s", fill)
	}
	for _, sensor := range n.Sensors {
		if sensor.Error != "" {
			r.add("sensor "+sensor.Name, Fail, `try it with "necorpiad sensors"`, "%s", sensor.Error)
		} else if sensor.Warning != "" {
			r.add("sensor "+sensor.Name, Warn, "", "%s", sensor.Warning)
		} else {
			r.add("sensor "+sensor.Name, OK, "", "%s, %s",
				printable.Count(sensor.Readings, "reading"), printable.Count(sensor.Failures, "failure"))
		}
	}
	if n.PositionError != "" {
		r.add("position", Warn, "readings go without a position meanwhile", "%s", n.PositionError)
	}
}
