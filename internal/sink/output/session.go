package output

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/rs/zerolog"

	"github.com/necorpia/necorpia/internal/sink/store"
)

const (
	// batchSize is the most readings delivered between two writes of the cursor.
	batchSize = 500
	// batchDelay lets readings collect, so that the cursor is not written for each.
	batchDelay = 200 * time.Millisecond
)

// A connection delivers readings. It is closed after any error but a refusal that
// has left it open.
type connection interface {
	// deliver returns how many of the first records the other side has confirmed.
	// A *refusal is about the record after those.
	deliver(ctx context.Context, records []store.Record) (int, error)
	// canWitness reports whether, if the other side took other, the fault would lie
	// with refused. See judge.
	canWitness(refused, other store.Record) bool
	// tend checks the other side, and does what else the connection needs. It is called
	// before each batch, when the output is woken, and when its last finding asked.
	tend(ctx context.Context) (finding, error)
	close()
}

// A finding is what a connection has learned of the other side. It holds even if
// it comes with an error.
type finding struct {
	// identity, unless "", changes when what holds the readings has been replaced.
	identity string
	// missing means that what should hold them was not there.
	missing bool
	// next, unless zero, is when to call tend again.
	next time.Time
}

// A session is one connection of an output.
type session struct {
	*Output
	store *store.Store
	log   zerolog.Logger
	conn  connection
	// progressed is set once the cursor has moved, or has nowhere to move.
	progressed bool

	cursor  store.Cursor
	saved   store.Cursor
	rewinds int // the output's count when the cursor was read
	warned  string
}

// run delivers until an error.
func (s *session) run(ctx context.Context) error {
	if err := s.readCursor(ctx); err != nil {
		return err
	}
	for {
		grown := s.store.Grown()
		found, err := s.conn.tend(ctx)
		s.followTarget(found)
		s.logWarning()
		if err := errors.Join(err, s.saveCursor(ctx)); err != nil {
			return err
		}
		moreCorrections, err := s.passCorrections(ctx)
		if err != nil {
			return err
		}
		records, err := s.store.After(ctx, s.cursor.Seq, batchSize)
		if err == nil {
			err = s.deliver(ctx, records)
		}
		if err := errors.Join(err, s.saveCursor(ctx)); err != nil {
			return err
		}
		s.progressed = true
		s.noteWorking(s.log)
		if len(records) == 0 && !moreCorrections {
			s.idle(ctx, grown, found.next)
		}
	}
}

func (s *session) idle(ctx context.Context, grown <-chan struct{}, until time.Time) {
	var due <-chan time.Time
	if !until.IsZero() {
		due = time.After(time.Until(until))
	}
	select {
	case <-ctx.Done():
	case <-s.wake:
	case <-due:
	case <-grown:
		sleep(ctx, batchDelay)
	}
}

// followTarget starts over if what held the readings is gone.
func (s *session) followTarget(found finding) {
	known := s.cursor.Identity
	replaced := found.identity != "" && known != "" && found.identity != known
	if (found.missing || replaced) && s.cursor.Seq > 0 {
		s.log.Warn().Msg("an output's table is gone or has been replaced; filling it again from the oldest reading")
		s.cursor = store.Cursor{Destination: s.destination}
		s.judge = newJudge()
	}
	if found.identity != "" {
		s.cursor.Identity = found.identity
	}
}

func (s *session) logWarning() {
	warning := s.warning()
	if warning != "" && s.warned == "" {
		s.log.Warn().Str("cause", warning).Msg("an output's readings go on, but not all else")
	}
	s.warned = warning
}

// deliver moves the cursor over the records that are taken or passed.
func (s *session) deliver(ctx context.Context, records []store.Record) error {
	for len(records) > 0 {
		first := records[0]
		if s.judge.sentAhead[first.Seq] {
			delete(s.judge.sentAhead, first.Seq)
			records = s.advance(records, 1)
			continue
		}
		// A second refusal with no witness between is the server's fault, for now.
		onTrial := s.judge.needsWitness(first.Seq)
		if onTrial {
			if err := s.judge.findWitness(ctx, s.store, s.conn, first); err != nil {
				return err
			}
		}
		taken, err := s.conn.deliver(ctx, s.untilSentAhead(records))
		records = s.advance(records, taken)
		refused, isRefusal := errors.AsType[*refusal](err)
		switch {
		case err == nil:
		case !isRefusal:
			return err
		case s.judge.passes(records[0].Seq, refused):
			s.pass(records[0], refused)
			records = s.advance(records, 1)
			if refused.hungUp {
				return err
			}
		case refused.hungUp || onTrial && taken == 0:
			return s.judge.explain(records[0].Seq, err)
		}
	}
	return nil
}

func (s *session) untilSentAhead(records []store.Record) []store.Record {
	end := slices.IndexFunc(records, func(r store.Record) bool { return s.judge.sentAhead[r.Seq] })
	if end < 0 {
		return records
	}
	return records[:end]
}

// advance moves the cursor over the first count records, and returns the rest.
func (s *session) advance(records []store.Record, count int) []store.Record {
	if count > 0 {
		s.cursor.Seq = records[count-1].Seq
		s.progressed = true
	}
	return records[count:]
}

func (s *session) pass(r store.Record, cause error) {
	s.cursor.Skipped++
	s.cursor.LastSkipped = "reading " + r.ID.String() + ": " + cause.Error()
	s.log.Warn().Stringer("id", r.ID).Str("node", r.Node).Str("sensor", r.Sensor).Time("taken", r.Time).Err(cause).
		Msg("an output cannot take a reading, and skips it; it stays in the database for `necorpia-sink resend`")
}

func (s *session) readCursor(ctx context.Context) (err error) {
	s.moving.Lock()
	defer s.moving.Unlock()
	s.rewinds = s.Output.rewinds
	s.cursor, err = s.storedCursor(ctx, s.store)
	s.saved = s.cursor
	return err
}

// saveCursor writes the cursor if it has changed. If Resend has moved it meanwhile,
// that wins, and the session goes on from there.
func (s *session) saveCursor(ctx context.Context) error {
	ctx = context.WithoutCancel(ctx)
	s.moving.Lock()
	if s.rewinds != s.Output.rewinds {
		s.moving.Unlock()
		s.judge = newJudge()
		return s.readCursor(ctx)
	}
	defer s.moving.Unlock()
	if s.cursor == s.saved {
		return nil
	}
	s.saved = s.cursor
	return s.store.SetCursor(ctx, s.Name, s.cursor)
}
