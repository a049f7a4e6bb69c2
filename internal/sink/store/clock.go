package store

import (
	"context"
	"database/sql"
	"encoding/json"
	"fmt"
	"time"

	"github.com/necorpia/necorpia/internal/dating"
)

// clockSaveEvery is how often an unchanged clock is saved along with readings.
const clockSaveEvery = time.Minute

// SavedClock returns what the last run knew about its clock. Of a database that has
// none yet, it knows only the last arrival.
func (s *Store) SavedClock(ctx context.Context) (clock dating.Clock, err error) {
	var state string
	var lastArrival sql.NullInt64
	err = s.reader.QueryRowContext(ctx, `SELECT state, (SELECT stored FROM readings ORDER BY seq DESC LIMIT 1) FROM clock`).
		Scan(&state, &lastArrival)
	switch {
	case err != nil:
	case state != "":
		err = json.Unmarshal([]byte(state), &clock)
	case lastArrival.Valid:
		clock.Latest = fromMilli(lastArrival.Int64)
	}
	if err != nil {
		return dating.Clock{}, fmt.Errorf("read the clock's state from %s: %w", s.path, err)
	}
	return clock, nil
}

// SetClock gives the sink's clock after an observation. A Store that is given none
// takes the machine's as right.
func (s *Store) SetClock(clock dating.Clock) { s.clock.Store(&clock) }

func (s *Store) currentClock() dating.Clock {
	if clock := s.clock.Load(); clock != nil {
		return *clock
	}
	return dating.Clock{Zero: time.Now()}
}

// saveClock goes in every transaction that writes a tie, which means nothing without it.
func saveClock(ctx context.Context, tx *sql.Tx, clock dating.Clock) error {
	if clock.Run.ID == 0 {
		return nil
	}
	state, err := json.Marshal(clock)
	if err != nil {
		return err
	}
	_, err = tx.ExecContext(ctx, `UPDATE clock SET revision = ?1, uptime = ?2, state = ?3
		WHERE revision < ?1 OR revision = ?1 AND ?2 - uptime > ?4`,
		clock.Revision, clock.Seen.Milliseconds(), string(state), clockSaveEvery.Milliseconds())
	return err
}

const saveTieQuery = `REPLACE INTO ties VALUES (?, ?, ?, ?, ?, ?)`

func saveTie(ctx context.Context, save *sql.Stmt, seq, revision int64, tie dating.Tie) error {
	_, err := save.ExecContext(ctx, seq, revision, tie.Run.ID, tie.Run.Shift.Milliseconds(), tie.Run.Doubt, tie.Basis)
	return err
}
