package alert

import (
	"slices"

	"github.com/necorpia/necorpia/internal/sink/roster"
	"github.com/necorpia/necorpia/internal/sink/sinkconfig"
)

// Idle returns the names of the rules that match nothing, such as one with a misspelt
// value, which would never fire. Until a first reading has come, no rule is idle.
func Idle(view *roster.View) []string {
	idle := []string{}
	if !slices.ContainsFunc(view.Nodes, func(n *roster.Node) bool { return len(n.Sensors) > 0 }) {
		return idle
	}
	for _, rule := range view.Config().Alerts {
		if !slices.ContainsFunc(view.Nodes, func(n *roster.Node) bool { return matches(rule, n) }) {
			idle = append(idle, rule.Name)
		}
	}
	return idle
}

// matches counts what is retired too, since that rule is not misspelt.
func matches(rule sinkconfig.Alert, node *roster.Node) bool {
	if rule.Silent > 0 && rule.Sensor == nil {
		return rule.CoversNode(node.Name)
	}
	return slices.ContainsFunc(node.Sensors, func(sensor roster.Sensor) bool {
		_, hasValue := sensor.Values[rule.Value]
		return rule.Covers(node.Name, sensor.Name) && (hasValue || rule.Silent > 0)
	})
}
