package roster

import (
	"slices"
	"time"

	"github.com/necorpia/necorpia/internal/sink/sinkconfig"
	"github.com/necorpia/necorpia/internal/sink/store"
)

const (
	// A node reports on itself about every reportPeriod, or every reportSlots if that is longer.
	reportPeriod = 5 * time.Minute
	reportSlots  = 16
	// A node that gives only reports is silent once it has missed two, and a margin.
	missedReports = 2.5
	// No silence shorter than leastSilentSlots means anything, since readings come in slots.
	leastSilentSlots = 3
	// Without an alert on it, a sensor is silent after missedPauses times its usual pause.
	missedPauses = 3

	// A reading says something of the present for currentAge, or currentSlots if that is longer.
	currentAge   = 15 * time.Minute
	currentSlots = 16

	// An outage counts for at most one part in outageShare of a limit, which leaves
	// nodes the rest to find the sink again.
	outageShare = 3
	// leastStepSlots keeps a listening clock from running slow on a healthy mesh.
	leastStepSlots = 2
)

// isCurrent reports whether a reading says something of the present.
func (r *Roster) isCurrent(record store.Record, now time.Time) bool {
	return now.Sub(record.Time).Abs() <= max(currentAge, currentSlots*r.config.Slot)
}

// longestStep is the most that a listening clock advances at once, if a limit is measured on it.
func (r *Roster) longestStep(limit time.Duration) time.Duration {
	return max(limit/outageShare, leastStepSlots*r.config.Slot)
}

// reportLimit is the silence after which a node that gives only reports is missed.
func (v *View) reportLimit() time.Duration {
	return time.Duration(missedReports * float64(max(reportPeriod, reportSlots*v.config.Slot)))
}

// RuleLimit returns the silence that a rule allows a sensor, or the whole mesh.
func (v *View) RuleLimit(rule sinkconfig.Alert) time.Duration {
	return max(rule.Silent, leastSilentSlots*v.config.Slot)
}

// NodeLimit returns the silence that a rule allows a node. A node whose readings
// have stopped, or that never gave any, cannot be missed between two of its reports.
func (v *View) NodeLimit(rule sinkconfig.Alert, n *Node) time.Duration {
	limit := v.RuleLimit(rule)
	if n.sinceReading >= limit {
		return max(limit, v.reportLimit())
	}
	return limit
}

// MissedBy reports whether a rule is about the node's silence.
func (n *Node) MissedBy(rule sinkconfig.Alert) bool {
	if rule.Silent == 0 || !n.Watched || !rule.CoversNode(n.Name) {
		return false
	}
	return rule.Sensor == nil || slices.ContainsFunc(n.Sensors, func(s Sensor) bool { return s.MissedBy(rule, n) })
}

// MissedBy reports whether a rule is about the silence of this sensor of n.
func (s Sensor) MissedBy(rule sinkconfig.Alert, n *Node) bool {
	return rule.Silent > 0 && s.Watched && rule.Covers(n.Name, s.Name)
}

// nodeLimit returns the silence after which a node is shown as silent.
func (v *View) nodeLimit(n *Node) time.Duration {
	var limits []time.Duration
	for _, rule := range v.config.Alerts {
		if n.MissedBy(rule) {
			limits = append(limits, v.NodeLimit(rule, n))
		}
	}
	if len(limits) == 0 {
		return v.reportLimit()
	}
	return slices.Min(limits)
}

// sensorLimit returns the silence after which a sensor is shown as silent.
func (v *View) sensorLimit(n *Node, s Sensor) time.Duration {
	var limits []time.Duration
	for _, rule := range v.config.Alerts {
		if s.MissedBy(rule, n) {
			limits = append(limits, v.RuleLimit(rule))
		}
	}
	if len(limits) == 0 {
		return max(v.reportLimit(), missedPauses*s.pause)
	}
	return slices.Min(limits)
}

// limitOf returns the Limit of the node with this name, which may be new.
func (v *View) limitOf(name string) time.Duration {
	if n := v.Find(name); n != nil {
		return n.Limit
	}
	return v.reportLimit()
}

// shortestLimit returns the shortest Limit among the nodes that have not yet passed theirs.
func (v *View) shortestLimit() time.Duration {
	var limits []time.Duration
	for _, n := range v.Nodes {
		if n.Watched && n.Quiet < n.Limit {
			limits = append(limits, n.Limit)
		}
	}
	if len(limits) == 0 {
		return v.reportLimit()
	}
	return slices.Min(limits)
}
