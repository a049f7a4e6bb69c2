package node

import (
	"context"
	"errors"
	"time"

	"github.com/necorpia/necorpia/daemon/internal/service"
	"github.com/necorpia/necorpia/internal/node/intake"
	"github.com/necorpia/necorpia/sensing"
)

// positionAge is how far from now a reading's time may be for the node's present
// position to be the reading's too.
const positionAge = time.Minute

// Accept implements intake.Node. Readings are stamped on the event loop, and
// written to disk beside it.
func (n *node) Accept(ctx context.Context, items []intake.Item, watcher *intake.Watcher) ([]intake.Result, error) {
	results := make([]intake.Result, len(items))
	arrivals := make([]*arrival, len(items)) // nil for a refused item
	var stamped []*arrival
	err := n.Call(ctx, func() {
		for i, item := range items {
			entry, id, err := n.machine.Stamp(service.Uptime(), time.Now(), n.complete(item.Reading))
			if err != nil {
				results[i] = intake.Result{Tag: item.Tag, Outcome: intake.Refused, Reason: err.Error()}
				continue
			}
			results[i] = intake.Result{Tag: item.Tag, Outcome: intake.Accepted, ID: id}
			arrivals[i] = &arrival{entry: entry, watch: watch{watcher: watcher, tag: item.Tag}}
			stamped = append(stamped, arrivals[i])
		}
	})
	if err != nil || len(stamped) == 0 {
		return results, err
	}
	n.adding.Lock()
	n.backlog.add(stamped)
	n.adding.Unlock()
	for i, a := range arrivals {
		if a != nil && a.err != nil {
			results[i] = intake.Result{Tag: items[i].Tag, Outcome: intake.Full, Reason: a.err.Error()}
		}
	}
	// This wakes the loop. The readings are safe even if it has stopped.
	_ = n.Call(ctx, func() {})
	return results, nil
}

// complete gives a reading the node's name, and its position if it is of here and now.
func (n *node) complete(r sensing.Reading) sensing.Reading {
	if r.Node != "" {
		return r
	}
	r.Node = n.settings.Name
	current := r.Time.IsZero() || time.Since(r.Time).Abs() < positionAge
	if r.Position == nil && current {
		r.Position = n.sampler.Position()
	}
	return r
}

// Forget implements intake.Node.
func (n *node) Forget(watcher *intake.Watcher) { n.backlog.forget(watcher) }

// submit takes the sensors' readings, and returns the cause of the first refusal.
func (n *node) submit(ctx context.Context, readings []sensing.Reading) error {
	items := make([]intake.Item, len(readings))
	for i, r := range readings {
		items[i].Reading = r
	}
	results, err := n.Accept(ctx, items, nil)
	for _, result := range results {
		if result.Reason != "" {
			return errors.New(result.Reason)
		}
	}
	return err
}
