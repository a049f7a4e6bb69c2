package store

import (
	"context"
	"database/sql"
	"errors"
	"time"
)

// A Cursor says how far an output has delivered, and where to.
type Cursor struct {
	Destination string
	Seq         int64 // every reading up to this one has been taken, or skipped
	// Identity tells one table from another of the same name. It is "" if unknown.
	Identity string
	// Skipped counts the readings that the other side would not take, and LastSkipped
	// names the last, with the cause.
	Skipped     int64
	LastSkipped string
}

// Cursor returns the named output's cursor, which is zero before its first move.
func (s *Store) Cursor(ctx context.Context, output string) (c Cursor, err error) {
	err = s.reader.QueryRowContext(ctx,
		`SELECT destination, seq, identity, skipped, last_skipped FROM cursors WHERE output = ?`, output).
		Scan(&c.Destination, &c.Seq, &c.Identity, &c.Skipped, &c.LastSkipped)
	if errors.Is(err, sql.ErrNoRows) {
		return c, nil
	}
	return c, err
}

// SetCursor durably moves the named output's cursor.
func (s *Store) SetCursor(ctx context.Context, output string, c Cursor) error {
	return s.write(ctx, func(tx *sql.Tx) error {
		_, err := tx.ExecContext(context.WithoutCancel(ctx),
			`REPLACE INTO cursors (output, destination, seq, identity, skipped, last_skipped) VALUES (?, ?, ?, ?, ?, ?)`,
			output, c.Destination, c.Seq, c.Identity, c.Skipped, c.LastSkipped)
		return err
	})
}

// FirstArrival returns the lowest Seq of the readings dated from a time on; the zero
// time means all. If there is none, it returns the Seq that the next reading will get.
func (s *Store) FirstArrival(ctx context.Context, from time.Time) (seq int64, err error) {
	c := Filter{From: from}.conditions("time")
	query := `SELECT coalesce((SELECT min(seq) FROM readings` + c.where() + `), last_seq + 1) FROM totals`
	err = s.reader.QueryRowContext(ctx, query, c.args...).Scan(&seq)
	return seq, err
}

// Behind returns how many readings arrived after seq and are still held. It is
// exact for a cursor that retention has respected, and an upper bound otherwise.
func (s *Store) Behind(ctx context.Context, seq int64) (int64, error) {
	totals, err := s.totals(ctx)
	return min(totals.readings, totals.lastSeq-seq), err
}
