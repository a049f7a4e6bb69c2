// Package output passes a sink's readings on to PostgreSQL and MQTT. Each output
// reads the database from a durable cursor, which moves only when the other side
// has confirmed, so an outage loses nothing and never slows the mesh.
package output

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"

	"github.com/necorpia/necorpia/internal/sink/sinkconfig"
	"github.com/necorpia/necorpia/internal/sink/sinkstatus"
	"github.com/necorpia/necorpia/internal/sink/store"
)

const (
	// batchSize is the most readings delivered between two writes of the cursor.
	batchSize = 500
	// exchangeTimeout bounds each connection attempt and each exchange.
	exchangeTimeout = 20 * time.Second
	// closeTimeout bounds a polite disconnection, so that it cannot hold up a shutdown.
	closeTimeout = time.Second
	// The wait before connecting again doubles from firstRetry up to lastRetry.
	firstRetry = 250 * time.Millisecond
	lastRetry  = 15 * time.Second
	// batchDelay lets readings collect, so that the cursor is not written for each.
	batchDelay = 200 * time.Millisecond
)

// A connection delivers readings. After an error it is closed.
type connection interface {
	// deliver returns how many of the first records the other side has confirmed.
	deliver(ctx context.Context, records []store.Record) (int, error)
	close()
}

// An Output is one destination.
type Output struct {
	Name string
	// destination names the other side. A cursor for another one starts over.
	destination string
	connect     func(context.Context) (connection, error)
	trouble     atomic.Pointer[string]
}

// Configured returns a sink's outputs, with their credentials read.
func Configured(c *sinkconfig.Config) (outputs []*Output, err error) {
	if c.Postgres != nil {
		o, err := newPostgres(*c.Postgres)
		if err != nil {
			return nil, c.Fault("postgres", "%w", err)
		}
		outputs = append(outputs, o)
	}
	if c.MQTT != nil {
		o, err := newMQTT(*c.MQTT)
		if err != nil {
			return nil, c.Fault("mqtt", "%w", err)
		}
		outputs = append(outputs, o)
	}
	return outputs, nil
}

func (o *Output) cursor(ctx context.Context, s *store.Store) (store.Cursor, error) {
	cursor, err := s.Cursor(ctx, o.Name)
	if cursor.Destination != o.destination {
		cursor = store.Cursor{Destination: o.destination}
	}
	return cursor, err
}

// Prepare saves the cursor, so that retention spares what a new destination lacks.
func (o *Output) Prepare(ctx context.Context, s *store.Store) error {
	cursor, err := o.cursor(ctx, s)
	if err != nil {
		return err
	}
	return s.SetCursor(ctx, o.Name, cursor)
}

// Status says how far behind the output is, and why.
func (o *Output) Status(ctx context.Context, s *store.Store) sinkstatus.Output {
	status := sinkstatus.Output{Name: o.Name}
	cursor, err := o.cursor(ctx, s)
	if err == nil {
		status.Behind, err = s.Behind(ctx, cursor.Seq)
	}
	if trouble := o.trouble.Load(); trouble != nil {
		status.Error = *trouble
	} else if err != nil {
		status.Error = err.Error()
	}
	return status
}

// Run delivers until ctx ends, connecting again whenever it must.
func (o *Output) Run(ctx context.Context, s *store.Store, log zerolog.Logger) {
	for retry := firstRetry; ; retry = min(2*retry, lastRetry) {
		err := o.session(ctx, s, func() {
			retry = firstRetry
			if o.trouble.Swap(nil) != nil {
				log.Info().Str("output", o.Name).Msg("an output works again")
			}
		})
		if ctx.Err() != nil {
			return
		}
		if o.trouble.Swap(new(err.Error())) == nil {
			log.Warn().Str("output", o.Name).Err(err).Msg("an output is failing; it will catch up")
		}
		sleep(ctx, retry)
	}
}

// session connects, and delivers until an error. It calls works after each batch that
// is confirmed, and whenever it has caught up.
func (o *Output) session(ctx context.Context, s *store.Store, works func()) error {
	cursor, err := o.cursor(ctx, s)
	if err != nil {
		return err
	}
	dialing, cancel := context.WithTimeout(ctx, exchangeTimeout)
	conn, err := o.connect(dialing)
	cancel()
	if err != nil {
		return err
	}
	defer conn.close()
	for {
		grown := s.Grown()
		records, err := s.After(ctx, cursor.Seq, batchSize)
		if err != nil {
			return err
		}
		if len(records) == 0 {
			works()
			select {
			case <-ctx.Done():
			case <-grown:
				sleep(ctx, batchDelay)
			}
			continue
		}
		taken, err := conn.deliver(ctx, records)
		if taken > 0 {
			cursor.Seq = records[taken-1].Seq
			if err := s.SetCursor(context.WithoutCancel(ctx), o.Name, cursor); err != nil {
				return err
			}
		}
		if err != nil {
			return err
		}
		works()
	}
}

func sleep(ctx context.Context, d time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
}
