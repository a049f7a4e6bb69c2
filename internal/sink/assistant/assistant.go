// Package assistant speaks Home Assistant's MQTT discovery. It does no I/O: readings
// and the broker's messages go in, and the messages to publish come out.
package assistant

import (
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/necorpia/necorpia/internal/series"
	"github.com/necorpia/necorpia/internal/sink/broker"
	"github.com/necorpia/necorpia/internal/sink/sinkconfig"
	"github.com/necorpia/necorpia/sensing"
)

const (
	discoveryPrefix = "homeassistant/"
	// birthTopic is where Home Assistant says "online" each time that it has started.
	birthTopic = discoveryPrefix + "status"

	// currentFor is how long a reading may stand for the present state.
	currentFor = 5 * time.Minute
	// stateExpiry makes Home Assistant show a silent sensor as unavailable.
	stateExpiry = 2 * time.Hour
	// subscribeTime is what Home Assistant gets to subscribe to a new entity's
	// states. They are not retained, so it would miss one that came sooner.
	subscribeTime = 2 * time.Second
	// refusedRetry is how long a refused discovery message is not sent again.
	refusedRetry = 5 * time.Minute

	// MaxEntities bounds what is remembered. Past it, discovery is sent again.
	MaxEntities = 10_000
	// maxQueue bounds each queue of messages. A full one drops its oldest.
	maxQueue = 4 * MaxEntities
)

// A state is a value that waits to be published.
type state struct {
	entity *entity // nil if the topic belongs to none
	topic  string
	value  any
	queued time.Time
}

// An Assistant keeps Home Assistant up to date. It is safe for concurrent use.
type Assistant struct {
	topic string
	units map[string]string

	mu       sync.Mutex
	nodes    sinkconfig.Nodes
	entities map[string]*entity // by state topic
	// The queues are served in this order.
	removals      []string // discovery topics
	announcements []*entity
	states        []state
}

// New returns an Assistant whose states go below topic.
func New(topic string, units map[string]string) *Assistant {
	return &Assistant{topic: topic, units: units, entities: make(map[string]*entity)}
}

func push[T any](queue []T, item T) []T {
	if len(queue) >= maxQueue {
		queue = queue[1:]
	}
	return append(queue, item)
}

func (a *Assistant) stateTopic(node, sensor, name string) string {
	return a.topic + "/state/" + broker.Level(node) + "/" + broker.Level(sensor) + "/" + broker.Level(name)
}

// Observe queues the states that a reading gives, and any discovery that they need.
// A reading from a backlog gives none.
func (a *Assistant) Observe(r sensing.Reading, now time.Time) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if !isCurrent(r, now) || a.isRetired(r.Node, series.Name(r)) {
		return
	}
	updated := a.update(r)
	for _, e := range updated {
		if !e.announced && !now.Before(e.announceAt) {
			a.announce(e)
		}
		a.states = push(a.states, state{entity: e, topic: e.topic, value: e.value, queued: now})
	}
	if len(updated) == 0 || series.Name(r) == r.Sensor {
		return
	}
	// Programs may read a tagged value where the first release put it.
	for _, field := range r.Values {
		if field.Name != series.TagKeys {
			a.states = push(a.states, state{topic: a.stateTopic(r.Node, r.Sensor, field.Name), value: field.Value, queued: now})
		}
	}
}

// Remember takes a reading that an earlier run of the sink stored at a time. It
// sends nothing until Home Assistant starts again, or the node is retired.
func (a *Assistant) Remember(r sensing.Reading, stored time.Time) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if isCurrent(r, stored) {
		for _, e := range a.update(r) {
			a.removeIfRetired(e)
		}
	}
}

func isCurrent(r sensing.Reading, now time.Time) bool {
	return !r.Uncertain && now.Sub(r.Time).Abs() <= currentFor
}

