package daemon

import (
	"context"
	"net/http"
	"time"

	"github.com/rs/zerolog"

	"github.com/necorpia/necorpia/internal/config"
	"github.com/necorpia/necorpia/internal/control"
	"github.com/necorpia/necorpia/sensing"
	"github.com/necorpia/necorpia/sts"
)

const commitRetry = time.Second

// An Archive is where a sink's readings go. It is handed in, so that a node
// links no database.
type Archive interface {
	// Store returns nil once all the readings are on disk for good.
	Store(ctx context.Context, readings []sensing.Reading) error
	// Run does the archive's background work until ctx ends.
	Run(ctx context.Context)
	// Status describes the archive.
	Status(ctx context.Context) (control.Archive, error)
	// Handler returns the sink's HTTP routes.
	Handler(status func(context.Context) (control.SinkStatus, error)) http.Handler
	Close() error
}

type sink struct {
	service
	archive Archive
	batches chan []sensing.Reading

	// The loop's.
	machine    *sts.Sink
	committing bool
	storeError string
}

// RunSink runs a sink from the configuration at path until ctx ends. SIGHUP
// reloads the configuration. open is called once the state folder is the sink's.
func RunSink(ctx context.Context, path string, open func(*config.Sink, zerolog.Logger) (Archive, error)) error {
	c, keys, err := config.WithKeys(config.LoadSink(path))
	if err != nil {
		return err
	}
	s := &sink{batches: make(chan []sensing.Reading, 1)}
	defer s.close()
	if err := s.open(&c.Common, keys); err != nil {
		return err
	}
	if s.archive, err = open(c, s.log); err != nil {
		return err
	}
	s.closers = append(s.closers, s.archive.Close)
	if s.machine, err = sts.NewSink(sinkSettings(c, keys)); err != nil {
		return err
	}
	if err := s.listen(ctx); err != nil {
		return err
	}
	s.serve(ctx, role{
		machine: s, control: control.Handler{Sink: s.status}, http: s.archive.Handler(s.status),
		workers: []func(context.Context){s.commit, s.archive.Run},
		reload: func() (*config.Common, config.Keys, func() error, error) {
			c, keys, err := config.WithKeys(config.LoadSink(path))
			if err != nil {
				return nil, keys, nil, err
			}
			return &c.Common, keys, func() error { return s.machine.Reconfigure(sinkSettings(c, keys)) }, nil
		},
	})
	return nil
}

func sinkSettings(c *config.Sink, keys config.Keys) sts.SinkConfig {
	return sts.SinkConfig{
		Keys: keys.Network, SigningKey: keys.Signing, Slot: c.Slot, Forwarding: c.Forwarding, Area: c.Area, Sensing: c.Sensing,
		BufferRows: c.BufferRows, AirtimeShare: c.AirtimeShare, Random: newRandom(), Stopwatch: uptime,
	}
}

func (s *sink) receive(now time.Duration, datagram []byte) { s.machine.Receive(now, datagram) }

// due hands the committer all that has been decoded while it was busy.
func (s *sink) due(now time.Duration) ([][]byte, time.Duration) {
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
		for err := s.archive.Store(ctx, batch); err != nil; err = s.archive.Store(ctx, batch) {
			if ctx.Err() != nil || s.call(ctx, func() { s.noteStoreError(err.Error()) }) != nil {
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
		_ = s.call(ctx, func() { // without receipts, sources send again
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
		s.log.Info().Msg("storing readings again")
	default:
		s.log.Error().Str("cause", cause).Msg("cannot store readings, so nodes keep theirs; trying again each second")
	}
	s.storeError = cause
}

func (s *sink) status(ctx context.Context) (status control.SinkStatus, err error) {
	if status.Archive, err = s.archive.Status(ctx); err != nil {
		return status, err
	}
	err = s.call(ctx, func() {
		status.SinkStatus, status.Daemon, status.StoreError = s.machine.Status(uptime()), s.describe(), s.storeError
	})
	return status, err
}
