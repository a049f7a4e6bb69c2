package store

import (
	"context"
	"database/sql"
	"fmt"
	"math"

	"github.com/necorpia/necorpia/internal/dating"
	"github.com/necorpia/necorpia/sensing"
)

// Insert stores the readings that are new, and returns how many those were.
// When it returns nil, all of them are on disk; after an error, none of the new
// ones is. Ids must come from sensing, which ties each to its reading's content.
func (s *Store) Insert(ctx context.Context, readings []sensing.Reading) (fresh int, err error) {
	arrivals := make([]dating.Arrival, len(readings))
	for i, r := range readings {
		r.Provisional = false
		arrivals[i] = dating.Arrival{Reading: r, Vouched: true}
	}
	return s.InsertArrivals(ctx, arrivals)
}

// InsertArrivals is Insert for readings from the mesh, whose times may depend on the sink's clock.
func (s *Store) InsertArrivals(ctx context.Context, arrivals []dating.Arrival) (fresh int, err error) {
	if len(arrivals) == 0 {
		return 0, nil
	}
	err = s.write(ctx, func(tx *sql.Tx) (err error) {
		fresh, err = insertNew(context.WithoutCancel(ctx), tx, arrivals, s.currentClock())
		return err
	})
	if err != nil {
		return 0, fmt.Errorf("store readings: %w", err)
	}
	if fresh > 0 {
		s.announceGrowth()
	}
	return fresh, nil
}

func (s *Store) announceGrowth() {
	s.mu.Lock()
	defer s.mu.Unlock()
	close(s.grown)
	s.grown = make(chan struct{})
}

func insertNew(ctx context.Context, tx *sql.Tx, arrivals []dating.Arrival, clock dating.Clock) (fresh int, err error) {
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
	tie, err := tx.PrepareContext(ctx, saveTieQuery)
	if err != nil {
		return 0, err
	}
	defer func() { _ = tie.Close() }()

	var fields []byte
	for _, arrival := range arrivals {
		r := clock.Enter(arrival)
		var known bool
		switch at := r.Time.UnixMilli(); {
		case dating.HasUndatedID(r.Reading):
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
			seq+1, r.ID[:], r.Time.UnixMilli(), r.Node, r.Sensor, string(fields), lat, lon, r.Uncertain, r.Arrived.UnixMilli()))
		if err == nil && added && r.Tied() {
			err = saveTie(ctx, tie, seq+1, clock.Revision, r.Tie)
		}
		if err != nil {
			return 0, err
		}
		if added {
			seq++
			fresh++
		}
	}
	if fresh == 0 {
		return 0, nil
	}
	if _, err := tx.ExecContext(ctx, `UPDATE totals SET readings = readings + ?, last_seq = ?`, fresh, seq); err != nil {
		return 0, err
	}
	return fresh, saveClock(ctx, tx, clock)
}

func changed(result sql.Result, err error) (bool, error) {
	if err != nil {
		return false, err
	}
	rows, err := result.RowsAffected()
	return rows > 0, err
}

// Grown returns a channel that is closed when this Store next gains a reading, or corrects one.
func (s *Store) Grown() <-chan struct{} {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.grown
}
