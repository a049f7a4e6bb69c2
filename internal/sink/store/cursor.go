package store

import (
	"context"
	"database/sql"
	"errors"
)

// A Cursor says how far an output has delivered, and where to.
type Cursor struct {
	Destination string
	Seq         int64 // every reading up to this one has been taken
}

// Cursor returns the named output's cursor, which is zero before its first move.
func (s *Store) Cursor(ctx context.Context, output string) (c Cursor, err error) {
	err = s.reader.QueryRowContext(ctx, `SELECT destination, seq FROM cursors WHERE output = ?`, output).
		Scan(&c.Destination, &c.Seq)
	if errors.Is(err, sql.ErrNoRows) {
		return c, nil
	}
	return c, err
}

// SetCursor durably moves the named output's cursor.
func (s *Store) SetCursor(ctx context.Context, output string, c Cursor) error {
	return s.write(ctx, func(tx *sql.Tx) error {
		_, err := tx.ExecContext(context.WithoutCancel(ctx),
			`REPLACE INTO cursors VALUES (?, ?, ?)`, output, c.Destination, c.Seq)
		return err
	})
}

// Behind returns how many readings arrived after seq and are still held. It is
// exact for a cursor that retention has respected, and an upper bound otherwise.
func (s *Store) Behind(ctx context.Context, seq int64) (int64, error) {
	totals, err := s.totals(ctx)
	return min(totals.readings, totals.lastSeq-seq), err
}
