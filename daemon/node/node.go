// Package node runs a node as necorpiad does: here its link, its spool and its
// sensors meet the state machine of package sts.
package node

import (
	"context"
	"path/filepath"
	"sync"
	"time"

	"github.com/necorpia/necorpia/daemon/internal/service"
	"github.com/necorpia/necorpia/internal/host/config"
	"github.com/necorpia/necorpia/internal/host/control"
	"github.com/necorpia/necorpia/internal/host/metrics"
	"github.com/necorpia/necorpia/internal/node/intake"
	"github.com/necorpia/necorpia/internal/node/nodeconfig"
	"github.com/necorpia/necorpia/internal/node/nodename"
	"github.com/necorpia/necorpia/internal/node/nodestatus"
	"github.com/necorpia/necorpia/internal/node/sampler"
	"github.com/necorpia/necorpia/internal/node/spool"
	"github.com/necorpia/necorpia/sts"
)

type node struct {
	service.Service
	device  string // the interface, as at the start
	backlog *backlog
	adding  sync.Mutex // one append at a time
	sampler *sampler.Sampler

	// The loop's.
	machine     *sts.Node
	settings    sts.NodeConfig
	nameSettled bool
	nameChecked time.Duration
}

// Run runs a node from the configuration at path until ctx ends. SIGHUP
// reloads the configuration.
func Run(ctx context.Context, path string) error {
	c, keys, err := nodeconfig.LoadWithKeys(path)
	if err != nil {
		return err
	}
	n := &node{device: c.Link.Interface}
	defer n.Close()
	if err := n.Open(&c.Common, keys); err != nil {
		return err
	}
	disk, err := spool.Open(filepath.Join(c.StateDir, "spool"), c.Spool)
	if err != nil {
		return c.Fault("state_dir", "%w", err)
	}
	n.Own(disk.Close)
	if damage := disk.Stats().Damage; damage.Places > 0 {
		n.Log.Warn().Int("places", damage.Places).Int64("bytes", damage.Bytes).Int("kept", disk.Len()).Msg("the spool is damaged; every intact reading is kept")
	}
	n.backlog, n.sampler = newBacklog(disk), sampler.New(c.Sampling, n.Log)
	n.settings = sts.NodeConfig{Boot: service.BootID(), Spool: n.backlog, Random: service.NewRandom()}
	n.adopt(c, keys)
	if n.machine, err = sts.NewNode(n.settings); err != nil {
		return err
	}
	if err := n.Listen(ctx); err != nil {
		return err
	}
	n.Serve(ctx, service.Role{
		Machine: n, Control: control.Handler{Side: control.Node, Status: func(ctx context.Context) (any, error) { return n.status(ctx) }, Send: intake.Handler(n)}, HTTP: metrics.Routes(n.status),
		Workers: []func(context.Context){func(ctx context.Context) { n.sampler.Run(ctx, n.submit) }},
		Reload: func() (*config.Common, config.Keys, func() error, error) {
			c, keys, err := nodeconfig.LoadWithKeys(path)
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

func (n *node) adopt(c *nodeconfig.Config, keys config.Keys) {
	n.settings.Keys, n.settings.AirtimeShare = keys.Network, c.AirtimeShare
	if c.Name != nil {
		n.settings.Name, n.nameSettled = *c.Name, true
	} else {
		n.settings.Name, n.nameSettled = nodename.Default(n.device)
	}
}

func (n *node) Receive(now time.Duration, datagram []byte) { n.machine.Receive(now, datagram) }

func (n *node) Due(now time.Duration) ([][]byte, time.Duration) {
	if !n.nameSettled && now-n.nameChecked > time.Second {
		n.settings.Name, n.nameSettled = nodename.Default(n.device)
		n.nameChecked, _ = now, n.machine.Reconfigure(n.settings) // only the name differs
	}
	n.machine.SetPosition(n.sampler.Position())
	n.sampler.SetWish(n.machine.Sensing())
	return n.machine.Due(now)
}

func (n *node) status(ctx context.Context) (status nodestatus.Report, err error) {
	err = n.Call(ctx, func() {
		status.Name, status.NodeStatus, status.Daemon = n.settings.Name, n.machine.Status(service.Uptime()), n.Describe()
	})
	status.Spool, status.Status = n.backlog.Stats(), n.sampler.Status()
	return status, err
}
