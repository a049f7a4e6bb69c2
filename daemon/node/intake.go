package node

import (
	"context"
	"errors"
	"time"

	"github.com/necorpia/necorpia/daemon/internal/service"
	"github.com/necorpia/necorpia/internal/node/intake"
	"github.com/necorpia/necorpia/internal/node/spool"
	"github.com/necorpia/necorpia/sensing"
	"github.com/necorpia/necorpia/sts"
)

// positionAge is how far from now a reading's time may be for the node's present
// position to be the reading's too.
const positionAge = time.Minute

// Stamp implements intake.Node.
func (n *node) Stamp(ctx context.Context, items []intake.Item) error {
	return n.Call(ctx, func() {
		for i, item := range items {
			if entry, _, err := n.entryOf(item); err == nil {
				items[i].Stamp = &intake.Stamp{Payload: entry.Payload, Boot: entry.Boot, Uptime: entry.Uptime}
			}
		}
	})
}

// entryOf returns what the spool will hold of an item. It runs on the event loop.
func (n *node) entryOf(item intake.Item) (sts.Entry, sensing.ID, error) {
	if stamp := item.Stamp; stamp != nil {
		r, err := sensing.Decode(stamp.Payload)
		return sts.Entry{Payload: stamp.Payload, Boot: stamp.Boot, Uptime: stamp.Uptime}, r.ID, err
	}
	now := service.Uptime()
	age := min(item.Age, now)
	return n.machine.Stamp(now-age, time.Now().Add(-age), n.complete(item.Reading, age))
}

// Accept implements intake.Node. Readings are stamped on the event loop, and
// written to disk beside it.
func (n *node) Accept(ctx context.Context, items []intake.Item, watcher *intake.Watcher) ([]intake.Result, error) {
	results := make([]intake.Result, len(items))
	arrivals := make([]*arrival, len(items)) // nil for a refused item
	var stamped []*arrival
	err := n.Call(ctx, func() {
		for i, item := range items {
			entry, id, err := n.entryOf(item)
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
			results[i].Unwritable = !errors.Is(a.err, spool.ErrFull)
		}
	}
	// This wakes the loop. The readings are safe even if it has stopped.
	_ = n.Call(ctx, func() {})
	return results, nil
}

// complete gives a reading the node's name, and its position if it is of here and now.
func (n *node) complete(r sensing.Reading, age time.Duration) sensing.Reading {
	if r.Node != "" {
		return r
	}
	r.Node = n.settings.Name
	if !r.Time.IsZero() {
		age = time.Since(r.Time).Abs()
	}
	if r.Position == nil && age < positionAge {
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
