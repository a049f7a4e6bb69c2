// Package archive joins a sink's database to its page and its outputs.
package archive

import (
	"context"
	"net/http"
	"sync"
	"time"

	"github.com/rs/zerolog"

	"github.com/necorpia/necorpia/internal/host/config"
	"github.com/necorpia/necorpia/internal/host/control"
	"github.com/necorpia/necorpia/internal/sink/output"
	"github.com/necorpia/necorpia/internal/sink/store"
	"github.com/necorpia/necorpia/internal/sink/web"
	"github.com/necorpia/necorpia/sensing"
)

// An Archive is where a sink's readings go.
type Archive struct {
	store     *store.Store
	outputs   []*output.Output
	retention time.Duration
	log       zerolog.Logger
}

// Open opens the database, and reads the outputs' credentials.
func Open(c *config.Sink, log zerolog.Logger) (*Archive, error) {
	outputs, err := output.Configured(c)
	if err != nil {
		return nil, err
	}
	database, err := store.Open(c.StateDir)
	if err != nil {
		return nil, c.Fault("state_dir", "%w", err)
	}
	return &Archive{database, outputs, c.Retention, log}, nil
}

// Store commits the readings that are new.
func (a *Archive) Store(ctx context.Context, readings []sensing.Reading) error {
	_, err := a.store.Insert(ctx, readings)
	return err
}

// Run feeds the outputs and maintains the database until ctx ends.
func (a *Archive) Run(ctx context.Context) {
	var running sync.WaitGroup
	var names []string
	for _, o := range a.outputs {
		names = append(names, o.Name)
		if err := o.Prepare(ctx, a.store); err != nil && a.retention > 0 {
			a.retention = 0 // its cursor may still be another destination's
			a.log.Warn().Str("output", o.Name).Err(err).Msg("retention is off until the next start, since an output's cursor could not be saved")
		}
		running.Go(func() { o.Run(ctx, a.store, a.log) })
	}
	a.store.Maintain(ctx, a.retention, names, a.log)
	running.Wait()
}

// Status describes the database and the outputs.
func (a *Archive) Status(ctx context.Context) (status control.Archive, err error) {
	status.DiskBytes, status.Outputs = a.store.Size(), []control.Output{}
	for _, o := range a.outputs {
		status.Outputs = append(status.Outputs, o.Status(ctx, a.store))
	}
	status.Readings, err = a.store.Count(ctx)
	return status, err
}

// Handler returns the page and the API.
func (a *Archive) Handler(status func(context.Context) (control.SinkStatus, error)) http.Handler {
	return web.Handler(a.store, status)
}

// Close closes the database.
func (a *Archive) Close() error { return a.store.Close() }
