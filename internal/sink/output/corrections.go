package output

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/necorpia/necorpia/internal/sink/store"
)

const updateTimes = `UPDATE %s AS held SET time = fresh.time, time_uncertain = fresh.uncertain
FROM unnest($1::text[], $2::timestamptz[], $3::boolean[]) AS fresh (id, time, uncertain)
WHERE held.id = fresh.id AND (held.time, held.time_uncertain) <> (fresh.time, fresh.uncertain)`

// notAllowed is the SQLSTATE of a missing privilege.
const notAllowed = "42501"

// A corrector is a connection whose other side can change a reading that it has taken.
type corrector interface {
	correct(ctx context.Context, records []store.Record) error
}

// passCorrections sends the next batch of corrected times, from a cursor of their
// own, and reports whether more may wait. A user that may only insert gets a
// warning, and its readings go on.
func (s *session) passCorrections(ctx context.Context) (more bool, err error) {
	conn, able := s.conn.(corrector)
	if !able {
		return false, nil
	}
	name := store.CorrectionsCursor(s.Name)
	cursor, err := s.store.Cursor(ctx, name)
	if err != nil {
		return false, err
	}
	records, last, err := s.store.Corrections(ctx, cursor.Seq, batchSize)
	if err == nil && len(records) > 0 {
		err = s.correctEach(ctx, conn, records)
	}
	if hasCode(err, notAllowed) {
		s.uncorrected.Store(new("corrected times wait until the sink's user may SELECT and UPDATE the table: " + err.Error()))
		return false, nil
	}
	if err != nil {
		return false, err
	}
	s.uncorrected.Store(nil)
	// Retention waits for this cursor only once it exists.
	next := store.Cursor{Destination: s.destination, Seq: last}
	if next == cursor {
		return false, nil
	}
	return true, s.store.SetCursor(context.WithoutCancel(ctx), name, next)
}

// correctEach halves a batch that a row spoils, and passes over that row.
func (s *session) correctEach(ctx context.Context, conn corrector, records []store.Record) error {
	err := conn.correct(ctx, records)
	if !hasCode(err, rowFaults...) {
		return err
	}
	if len(records) == 1 {
		s.pass(records[0], fmt.Errorf("its corrected time was refused: %w", err))
		return nil
	}
	half := len(records) / 2
	if err := s.correctEach(ctx, conn, records[:half]); err != nil {
		return err
	}
	return s.correctEach(ctx, conn, records[half:])
}

// hasCode reports whether the server gave an SQLSTATE with one of these starts.
func hasCode(err error, starts ...string) bool {
	fault, isServers := errors.AsType[*pgconn.PgError](err)
	return isServers && slices.ContainsFunc(starts, func(start string) bool { return strings.HasPrefix(fault.Code, start) })
}

// correct also inserts the rows that are absent, as one is that the table refused
// for its wrong time.
func (p *postgres) correct(ctx context.Context, records []store.Record) error {
	var (
		ids       []string
		times     []time.Time
		uncertain []bool
	)
	for _, r := range records {
		ids = append(ids, r.ID.String())
		times = append(times, r.Time)
		uncertain = append(uncertain, r.Uncertain)
	}
	updating, cancel := context.WithTimeout(ctx, exchangeTimeout)
	defer cancel()
	if _, err := p.conn.Exec(updating, fmt.Sprintf(updateTimes, p.table), ids, times, uncertain); err != nil {
		return err
	}
	return p.insert(ctx, records)
}