// update gives r's values to their entities, and returns those that had no later one.
func (a *Assistant) update(r sensing.Reading) (updated []*entity) {
	seriesName := series.Name(r)
	_, measured := series.Split(r)
	for _, field := range measured {
		topic := a.stateTopic(r.Node, seriesName, field.Name)
		e := a.entities[topic]
		if e == nil {
			if len(a.entities) == MaxEntities {
				clear(a.entities)
			}
			e = &entity{topic: topic, node: r.Node, sensor: r.Sensor, series: seriesName, name: field.Name}
			a.entities[topic] = e
		}
		if r.Time.Before(e.time) {
			continue
		}
		a.describe(e, field)
		e.value = field.Value
		e.time = r.Time
		updated = append(updated, e)
	}
	return updated
}

// describe fits an entity's kind and unit to one more value. A kind only rises, and a
// unit that one value has ruled out stays out, so that an entity does not flap.
func (a *Assistant) describe(e *entity, field sensing.Field) {
	k := kindOf(field.Value)
	var u unit
	if k == kindNumber {
		u = unitOf(a.units, e.sensor, field.Name, numberOf(field.Value))
	}
	switch {
	case e.value == nil || k > e.kind:
		if e.value != nil && e.discoveryTopic(k) != e.discoveryTopic(e.kind) {
			a.removals = push(a.removals, e.discoveryTopic(e.kind))
		}
		e.kind = k
		e.unit = u
		e.announced = false
	case k == kindNumber && u != e.unit && u == unit{}:
		e.unit = u
		e.announced = false
	}
}

func (a *Assistant) announce(e *entity) {
	e.announced = true
	if !e.queued && len(a.announcements) < maxQueue {
		e.queued = true
		a.announcements = append(a.announcements, e)
	}
}

// Reconnected repeats what was announced, since the broker may have lost it and
// Home Assistant may have started meanwhile.
func (a *Assistant) Reconnected(now time.Time) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.repeat(now, func(e *entity) bool { return e.announced })
}

// repeat announces the chosen entities, with their states unless those have expired.
func (a *Assistant) repeat(now time.Time, chosen func(*entity) bool) {
	a.dropStale(now)
	waiting := make(map[*entity]bool)
	for _, s := range a.states {
		waiting[s.entity] = true
	}
	for _, topic := range slices.Sorted(maps.Keys(a.entities)) {
		e := a.entities[topic]
		if !chosen(e) {
			continue
		}
		a.announce(e)
		if !waiting[e] && now.Sub(e.time) < stateExpiry {
			a.states = push(a.states, state{entity: e, topic: e.topic, value: e.value, queued: now})
		}
	}
}

// dropStale drops the states that an outage has turned into a backlog.
func (a *Assistant) dropStale(now time.Time) {
	for len(a.states) > 0 && now.Sub(a.states[0].queued) > currentFor {
		a.states = a.states[1:]
	}
}

// Filters returns what to subscribe to, and to pass to Hear. The discovery messages
// that the broker has kept are the only full list of a retired node's entities.
func (a *Assistant) Filters() []string {
	a.mu.Lock()
	defer a.mu.Unlock()
	anyRetired := slices.ContainsFunc(a.nodes, func(n sinkconfig.Node) bool {
		return n.Retired || len(n.Was) > 0 || len(n.RetiredSensors) > 0
	})
	if anyRetired {
		return []string{birthTopic, discoveryPrefix + "sensor/+/config", discoveryPrefix + "binary_sensor/+/config"}
	}
	return []string{birthTopic}
}

// Hear takes a message from the broker.
func (a *Assistant) Hear(m broker.Message, now time.Time) {
	a.mu.Lock()
	defer a.mu.Unlock()
	switch {
	case m.Topic == birthTopic && !m.Retain && string(m.Payload) == "online":
		a.repeat(now, func(*entity) bool { return true })
	case m.Retain && a.announcesRetired(m):
		a.removals = push(a.removals, m.Topic)
	}
}
