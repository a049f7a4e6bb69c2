// Package command holds what the commands of necorpiad and necorpia-sink share.
package command

import (
	"fmt"
	"strings"

	"github.com/necorpia/necorpia/internal/host/config"
	"github.com/necorpia/necorpia/internal/host/control"
	"github.com/necorpia/necorpia/internal/text/printable"
	"github.com/necorpia/necorpia/sts"
)

// ConfigPath is the value of --config, which any command's Run may ask for.
type ConfigPath string

// Line prints a labelled line of a report, safe for a terminal.
func Line(label, format string, args ...any) {
	fmt.Printf("%-11s %s\n", printable.Text(label), printable.Text(fmt.Sprintf(format, args...)))
}

// Check finishes the check command, once the configuration and keys have loaded.
func Check(path ConfigPath, c *config.Common, keys config.Keys) error {
	if _, err := config.ReadPassword(c.HTTP.PasswordFile); err != nil {
		return c.Fault("http", "%w", err)
	}
	if _, err := control.LookupGroup(c.ControlGroup); err != nil {
		return c.Fault("control_group", "%w", err)
	}
	for _, warning := range keys.Warnings {
		Line("warning", "%s", warning)
	}
	Line("ok", "%s, with key %s", path, strings.Join(keys.Fingerprints(), " and "))
	return nil
}

// PrintDaemon prints the part of a status that nodes and sinks both have.
func PrintDaemon(d control.Daemon, c sts.Counters, neighbours []sts.Neighbour) {
	if d.Link.Problem != "" {
		Line("link", "%s; %s", d.Link.Problem, d.Link.Remedy)
	} else {
		Line("link", "%s, group %v, port %d", d.Link.Interface, d.Link.Group, d.Link.Port)
	}
	Line("daemon", "version %s, up %.0f s, key %s", d.Version, d.Uptime, strings.Join(d.Keys, " and "))
	if d.HTTP != "" {
		Line("http", "http://%s/", d.HTTP)
	}
	Line("datagrams", "%d sent (%.2f s of air), %d received", c.Sent, c.Airtime, c.Received)
	printLosses(c, d.Overrun)
	printNeighbours(neighbours)
}

// printLosses prints the counts of what was of no use, if there was any.
func printLosses(c sts.Counters, overrun uint64) {
	refused := c.Foreign + c.WrongKey + c.NewerVersion + c.Malformed + c.Replayed + c.BadSignature + c.FalseCosts + overrun
	if refused > 0 {
		Line("refused", "%d foreign, %d with another key, %d of a newer version, %d malformed, "+
			"%d replayed, %d bad signatures, %d false costs, %d overrun",
			c.Foreign, c.WrongKey, c.NewerVersion, c.Malformed,
			c.Replayed, c.BadSignature, c.FalseCosts, overrun)
	}
	if c.RowsDropped > 0 {
		Line("dropped", "%s, late or for want of room; their sources try again", printable.Count(c.RowsDropped, "row"))
	}
}

func printNeighbours(neighbours []sts.Neighbour) {
	if len(neighbours) == 0 {
		Line("neighbours", "none")
	}
	for _, n := range neighbours {
		route := "no route"
		if n.Sink != "" {
			route = fmt.Sprintf("cost %.1f to sink %s", n.Cost, n.Sink)
		}
		Line("neighbour", "%s  heard %3.0f%%, link cost %.1f, %s, %.0f s ago",
			n.ID, 100*n.Delivery, n.LinkCost, route, n.Age)
	}
}
