package store

import (
	"context"
	"database/sql"
	"fmt"
	"math"
	"time"

	"github.com/necorpia/necorpia/sensing"
)

// Insert stores the readings that are new, and returns how many those were.
// When it returns nil, all of them are on disk; after an error, none of the new
// ones is. Ids must come from sensing, which ties each to its reading's content.
func (s *Store) Insert(ctx context.Context, readings []sensing.Reading) (fresh int, err error) {
	if len(readings) == 0 {
		return 0, nil
	}
	err = s.write(ctx, func(tx *sql.Tx) (err error) {
		fresh, err = insertNew(context.WithoutCancel(ctx), tx, readings, time.Now().UnixMilli())
		return err
	})
	if err != nil {
		return 0, fmt.Errorf("store %d readings in %s: %w", len(readings), s.path, err)
	}
	if fresh > 0 {
		s.mu.Lock()
		close(s.grown)
		s.grown = make(chan struct{})
		s.mu.Unlock()
	}
	return fresh, nil
}

func insertNew(ctx context.Context, tx *sql.Tx, readings []sensing.Reading, now int64) (fresh int, err error) {
	var seq, latestDeleted int64
	if err := tx.QueryRowContext(ctx, `SELECT last_seq, coalesce((SELECT max(time) FROM deleted), ?) FROM totals`,
		int64(math.MinInt64)).Scan(&seq, &latestDeleted); err != nil {
		return 0, err
	}
	add, err := tx.PrepareContext(ctx,
		`INSERT INTO readings VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?) ON CONFLICT DO NOTHING`)
	if err != nil {
		return 0, err
	}
	defer func() { _ = add.Close() }()

	var fields []byte
	for i := range readings {
		r := &readings[i]
		var known bool
		switch at := r.Time.UnixMilli(); {
		case hasUndatedID(*r):
			var added bool
			added, err = changed(tx.ExecContext(ctx, `INSERT INTO undated VALUES (?) ON CONFLICT DO NOTHING`, r.ID[:]))
			known = !added
		case at <= latestDeleted:
			err = tx.QueryRowContext(ctx, `SELECT count(*) FROM deleted WHERE time = ? AND id = ?`, at, r.ID[:]).
				Scan(&known)
		}
		if err != nil {
			return 0, err
		}
		if known {
			continue
		}
		fields, err = appendFields(fields[:0], r.Values)
		if err != nil {
			return 0, fmt.Errorf("reading %s: %w", r.ID, err)
		}
		var lat, lon any
		if r.Position != nil {
			lat, lon = r.Position.Lat, r.Position.Lon
		}
		added, err := changed(add.ExecContext(ctx,
			seq+1, r.ID[:], r.Time.UnixMilli(), r.Node, r.Sensor, string(fields), lat, lon, r.Uncertain, now))
		if err != nil {
			return 0, err
		}
		if added {
			seq++
			fresh++
		}
	}
	if fresh > 0 {
		_, err = tx.ExecContext(ctx, `UPDATE totals SET readings = readings + ?, last_seq = ?`, fresh, seq)
	}
	return fresh, err
}

// hasUndatedID reports whether r was provisional when it got its id.
func hasUndatedID(r sensing.Reading) bool {
	id := r.ID
	r.Provisional = true
	return r.Identify(0) == nil && r.ID == id
}

func changed(result sql.Result, err error) (bool, error) {
	if err != nil {
		return false, err
	}
	rows, err := result.RowsAffected()
	return rows > 0, err
}

// Grown returns a channel that is closed when this Store next gains a reading.
func (s *Store) Grown() <-chan struct{} {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.grown
}
