package assistant

import (
	"encoding/json"
	"net/url"
	"slices"
	"strings"

	"github.com/necorpia/necorpia/internal/series"
	"github.com/necorpia/necorpia/internal/sink/broker"
	"github.com/necorpia/necorpia/internal/sink/sinkconfig"
)

// announcesRetired reports whether m is our own discovery of something retired.
func (a *Assistant) announcesRetired(m broker.Message) bool {
	var description struct {
		StateTopic string `json:"state_topic"`
	}
	if json.Unmarshal(m.Payload, &description) != nil || !strings.HasSuffix(m.Topic, "/"+objectID(description.StateTopic)+"/config") {
		return false
	}
	rest, isOurs := strings.CutPrefix(description.StateTopic, a.topic+"/state/")
	nodeLevel, rest, _ := strings.Cut(rest, "/")
	seriesLevel, _, _ := strings.Cut(rest, "/")
	// The one level that is no valid escape stands for the empty name.
	node, _ := url.PathUnescape(nodeLevel)
	seriesName, _ := url.PathUnescape(seriesLevel)
	return isOurs && a.isRetired(node, seriesName)
}

// isRetired holds for a machine that another has replaced, too.
func (a *Assistant) isRetired(machine, seriesName string) bool {
	n := a.nodes.Find(machine)
	isOf := func(sensor string) bool { return series.IsOf(seriesName, sensor) }
	return n.Retired || n.Name != machine || slices.ContainsFunc(n.RetiredSensors, isOf)
}

// SetNodes takes the nodes' labels, and removes the entities of what is retired.
func (a *Assistant) SetNodes(nodes sinkconfig.Nodes) {
	a.mu.Lock()
	defer a.mu.Unlock()
	before := a.nodes
	a.nodes = nodes
	a.removeRetired()
	for _, e := range a.entities {
		if e.announced && before.Find(e.node).Label != nodes.Find(e.node).Label {
			a.announce(e)
		}
	}
}

func (a *Assistant) removeRetired() {
	retired := func(e *entity) bool { return e != nil && a.isRetired(e.node, e.series) }
	for _, e := range a.entities {
		a.removeIfRetired(e)
	}
	a.announcements = slices.DeleteFunc(a.announcements, retired)
	a.states = slices.DeleteFunc(a.states, func(s state) bool { return retired(s.entity) })
}

func (a *Assistant) removeIfRetired(e *entity) {
	if a.isRetired(e.node, e.series) {
		a.removals = push(a.removals, e.discoveryTopic(e.kind))
		delete(a.entities, e.topic)
	}
}
