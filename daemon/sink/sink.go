// Package sink runs a sink as necorpia-sink does: here its link, its database
// and its outputs meet the state machine of package sts.
package sink

import (
	"context"
	"time"

	"github.com/necorpia/necorpia/daemon/internal/service"
	"github.com/necorpia/necorpia/internal/host/config"
	"github.com/necorpia/necorpia/internal/host/control"
	"github.com/necorpia/necorpia/internal/sink/sinkconfig"
	"github.com/necorpia/necorpia/internal/sink/sinkstatus"
	"github.com/necorpia/necorpia/internal/sink/web"
	"github.com/necorpia/necorpia/sensing"
	"github.com/necorpia/necorpia/sts"
)

const commitRetry = time.Second

type sink struct {
	service.Service
	storage *storage
	batches chan []sensing.Reading

	// The loop's.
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
	s := &sink{batches: make(chan []sensing.Reading, 1)}
	defer s.Close()
	if err := s.Open(&c.Common, keys); err != nil {
		return err
	}
	if s.storage, err = openStorage(c, s.Log); err != nil {
		return err
	}
	s.Own(s.storage.database.Close)
	if s.machine, err = sts.NewSink(sinkSettings(c, keys)); err != nil {
		return err
	}
	if err := s.Listen(ctx); err != nil {
		return err
	}
	s.Serve(ctx, service.Role{
		Machine: s, Control: control.Handler{Side: control.Sink, Status: func(ctx context.Context) (any, error) { return s.status(ctx) }}, HTTP: web.Handler(s.storage.database, s.status),
		Workers: []func(context.Context){s.commit, s.storage.run},
		Reload: func() (*config.Common, config.Keys, func() error, error) {
			c, keys, err := sinkconfig.LoadWithKeys(path)
			if err != nil {
				return nil, keys, nil, err
			}
			return &c.Common, keys, func() error { return s.machine.Reconfigure(sinkSettings(c, keys)) }, nil
		},
	})
	return nil
}

func sinkSettings(c *sinkconfig.Config, keys config.Keys) sts.SinkConfig {
	return sts.SinkConfig{
		Keys: keys.Network, SigningKey: keys.Signing, Slot: c.Slot, Forwarding: c.Forwarding, Area: c.Area, Sensing: c.Sensing,
		BufferRows: c.BufferRows, AirtimeShare: c.AirtimeShare, Random: service.NewRandom(), Stopwatch: service.Uptime,
	}
}

func (s *sink) Receive(now time.Duration, datagram []byte) { s.machine.Receive(now, datagram) }

// Due hands the committer all that has been decoded while it was busy.
func (s *sink) Due(now time.Duration) ([][]byte, time.Duration) {
	send, next := s.machine.Due(now, time.Now())
	if !s.committing {
		if batch := s.machine.Take(); len(batch) > 0 {
			s.committing = true
			s.batches <- batch
		}
	}
	return send, next
}

// commit stores each batch, however long that takes, and only then allows its receipts.
func (s *sink) commit(ctx context.Context) {
	for {
		var batch []sensing.Reading
		select {
		case <-ctx.Done():
			return
		case batch = <-s.batches:
		}
		for _, err := s.storage.database.Insert(ctx, batch); err != nil; _, err = s.storage.database.Insert(ctx, batch) {
			if ctx.Err() != nil || s.Call(ctx, func() { s.noteStoreError(err.Error()) }) != nil {
				return
			}
			select {
			case <-ctx.Done():
			case <-time.After(commitRetry):
			}
		}
		ids := make([]sensing.ID, len(batch))
		for i, r := range batch {
			ids[i] = r.ID
		}
		_ = s.Call(ctx, func() { // without receipts, sources send again
			s.machine.Stored(ids)
			s.noteStoreError("")
			s.committing = false
		})
	}
}

func (s *sink) noteStoreError(cause string) {
	switch cause {
	case s.storeError:
	case "":
		s.Log.Info().Msg("storing readings again")
	default:
		s.Log.Error().Str("cause", cause).Msg("cannot store readings, so nodes keep theirs; trying again each second")
	}
	s.storeError = cause
}

func (s *sink) status(ctx context.Context) (status sinkstatus.Report, err error) {
	if status.Storage, err = s.storage.status(ctx); err != nil {
		return status, err
	}
	err = s.Call(ctx, func() {
		status.SinkStatus, status.Daemon, status.StoreError = s.machine.Status(service.Uptime()), s.Describe(), s.storeError
	})
	return status, err
}
