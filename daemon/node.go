package daemon

import (
	"context"
	"errors"
	"path/filepath"
	"sync"
	"time"

	"github.com/necorpia/necorpia/internal/config"
	"github.com/necorpia/necorpia/internal/control"
	"github.com/necorpia/necorpia/internal/metrics"
	"github.com/necorpia/necorpia/internal/nodename"
	"github.com/necorpia/necorpia/internal/sampler"
	"github.com/necorpia/necorpia/internal/spool"
	"github.com/necorpia/necorpia/sensing"
	"github.com/necorpia/necorpia/sts"
)

type node struct {
	service
	backlog *backlog
	adding  sync.Mutex // one append at a time
	sampler *sampler.Sampler

	// The loop's.
	machine     *sts.Node
	settings    sts.NodeConfig
	nameSettled bool
	nameChecked time.Duration
}

// RunNode runs a node from the configuration at path until ctx ends. SIGHUP
// reloads the configuration.
func RunNode(ctx context.Context, path string) error {
	c, keys, err := config.WithKeys(config.LoadNode(path))
	if err != nil {
		return err
	}
	n := new(node)
	defer n.close()
	if err := n.open(&c.Common, keys); err != nil {
		return err
	}
	disk, err := spool.Open(filepath.Join(c.StateDir, "spool"), c.Spool)
	if err != nil {
		return c.Fault("state_dir", "%w", err)
	}
	n.closers = append(n.closers, disk.Close)
	if damage := disk.Stats().Damage; damage.Places > 0 {
		n.log.Warn().Int("places", damage.Places).Int64("bytes", damage.Bytes).Int("kept", disk.Len()).Msg("the spool is damaged; every intact reading is kept")
	}
	n.backlog, n.sampler = newBacklog(disk), sampler.New(c.Sampling, n.log)
	n.settings = sts.NodeConfig{Boot: bootID(), Spool: n.backlog, Random: newRandom()}
	n.adopt(c, keys)
	if n.machine, err = sts.NewNode(n.settings); err != nil {
		return err
	}
	if err := n.listen(ctx); err != nil {
		return err
	}
	n.serve(ctx, role{
		machine: n, control: control.Handler{Node: n.status, Intake: n}, http: metrics.Node(n.status),
		workers: []func(context.Context){func(ctx context.Context) { n.sampler.Run(ctx, n.submit) }},
		reload: func() (*config.Common, config.Keys, func() error, error) {
			c, keys, err := config.WithKeys(config.LoadNode(path))
			if err != nil {
				return nil, keys, nil, err
			}
			return &c.Common, keys, func() error {
				n.adopt(c, keys)
				n.sampler.Reconfigure(c.Sampling)
				return n.machine.Reconfigure(n.settings)
			}, nil
		},
	})
	return nil
}

func (n *node) adopt(c *config.Node, keys config.Keys) {
	n.settings.Keys, n.settings.AirtimeShare = keys.Network, c.AirtimeShare
	if c.Name != nil {
		n.settings.Name, n.nameSettled = *c.Name, true
	} else {
		n.settings.Name, n.nameSettled = nodename.Default(n.first.Link.Interface)
	}
}

func (n *node) receive(now time.Duration, datagram []byte) { n.machine.Receive(now, datagram) }

func (n *node) due(now time.Duration) ([][]byte, time.Duration) {
	if !n.nameSettled && now-n.nameChecked > time.Second {
		n.settings.Name, n.nameSettled = nodename.Default(n.first.Link.Interface)
		n.nameChecked, _ = now, n.machine.Reconfigure(n.settings) // only the name differs
	}
	n.machine.SetPosition(n.sampler.Position())
	n.sampler.SetWish(n.machine.Sensing())
	return n.machine.Due(now)
}

func (n *node) status(ctx context.Context) (status control.NodeStatus, err error) {
	err = n.call(ctx, func() {
		status.Name, status.NodeStatus, status.Daemon = n.settings.Name, n.machine.Status(uptime()), n.describe()
	})
	status.Spool, status.Status = n.backlog.Stats(), n.sampler.Status()
	return status, err
}

// Accept implements control.Intake.
func (n *node) Accept(ctx context.Context, items []control.Item, watcher *control.Watcher) ([]control.Result, error) {
	results, arrivals := make([]control.Result, len(items)), make([]*arrival, len(items))
	var stamped []*arrival
	err := n.call(ctx, func() {
		for i, item := range items {
			entry, id, err := n.machine.Stamp(uptime(), time.Now(), n.complete(item.Reading))
			if err != nil {
				results[i] = control.Result{Tag: item.Tag, Outcome: control.Refused, Reason: err.Error()}
				continue
			}
			results[i] = control.Result{Tag: item.Tag, Outcome: control.Accepted, ID: id}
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
			results[i] = control.Result{Tag: items[i].Tag, Outcome: control.Full, Reason: a.err.Error()}
		}
	}
	_ = n.call(ctx, func() {}) // wakes the loop; the readings are safe even if it has stopped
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

// Forget implements control.Intake.
func (n *node) Forget(watcher *control.Watcher) { n.backlog.forget(watcher) }

func (n *node) submit(ctx context.Context, readings []sensing.Reading) error {
	items := make([]control.Item, len(readings))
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
