package sink

import (
	"context"
	"sync"
	"time"

	"github.com/rs/zerolog"

	"github.com/necorpia/necorpia/internal/host/control"
	"github.com/necorpia/necorpia/internal/sink/output"
	"github.com/necorpia/necorpia/internal/sink/sinkconfig"
	"github.com/necorpia/necorpia/internal/sink/sinkstatus"
	"github.com/necorpia/necorpia/internal/sink/store"
)

// storage is where a sink's readings go: the database, and the outputs that read it.
type storage struct {
	database  *store.Store
	outputs   []*output.Output
	retention time.Duration
	log       zerolog.Logger
}

// openStorage reads the outputs' credentials and opens the database, which the
// caller closes.
func openStorage(c *sinkconfig.Config, log zerolog.Logger) (*storage, error) {
	outputs, err := output.Configured(c)
	if err != nil {
		return nil, err
	}
	database, err := store.Open(c.StateDir)
	if err != nil {
		return nil, c.Fault("state_dir", "%w", err)
	}
	if folder := database.Orphaned(); folder != "" {
		log.Warn().Str("folder", folder).Msg("the database is gone, so a new one is begun; " +
			"the old one's last readings are in this folder, and come back if its file is put beside them")
	}
	return &storage{database: database, outputs: outputs, retention: c.Retention, log: log}, nil
}

// run feeds the outputs and maintains the database until ctx ends.
func (s *storage) run(ctx context.Context) {
	var running sync.WaitGroup
	var names []string
	retention := s.retention
	for _, o := range s.outputs {
		names = append(names, o.Name)
		if err := o.Prepare(ctx, s.database); err != nil && retention > 0 {
			// The saved cursor may still be another destination's, and would let
			// retention delete what this one lacks.
			retention = 0
			s.log.Warn().Str("output", o.Name).Err(err).
				Msg("retention is off until the next start, since an output's cursor could not be saved")
		}
		running.Go(func() { o.Run(ctx, s.database, s.log) })
	}
	s.database.Maintain(ctx, retention, names, s.log)
	running.Wait()
}

func (s *storage) setNodes(nodes sinkconfig.Nodes) {
	for _, o := range s.outputs {
		o.SetNodes(nodes)
	}
}

func (s *storage) resend(ctx context.Context, request control.Resend) (behind int64, err error) {
	o, err := output.Named(s.outputs, request.Output)
	if err != nil {
		return 0, err
	}
	return o.Resend(ctx, s.database, request.From)
}

func (s *storage) status(ctx context.Context) (sinkstatus.Storage, error) {
	status := sinkstatus.Storage{
		DiskBytes: s.database.Size(),
		Outputs:   []sinkstatus.Output{}, // JSON shows a list even if there are none
	}
	for _, o := range s.outputs {
		status.Outputs = append(status.Outputs, o.Status(ctx, s.database))
	}
	var err error
	status.Readings, err = s.database.Count(ctx)
	return status, err
}
