package node

import (
	"context"
	"errors"
	"time"

	"github.com/necorpia/necorpia/daemon/internal/service"
	"github.com/necorpia/necorpia/internal/node/intake"
	"github.com/necorpia/necorpia/sensing"
)

// Accept implements intake.Node.
func (n *node) Accept(ctx context.Context, items []intake.Item, watcher *intake.Watcher) ([]intake.Result, error) {
	results, arrivals := make([]intake.Result, len(items)), make([]*arrival, len(items))
	var stamped []*arrival
	err := n.Call(ctx, func() {
		for i, item := range items {
			entry, id, err := n.machine.Stamp(service.Uptime(), time.Now(), n.complete(item.Reading))
			if err != nil {
				results[i] = intake.Result{Tag: item.Tag, Outcome: intake.Refused, Reason: err.Error()}
				continue
			}
			results[i] = intake.Result{Tag: item.Tag, Outcome: intake.Accepted, ID: id}
			arrivals[i] = &arrival{entry: entry, watch: watch{watcher, item.Tag}}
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
	_ = n.Call(ctx, func() {}) // wakes the loop; the readings are safe even if it has stopped
	return results, nil
}

// complete gives a reading the node's name, and its position if it is of here and now.
func (n *node) complete(r sensing.Reading) sensing.Reading {
	if r.Node != "" {
		return r
	}
	current := r.Time.IsZero() || time.Since(r.Time).Abs() < time.Minute
	if r.Node = n.settings.Name; r.Position == nil && current {
		r.Position = n.sampler.Position()
	}
	return r
}

// Forget implements intake.Node.
func (n *node) Forget(watcher *intake.Watcher) { n.backlog.forget(watcher) }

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
