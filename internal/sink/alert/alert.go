// Package alert decides when the rules of [[alert]] fire and resolve. It does no
// I/O, and is not safe for concurrent use.
package alert

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/necorpia/necorpia/internal/sink/roster"
	"github.com/necorpia/necorpia/internal/sink/sinkconfig"
)

// maxConditions bounds the alerts that are firing or about to. Further ones wait for room.
const maxConditions = 10_000

// The states of a Notice.
const (
	Firing   = "firing"
	Resolved = "resolved"
)

// A Kind says what an alert is about.
type Kind string

// The kinds of alert.
const (
	Threshold    Kind = "threshold"
	SilentNode   Kind = "silent_node"
	SilentSensor Kind = "silent_sensor"
	SilentMesh   Kind = "silent_mesh"
)

// A Subject is one rule applied to one thing. Each fires and resolves on its own.
type Subject struct {
	Alert    string `json:"alert"`
	Kind     Kind   `json:"kind"`
	Node     string `json:"node"`
	Sensor   string `json:"sensor"`
	Quantity string `json:"quantity"`
}

func (s Subject) compare(other Subject) int {
	return cmp.Or(
		cmp.Compare(s.Alert, other.Alert),
		cmp.Compare(s.Node, other.Node),
		cmp.Compare(s.Sensor, other.Sensor),
		cmp.Compare(s.Quantity, other.Quantity),
		cmp.Compare(s.Kind, other.Kind),
	)
}

// A Notice says that an alert has fired or resolved. Its JSON form is public.
type Notice struct {
	Subject
	State   string    `json:"state"`
	Label   string    `json:"label"`
	Value   *float64  `json:"value"` // nil for silence
	Time    time.Time `json:"time"`
	Message string    `json:"message"`
}

// A Condition is an alert that is firing, or may be about to. Its JSON form is
// kept in the database, so fields may only be added.
type Condition struct {
	Subject
	Fired *Notice `json:"fired,omitempty"` // nil until it fires
	// Mark is the mark that a silent subject had when the alert fired.
	Mark time.Duration `json:"mark,omitempty"`
	// Excursion is the state of an alert on a value.
	Excursion excursion `json:"excursion,omitzero"`
}

// An Engine holds the state of all alerts.
type Engine struct {
	conditions map[Subject]*Condition
}

// New returns an engine that goes on from the Conditions of an earlier run.
func New(saved []Condition) *Engine {
	e := &Engine{conditions: make(map[Subject]*Condition)}
	for _, c := range saved {
		e.conditions[c.Subject] = &c
	}
	return e
}

// Facts are what has happened since the last call of Judge.
type Facts struct {
	View    *roster.View
	Samples []roster.Sample
	Elapsed time.Duration
	// Fault is what the sink knows to be wrong with its own radio or disk, or "".
	Fault string
	// ClockInDoubt is set while every reading's time is marked as uncertain.
	ClockInDoubt bool
}

// A round is one call of Judge.
type round struct {
	*Engine
	Facts
	config  *sinkconfig.Config
	notices []Notice
}

// Judge returns a notice for each alert that fires or resolves.
func (e *Engine) Judge(facts Facts) []Notice {
	r := &round{Engine: e, Facts: facts, config: facts.View.Config()}
	r.followConfiguration()
	r.judgeValues()
	r.judgeSilence()
	return r.notices
}

// followConfiguration moves the alerts of a replaced machine to its node, and
// resolves those that no rule asks for any longer.
func (r *round) followConfiguration() {
	for _, c := range r.sorted() {
		moved := c.Subject
		if c.Kind != SilentMesh {
			moved.Node = r.config.Nodes.Find(c.Node).Name
		}
		if r.conditions[moved] == nil {
			delete(r.conditions, c.Subject)
			c.Subject = moved
			r.conditions[moved] = c
		}
		if c.Subject == moved && r.isWatched(c.Subject) {
			continue
		}
		if c.Fired != nil {
			r.resolve(c, r.titleOf(c.Subject)+" is no longer watched by this alert")
		}
		delete(r.conditions, c.Subject)
	}
}

// isWatched reports whether the subject's rule still applies to it.
func (r *round) isWatched(s Subject) bool {
	rule, found := r.rule(s.Alert)
	if !found {
		return false
	}
	if s.Kind == SilentMesh {
		return rule.Silent > 0
	}
	node := r.View.Find(s.Node)
	if node == nil {
		return false
	}
	switch s.Kind {
	case SilentNode:
		return node.MissedBy(rule)
	case SilentSensor:
		return slices.ContainsFunc(node.Sensors, func(sensor roster.Sensor) bool {
			return sensor.Name == s.Sensor && sensor.MissedBy(rule, node)
		})
	default:
		inService := slices.ContainsFunc(node.Sensors, func(sensor roster.Sensor) bool {
			return sensor.Name == s.Sensor && sensor.State != roster.Retired
		})
		return inService && rule.Value == s.Quantity && rule.Covers(s.Node, s.Sensor)
	}
}

func (r *round) rule(name string) (sinkconfig.Alert, bool) {
	for _, rule := range r.config.Alerts {
		if rule.Name == name {
			return rule, true
		}
	}
	return sinkconfig.Alert{}, false
}

// open returns the subject's condition, which it adds if need be. It returns nil if there is no room.
func (r *round) open(s Subject) *Condition {
	if r.conditions[s] == nil && len(r.conditions) < maxConditions {
		r.conditions[s] = &Condition{Subject: s}
	}
	return r.conditions[s]
}

func (r *round) fire(c *Condition, message string) {
	c.Fired = new(r.notice(c, Firing, message))
	r.notices = append(r.notices, *c.Fired)
}

func (r *round) resolve(c *Condition, message string) {
	r.notices = append(r.notices, r.notice(c, Resolved, message))
	delete(r.conditions, c.Subject)
}

func (r *round) notice(c *Condition, state, message string) Notice {
	n := Notice{
		Subject: c.Subject,
		State:   state,
		Time:    r.View.Now.UTC().Truncate(time.Millisecond),
		Message: messageOf(c.Alert, state, message),
	}
	if c.Kind != SilentMesh {
		n.Label = r.config.Nodes.Find(c.Node).Label
	}
	if c.Kind == Threshold {
		n.Value = new(c.Excursion.Value)
	}
	return n
}

func (e *Engine) sorted() []*Condition {
	return slices.SortedFunc(maps.Values(e.conditions), func(a, b *Condition) int { return a.compare(b.Subject) })
}

// Conditions returns the engine's state, for New.
func (e *Engine) Conditions() []Condition {
	var saved []Condition
	for _, c := range e.sorted() {
		saved = append(saved, *c)
	}
	return saved
}

// Firing returns the notices of the alerts that are firing now.
func (e *Engine) Firing() []Notice {
	firing := []Notice{}
	for _, c := range e.sorted() {
		if c.Fired != nil {
			notice := *c.Fired
			notice.Subject = c.Subject // its node may have a new name
			firing = append(firing, notice)
		}
	}
	return firing
}

// ClockStepped keeps a step of the sink's clock from counting toward any rule's `for`.
func (e *Engine) ClockStepped(step time.Duration) {
	for _, c := range e.conditions {
		if c.Kind == Threshold {
			c.Excursion.Since = c.Excursion.Since.Add(step)
			c.Excursion.Latest = c.Excursion.Latest.Add(step)
		}
	}
}
