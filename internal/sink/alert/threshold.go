package alert

import (
	"fmt"
	"time"

	"github.com/necorpia/necorpia/internal/sink/roster"
	"github.com/necorpia/necorpia/internal/sink/sinkconfig"
	"github.com/necorpia/necorpia/internal/sink/store"
)

const (
	// A sample that is at most promptSlots old, and promptMargin for the sink's own
	// delay, came as fast as a mesh delivers. It fires or resolves an alert at once.
	promptSlots  = 4
	promptMargin = 2 * time.Second
	// A later sample may be the middle of a backlog, so it must stand for holdSlots.
	holdSlots = 6
)

// An excursion follows a value from its first sample beyond a limit.
type excursion struct {
	Beyond bool      `json:"beyond"` // the latest sample is beyond a limit
	Since  time.Time `json:"since"`  // the time of the first sample of that run
	Latest time.Time `json:"latest"`
	Value  float64   `json:"value"`

	held time.Duration // how long late samples have asked for a change
	lag  time.Duration // the age of the sample with which that wait began
}

func (r *round) judgeValues() {
	for _, sample := range r.Samples {
		value, isNumber := store.Number(sample.Value)
		if !isNumber || (sample.Uncertain && !r.ClockInDoubt) {
			continue
		}
		for _, rule := range r.config.Alerts {
			if rule.Value == sample.Name {
				r.judgeSample(rule, sample, value)
			}
		}
	}
	for _, c := range r.sorted() {
		rule, _ := r.rule(c.Alert)
		if c.Kind != Threshold || !c.wantsChange(rule) {
			continue
		}
		c.Excursion.held += r.Elapsed
		if c.Excursion.held >= holdSlots*r.config.Slot {
			r.change(rule, c)
		}
	}
}

func (r *round) judgeSample(rule sinkconfig.Alert, sample roster.Sample, value float64) {
	subject := Subject{Alert: rule.Name, Kind: Threshold, Node: sample.Node, Sensor: sample.Sensor, Quantity: sample.Name}
	beyond := isBelow(rule, value) || isAbove(rule, value)
	c := r.conditions[subject]
	if c == nil && beyond && r.isWatched(subject) {
		c = r.open(subject)
	}
	if c == nil {
		return
	}
	if !beyond && c.Fired == nil {
		delete(r.conditions, subject)
		return
	}

	waiting := c.wantsChange(rule)
	x := &c.Excursion
	if beyond && !x.Beyond {
		x.Since = sample.Time
	}
	x.Beyond = beyond
	x.Latest = sample.Time
	x.Value = value

	lag := r.View.Now.Sub(sample.Time)
	catchingUp := lag < x.lag-r.config.Slot
	if !waiting || catchingUp {
		x.held = 0
		x.lag = lag
	}
	if c.wantsChange(rule) && lag <= promptSlots*r.config.Slot+promptMargin {
		r.change(rule, c)
	}
}

// wantsChange reports whether the latest sample asks the alert to fire or to resolve.
func (c *Condition) wantsChange(rule sinkconfig.Alert) bool {
	x := c.Excursion
	if c.Fired != nil {
		return !x.Beyond
	}
	// The rule's limit may have been changed since the sample came.
	stillBeyond := isBelow(rule, x.Value) || isAbove(rule, x.Value)
	return x.Beyond && stillBeyond && x.Latest.Sub(x.Since) >= rule.For
}

func (r *round) change(rule sinkconfig.Alert, c *Condition) {
	value := c.Excursion.Value
	message := fmt.Sprintf("%s at %s is %s", c.Quantity, r.titleOf(c.Subject), number(value))
	switch {
	case c.Fired != nil:
		r.resolve(c, message)
	case isBelow(rule, value):
		r.fire(c, message+", below "+number(*rule.Below))
	default:
		r.fire(c, message+", above "+number(*rule.Above))
	}
}

func isBelow(rule sinkconfig.Alert, value float64) bool {
	return rule.Below != nil && value < *rule.Below
}

func isAbove(rule sinkconfig.Alert, value float64) bool {
	return rule.Above != nil && value > *rule.Above
}
