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
	"github.com/necorpia/necorpia/internal/host/httpserve"
	"github.com/necorpia/necorpia/internal/host/metrics"
	"github.com/necorpia/necorpia/internal/node/intake"
	"github.com/necorpia/necorpia/internal/node/nodeconfig"
	"github.com/necorpia/necorpia/internal/node/nodename"
	"github.com/necorpia/necorpia/internal/node/nodestatus"
	"github.com/necorpia/necorpia/internal/node/sampler"
	"github.com/necorpia/necorpia/internal/node/spool"
	"github.com/necorpia/necorpia/internal/stsprivate"
	"github.com/necorpia/necorpia/sts"
)

// nameRetry is how often a node looks again for the hardware behind its default name.
const nameRetry = time.Second

type node struct {
	service.Service
	configPath string
	device     string // the interface, as at the start
	backlog    *backlog
	adding     sync.Mutex // one append at a time
	sampler    *sampler.Sampler

	// Only the event loop touches these.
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
	n := &node{configPath: path, device: c.Link.Interface}
	defer n.Close()
	if err := n.Open(&c.Common, keys); err != nil {
		return err
	}
	if err := n.openSpool(c); err != nil {
		return err
	}
	n.sampler = sampler.New(c.Sampling, n.Log)
	n.settings = sts.NodeConfig{Boot: service.BootID(), Spool: n.backlog, Random: service.NewRandom()}
	n.updateSettings(c, keys)
	n.machine, err = sts.NewNode(n.settings)
	if err != nil {
		return err
	}
	if err := n.Listen(ctx); err != nil {
		return err
	}
	n.Serve(ctx, service.Role{
		Machine: n,
		Control: control.Handler{
			Side:   control.Node,
			Status: func(ctx context.Context) (any, error) { return n.status(ctx) },
			Send:   intake.Handler(n),
			Watch:  n.watch,
		},
		HTTP:    n.serveHTTP,
		Reload:  n.reload,
		Workers: []func(context.Context){n.sample},
	})
	return nil
}

func (n *node) openSpool(c *nodeconfig.Config) error {
	disk, err := spool.Open(filepath.Join(c.StateDir, "spool"), c.Spool)
	if err != nil {
		return c.Fault("state_dir", "%w", err)
	}
	n.Own(disk.Close)
	if damage := disk.Stats().Damage; damage.Places > 0 {
		n.Log.Warn().Int("places", damage.Places).Int64("bytes", damage.Bytes).Int("kept", disk.Len()).
			Msg("the spool is damaged; every intact reading is kept")
	}
	n.backlog = newBacklog(disk)
	return nil
}

func (n *node) serveHTTP(ctx context.Context, port *httpserve.Server) {
	port.ServePages(ctx, metrics.Pages(n.status))
}

func (n *node) sample(ctx context.Context) { n.sampler.Run(ctx, n.submit) }

func (n *node) reload() (service.Update, error) {
	c, keys, err := nodeconfig.LoadWithKeys(n.configPath)
	if err != nil {
		return service.Update{}, err
	}
	apply := func() error {
		n.updateSettings(c, keys)
		n.sampler.Reconfigure(c.Sampling)
		return n.machine.Reconfigure(n.settings)
	}
	return service.Update{Config: &c.Common, Keys: keys, Apply: apply}, nil
}

// updateSettings takes from a configuration what the state machine needs.
func (n *node) updateSettings(c *nodeconfig.Config, keys config.Keys) {
	n.settings.Keys = keys.Network
	n.settings.AirtimeShare = c.AirtimeShare
	if c.Name == nil {
		n.settings.Name, n.nameSettled = nodename.Default(n.device)
		return
	}
	n.settings.Name = *c.Name
	n.nameSettled = true
}

// Receive implements service.Machine.
func (n *node) Receive(now time.Duration, datagram []byte) { n.machine.Receive(now, datagram) }

// Due implements service.Machine. The node's position and the sink's request to
// the sensors cross between the sampler and the state machine here.
func (n *node) Due(now time.Duration) ([][]byte, time.Duration) {
	n.settleName(now)
	n.machine.SetPosition(n.sampler.Position())
	n.sampler.SetWish(n.machine.Sensing())
	return n.machine.Due(now)
}

// settleName renews a default name that was made before the interface appeared.
func (n *node) settleName(now time.Duration) {
	if n.nameSettled || now-n.nameChecked <= nameRetry {
		return
	}
	n.nameChecked = now
	n.settings.Name, n.nameSettled = nodename.Default(n.device)
	_ = n.machine.Reconfigure(n.settings) // it cannot fail, since only the name differs
}

func (n *node) status(ctx context.Context) (nodestatus.Report, error) {
	var report nodestatus.Report
	err := n.Call(ctx, func() {
		report.Name = n.settings.Name
		report.NodeStatus = n.machine.Status(service.Uptime())
		report.Daemon = n.Describe()
	})
	report.Spool = n.backlog.Stats()
	if fault := n.backlog.Fault(); fault != nil {
		report.DiskError = fault.Error()
	}
	report.Status = n.sampler.Status()
	return report, err
}

func (n *node) watch(ctx context.Context) (any, error) {
	report, err := n.status(ctx)
	if err != nil {
		return nil, err
	}
	watched := nodestatus.Watched{Report: report}
	err = n.Call(ctx, func() { watched.Probed = stsprivate.OfNode(n.machine).Watch(service.Uptime()) })
	return watched, err
}
