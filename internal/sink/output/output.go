// Package output passes a sink's readings on to PostgreSQL and MQTT. Each output
// reads the database from a durable cursor, which moves only when the other side
// has confirmed, so an outage loses nothing and never slows the mesh.
package output

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"

	"github.com/necorpia/necorpia/internal/sink/sinkconfig"
	"github.com/necorpia/necorpia/internal/sink/sinkstatus"
	"github.com/necorpia/necorpia/internal/sink/store"
)

const (
	// exchangeTimeout bounds each connection attempt and each exchange.
	exchangeTimeout = 20 * time.Second
	// closeTimeout bounds a polite disconnection, so that it cannot hold up a shutdown.
	closeTimeout = time.Second
	// The wait before connecting again doubles from firstRetry up to lastRetry.
	firstRetry = 250 * time.Millisecond
	lastRetry  = 15 * time.Second
)

// notConnected is an output's trouble until its first attempt has ended.
const notConnected = "not connected yet"

// An Output is one destination. Its methods may be called while it runs.
type Output struct {
	Name string
	// destination names the other side. A cursor for another one starts over, unless
	// continues says that it goes on here.
	destination string
	continues   func(destination string) bool
	connect     func(context.Context, *store.Store) (connection, error)
	home        *homeAssistant // nil unless it is wanted

	trouble     atomic.Pointer[string]
	uncorrected atomic.Pointer[string] // why corrected times cannot be passed on
	wake        chan struct{}
	judge       *judge // only Run touches it

	moving  sync.Mutex // held while the cursor is written
	rewinds int        // counts the calls of Resend
}

func newOutput(name, destination string) *Output {
	o := &Output{
		Name:        name,
		destination: destination,
		continues:   func(other string) bool { return other == destination },
		wake:        make(chan struct{}, 1),
		judge:       newJudge(),
	}
	o.trouble.Store(new(notConnected))
	return o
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
		o.SetNodes(c.Nodes)
		outputs = append(outputs, o)
	}
	return outputs, nil
}

// Named returns the output of that name.
func Named(outputs []*Output, name string) (*Output, error) {
	for _, o := range outputs {
		if o.Name == name {
			return o, nil
		}
	}
	return nil, fmt.Errorf("the sink has no output %q; add a [%s] section, and restart it", name, name)
}

// SetNodes tells the output what the operator says of the nodes.
func (o *Output) SetNodes(nodes sinkconfig.Nodes) {
	if o.home != nil {
		o.home.assistant.SetNodes(nodes)
		o.home.resubscribe.Store(true)
		o.wakeUp()
	}
}

func (o *Output) wakeUp() {
	select {
	case o.wake <- struct{}{}:
	default:
	}
}

func (o *Output) storedCursor(ctx context.Context, s *store.Store) (store.Cursor, error) {
	cursor, err := s.Cursor(ctx, o.Name)
	if !o.continues(cursor.Destination) {
		cursor = store.Cursor{}
	}
	cursor.Destination = o.destination
	return cursor, err
}

// Prepare saves the cursor, so that retention spares what a new destination lacks.
func (o *Output) Prepare(ctx context.Context, s *store.Store) error {
	o.moving.Lock()
	defer o.moving.Unlock()
	cursor, err := o.storedCursor(ctx, s)
	if err != nil {
		return err
	}
	return s.SetCursor(ctx, o.Name, cursor)
}

// Resend moves the cursor back, so that every reading dated from a time on is sent
// again; the zero time means all. It returns how far behind the output then is.
func (o *Output) Resend(ctx context.Context, s *store.Store, from time.Time) (behind int64, err error) {
	first, err := s.FirstArrival(ctx, from)
	if err != nil {
		return 0, err
	}
	o.moving.Lock()
	defer o.moving.Unlock()
	cursor, err := o.storedCursor(ctx, s)
	if err != nil {
		return 0, err
	}
	cursor.Seq = min(cursor.Seq, first-1)
	// What is still refused will be counted anew.
	cursor.Skipped = 0
	cursor.LastSkipped = ""
	if err := s.SetCursor(ctx, o.Name, cursor); err != nil {
		return 0, err
	}
	o.rewinds++
	o.wakeUp()
	return s.Behind(ctx, cursor.Seq)
}

// Status says how far behind the output is, and why.
func (o *Output) Status(ctx context.Context, s *store.Store) sinkstatus.Output {
	cursor, err := o.storedCursor(ctx, s)
	status := sinkstatus.Output{Name: o.Name, Skipped: cursor.Skipped, LastSkipped: cursor.LastSkipped, Warning: o.warning()}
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

// warning returns what is amiss although readings go through, or "".
func (o *Output) warning() string {
	if cause := o.uncorrected.Load(); cause != nil {
		return *cause
	}
	if o.home == nil {
		return ""
	}
	if warning := o.home.warning.Load(); warning != nil {
		return warning.text
	}
	return ""
}

// Run delivers until ctx ends, connecting again whenever it must.
func (o *Output) Run(ctx context.Context, s *store.Store, log zerolog.Logger) {
	log = log.With().Str("output", o.Name).Logger()
	for retry := firstRetry; ; retry = min(2*retry, lastRetry) {
		progressed, err := o.runSession(ctx, s, log)
		if ctx.Err() != nil {
			return
		}
		if progressed {
			retry = firstRetry
		}
		o.noteFailing(log, err)
		sleep(ctx, retry)
	}
}

// runSession connects, and delivers until an error.
func (o *Output) runSession(ctx context.Context, s *store.Store, log zerolog.Logger) (progressed bool, err error) {
	dialing, cancel := context.WithTimeout(ctx, exchangeTimeout)
	conn, err := o.connect(dialing, s)
	cancel()
	if err != nil {
		if o.home != nil {
			o.home.outage = true
		}
		return false, err
	}
	defer conn.close()
	defer func() { o.judge.disconnected() }()
	current := session{Output: o, store: s, log: log, conn: conn}
	err = current.run(ctx)
	return current.progressed, err
}

func (o *Output) noteWorking(log zerolog.Logger) {
	if before := o.trouble.Swap(nil); before != nil && *before != notConnected {
		log.Info().Msg("an output works again")
	}
}

func (o *Output) noteFailing(log zerolog.Logger, cause error) {
	if before := o.trouble.Swap(new(cause.Error())); before != nil && *before != notConnected {
		return
	}
	if refused, isRefusal := errors.AsType[*refusal](cause); isRefusal && !refused.hungUp {
		log.Warn().Err(cause).Msg("an output takes no readings; they wait until the server's settings allow them")
		return
	}
	log.Warn().Err(cause).Msg("an output is failing; its readings wait in the database")
}

func sleep(ctx context.Context, d time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
}
