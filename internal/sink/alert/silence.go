package alert

import (
	"fmt"
	"time"

	"github.com/necorpia/necorpia/internal/sink/roster"
	"github.com/necorpia/necorpia/internal/sink/sinkconfig"
)

// judgeSilence blames each silence on the largest thing that explains it: the
// mesh before a node, and a node before its sensors.
func (r *round) judgeSilence() {
	r.resolveHeard()
	for _, rule := range r.config.Alerts {
		if rule.Silent == 0 {
			continue
		}
		for _, node := range r.View.Nodes {
			r.judgeNode(rule, node)
		}
		r.judgeLull(rule)
	}
}

// resolveHeard resolves a silence only when its subject is heard, so that neither
// a restart nor a longer limit ends it.
func (r *round) resolveHeard() {
	for _, c := range r.sorted() {
		switch {
		case c.Kind == Threshold || r.markOf(c.Subject) == c.Mark:
		case c.Kind == SilentMesh:
			r.resolve(c, "the sink hears nodes again")
		default:
			r.resolve(c, r.titleOf(c.Subject)+" is heard again")
		}
	}
}

// markOf returns a number that changes whenever a watched subject is heard.
func (r *round) markOf(s Subject) time.Duration {
	if s.Kind == SilentMesh {
		return r.View.Listened
	}
	node := r.View.Find(s.Node)
	for _, sensor := range node.Sensors {
		if s.Kind == SilentSensor && sensor.Name == s.Sensor {
			return sensor.Mark
		}
	}
	return node.Mark
}

func (r *round) judgeNode(rule sinkconfig.Alert, node *roster.Node) {
	if node.MissedBy(rule) && node.Quiet >= r.View.NodeLimit(rule, node) {
		r.fireForNode(rule, node)
		return
	}
	for _, sensor := range node.Sensors {
		if sensor.MissedBy(rule, node) && sensor.Quiet >= r.View.RuleLimit(rule) {
			subject := Subject{Alert: rule.Name, Kind: SilentSensor, Node: node.Name, Sensor: sensor.Name}
			silence := max(sensor.Quiet, r.View.Now.Sub(sensor.Heard))
			r.fireOnce(subject, fmt.Sprintf("%s has given no reading for %s, although the node is heard",
				r.titleOf(subject), span(silence)))
		}
	}
}

// judgeLull handles a time in which no node at all is heard. If only one node
// should have been, it is missed by name. Otherwise there is one alert for all.
func (r *round) judgeLull(rule sinkconfig.Alert) {
	if r.View.Lull < r.View.RuleLimit(rule) || r.meshIsMissed() {
		return
	}
	var overdue []*roster.Node
	for _, node := range r.View.Nodes {
		limit := r.View.NodeLimit(rule, node)
		missedBefore := node.Quiet >= limit || r.conditions[nodeSubject(rule, node)] != nil
		if node.Watched && !missedBefore && r.View.Lull >= limit {
			overdue = append(overdue, node)
		}
	}
	mesh := Subject{Alert: rule.Name, Kind: SilentMesh}
	switch {
	case r.Fault != "":
		r.fireOnce(mesh, fmt.Sprintf("the sink has had no reading for %s: %s", span(r.View.Lull), r.Fault))
	case len(overdue) > 1:
		r.fireOnce(mesh, fmt.Sprintf("the sink has heard no node for %s; check its radio, and the nodes next to it",
			span(r.View.Lull)))
	case len(overdue) == 1 && overdue[0].MissedBy(rule):
		r.fireForNode(rule, overdue[0])
	}
}

// meshIsMissed reports whether any rule has fired for the whole mesh.
func (r *round) meshIsMissed() bool {
	for _, rule := range r.config.Alerts {
		if r.conditions[Subject{Alert: rule.Name, Kind: SilentMesh}] != nil {
			return true
		}
	}
	return false
}

func nodeSubject(rule sinkconfig.Alert, node *roster.Node) Subject {
	return Subject{Alert: rule.Name, Kind: SilentNode, Node: node.Name}
}

func (r *round) fireForNode(rule sinkconfig.Alert, node *roster.Node) {
	message := node.Title() + " has never been heard"
	if !node.Heard.IsZero() {
		silence := max(node.Quiet+r.View.Lull, r.View.Now.Sub(node.Heard))
		message = fmt.Sprintf("%s has not been heard for %s", node.Title(), span(silence))
	}
	r.fireOnce(nodeSubject(rule, node), message)
}

func (r *round) fireOnce(s Subject, message string) {
	c := r.open(s)
	if c != nil && c.Fired == nil {
		c.Mark = r.markOf(s)
		r.fire(c, message)
	}
}
