// Package sink runs a sink as necorpia-sink does: here its link, its database
// and its outputs meet the state machine of package sts.
package sink

import (
	"context"
	"time"

	"github.com/necorpia/necorpia/daemon/internal/service"
	"github.com/necorpia/necorpia/internal/dating"
	"github.com/necorpia/necorpia/internal/host/config"
	"github.com/necorpia/necorpia/internal/host/control"
	"github.com/necorpia/necorpia/internal/host/httpserve"
	"github.com/necorpia/necorpia/internal/sink/monitor"
	"github.com/necorpia/necorpia/internal/sink/sinkconfig"
	"github.com/necorpia/necorpia/internal/sink/sinkstatus"
	"github.com/necorpia/necorpia/internal/sink/web"
	"github.com/necorpia/necorpia/internal/stsprivate"
	"github.com/necorpia/necorpia/sensing"
	"github.com/necorpia/necorpia/sts"
)

// commitRetry is the pause after the database has refused a batch.
const commitRetry = time.Second

type sink struct {
	service.Service
	timekeeper
	configPath string
	storage    *storage
	monitor    *monitor.Monitor
	// batches goes from the event loop to the committer. At most one is under way.
	batches chan []dating.Arrival

	// Only the event loop touches these.
	machine    *sts.Sink
	committing bool
	storeError string
}

// Run runs a sink from the configuration at path until ctx ends. SIGHUP
// reloads the configuration.
func Run(ctx context.Context, path string) error {
	c, keys, err := sinkconfig.LoadWithKeys(path)
	if err != nil {
		return err
	}
	s := &sink{configPath: path, batches: make(chan []dating.Arrival, 1)}
	defer s.Close()
	if err := s.Open(&c.Common, keys); err != nil {
		return err
	}
	s.storage, err = openStorage(c, s.Log)
	if err != nil {
		return err
	}
	s.Own(s.storage.database.Close)
	if err := s.openMonitor(ctx, c); err != nil {
		return err
	}
	s.machine, err = sts.NewSink(sinkSettings(c, keys))
	if err != nil {
		return err
	}
	if err := s.startClock(ctx, c.TrustClock); err != nil {
		return err
	}
	if err := s.Listen(ctx); err != nil {
		return err
	}
	s.Serve(ctx, service.Role{
		Machine: s,
		Control: control.Handler{
			Side:   control.Sink,
			Status: func(ctx context.Context) (any, error) { return s.status(ctx) },
			Resend: s.storage.resend,
		},
		HTTP:    s.serveHTTP,
		Reload:  s.reload,
		Workers: []func(context.Context){s.commit, s.storage.run, s.watchClock, s.guardDatabase, s.checkDatabase, s.runMonitor},
	})
	return nil
}

func (s *sink) reload() (service.Update, error) {
	c, keys, err := sinkconfig.LoadWithKeys(s.configPath)
	if err != nil {
		return service.Update{}, err
	}
	site, err := monitor.Prepare(c)
	if err != nil {
		return service.Update{}, err
	}
	apply := func() error {
		if err := s.machine.Reconfigure(sinkSettings(c, keys)); err != nil {
			return err
		}
		s.storage.setNodes(c.Nodes)
		s.trusted = c.TrustClock
		s.monitor.Configure(site)
		return nil
	}
	return service.Update{Config: &c.Common, Keys: keys, Apply: apply}, nil
}

func sinkSettings(c *sinkconfig.Config, keys config.Keys) sts.SinkConfig {
	return sts.SinkConfig{
		Keys:         keys.Network,
		SigningKey:   keys.Signing,
		Slot:         c.Slot,
		Forwarding:   c.Forwarding,
		Area:         c.Area,
		Sensing:      c.Sensing,
		BufferRows:   c.BufferRows,
		AirtimeShare: c.AirtimeShare,
		Random:       service.NewRandom(),
		Stopwatch:    service.Uptime,
	}
}

// Receive implements service.Machine.
func (s *sink) Receive(now time.Duration, datagram []byte) { s.machine.Receive(now, datagram) }

// Due implements service.Machine. It hands the committer all that has been
// decoded while that was busy.
func (s *sink) Due(now time.Duration) ([][]byte, time.Duration) {
	send, next := s.machine.Due(now, s.clock.Wall(now))
	if s.committing {
		return send, next
	}
	batch := stsprivate.OfSink(s.machine).TakeArrivals()
	if len(batch) > 0 {
		s.committing = true
		s.batches <- batch
	}
	return send, next
}

// commit stores each batch, however long that takes, and only then allows its receipts.
func (s *sink) commit(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case batch := <-s.batches:
			if !s.insert(ctx, batch) {
				return
			}
			s.allowReceipts(ctx, batch)
		}
	}
}

// insert tries until the batch is on disk, and returns false if ctx ends first.
func (s *sink) insert(ctx context.Context, batch []dating.Arrival) bool {
	for {
		now := service.Uptime()
		for i := range batch {
			batch[i].Uptime = now
		}
		_, cause := s.storage.database.InsertArrivals(ctx, batch)
		if cause == nil {
			return true
		}
		if ctx.Err() != nil {
			return false
		}
		if err := s.Call(ctx, func() { s.noteStoreError(cause.Error()) }); err != nil {
			return false
		}
		select {
		case <-ctx.Done():
		case <-time.After(commitRetry):
		}
	}
}

func (s *sink) allowReceipts(ctx context.Context, batch []dating.Arrival) {
	ids := make([]sensing.ID, len(batch))
	for i, r := range batch {
		ids[i] = r.ID
	}
	// If the loop has stopped, no receipts go out, and the sources send again.
	_ = s.Call(ctx, func() {
		s.machine.Stored(ids)
		s.noteStoreError("")
		s.committing = false
	})
}

// noteStoreError records why readings cannot be stored, or "", and logs each change.
func (s *sink) noteStoreError(cause string) {
	if cause == s.storeError {
		return
	}
	s.storeError = cause
	if cause == "" {
		s.Log.Info().Msg("storing readings again")
	} else {
		s.Log.Error().Str("cause", cause).Msg("cannot store readings, so nodes keep theirs; trying again each second")
	}
}

func (s *sink) serveHTTP(ctx context.Context, port *httpserve.Server) {
	web.Serve(ctx, port, web.Handler(s.storage.database, s.status, s.monitor.View))
}

func (s *sink) status(ctx context.Context) (sinkstatus.Report, error) {
	stored, readErr := s.storage.status(ctx)
	report := sinkstatus.Report{Storage: stored}
	err := s.Call(ctx, func() {
		report.SinkStatus = s.machine.Status(service.Uptime())
		report.Daemon = s.Describe()
		report.Clock = sinkstatus.DescribeClock(s.clock, service.Uptime())
		report.StoreError = s.storeError
	})
	if readErr != nil && report.StoreError == "" {
		report.StoreError = readErr.Error()
	}
	s.monitor.Complete(&report)
	return report, err
}
