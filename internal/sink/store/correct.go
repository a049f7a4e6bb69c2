package store

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/necorpia/necorpia/internal/dating"
)

// widestSummary is a multiple of every other width, so a span of it can be rebuilt alone.
var widestSummary = summaryWidths[len(summaryWidths)-1].Milliseconds()

// A tiedEntry is a stored reading's time, mark, arrival and tie.
type tiedEntry struct {
	dating.Entry
	seq int64
}

// Correct brings the stored times, and the summaries of them, in line with the clock,
// and returns how many times or marks it changed. It works in short transactions, so
// Insert never waits long, and after a kill it goes on where it stopped.
func (s *Store) Correct(ctx context.Context) (changed int, err error) {
	s.summarizing.Lock()
	defer s.summarizing.Unlock()
	for more := true; more && err == nil; {
		var count int
		count, more, err = s.correctPage(ctx, s.currentClock())
		changed += count
	}
	if changed > 0 {
		s.announceGrowth()
	}
	for more := true; more && err == nil; {
		more, err = s.rebuildStaleSummary(ctx)
	}
	if err != nil {
		return changed, fmt.Errorf("correct the times of readings: %w", err)
	}
	return changed, nil
}

func (s *Store) correctPage(ctx context.Context, clock dating.Clock) (changed int, more bool, err error) {
	page, err := s.staleTies(ctx, clock.Revision)
	if err != nil || len(page) == 0 && clock.Revision == s.savedRevision {
		return 0, false, err
	}
	err = s.write(ctx, func(tx *sql.Tx) (err error) {
		changed, err = reviseAll(context.WithoutCancel(ctx), tx, clock, page)
		return err
	})
	if err != nil {
		return 0, false, err
	}
	s.savedRevision = clock.Revision
	return changed, len(page) == walkPage, nil
}

func (s *Store) staleTies(ctx context.Context, revision int64) (page []tiedEntry, err error) {
	var e tiedEntry
	var at, arrived, shift int64
	const query = `SELECT seq, time, uncertain, stored, run, shift, doubt, basis
		FROM ties JOIN readings USING (seq) WHERE revision < ? LIMIT ?`
	columns := []any{&e.seq, &at, &e.Uncertain, &arrived, &e.Tie.Run.ID, &shift, &e.Tie.Run.Doubt, &e.Tie.Basis}
	err = s.each(ctx, query, []any{revision, walkPage}, columns, func() error {
		e.Time = fromMilli(at)
		e.Arrived = fromMilli(arrived)
		e.Tie.Run.Shift = time.Duration(shift) * time.Millisecond
		page = append(page, e)
		return nil
	})
	return page, err
}

func reviseAll(ctx context.Context, tx *sql.Tx, clock dating.Clock, page []tiedEntry) (changed int, err error) {
	update, updateErr := tx.PrepareContext(ctx, `UPDATE readings SET time = ?, uncertain = ?, stored = ? WHERE seq = ?`)
	tie, tieErr := tx.PrepareContext(ctx, saveTieQuery)
	if err := errors.Join(updateErr, tieErr); err != nil {
		return 0, err // the transaction closes its statements
	}
	defer func() { _ = errors.Join(update.Close(), tie.Close()) }()

	untied := []int64{}
	corrected := []int64{}
	stale := make(map[int64]bool)
	for _, old := range page {
		e := clock.Revise(old.Entry)
		moved := !e.Time.Equal(old.Time)
		if moved {
			stale[floorTo(old.Time.UnixMilli(), widestSummary)] = true
			stale[floorTo(e.Time.UnixMilli(), widestSummary)] = true
		}
		differs := moved || e.Uncertain != old.Uncertain
		if differs {
			corrected = append(corrected, old.seq)
		}
		if differs || !e.Arrived.Equal(old.Arrived) {
			if _, err := update.ExecContext(ctx, e.Time.UnixMilli(), e.Uncertain, e.Arrived.UnixMilli(), old.seq); err != nil {
				return 0, err
			}
		}
		if !e.Tied() {
			untied = append(untied, old.seq)
		} else if err := saveTie(ctx, tie, old.seq, clock.Revision, e.Tie); err != nil {
			return 0, err
		}
	}
	return len(corrected), errors.Join(noteRevised(ctx, tx, untied, corrected, stale), saveClock(ctx, tx, clock))
}

// noteRevised records what follows from a page of revised readings.
func noteRevised(ctx context.Context, tx *sql.Tx, untied, corrected []int64, stale map[int64]bool) error {
	untiedList, _ := json.Marshal(untied) // neither can fail
	correctedList, _ := json.Marshal(corrected)
	for _, statement := range []string{
		`DELETE FROM ties WHERE seq IN (SELECT value FROM json_each(?1))`,
		`REPLACE INTO corrections (seq) SELECT value FROM json_each(?2)`,
		`UPDATE sources SET latest_time = min(time, stored) FROM readings WHERE seq = latest_seq`,
	} {
		if _, err := tx.ExecContext(ctx, statement, string(untiedList), string(correctedList)); err != nil {
			return err
		}
	}
	return execEach(ctx, tx, `INSERT INTO stale_summaries VALUES (?) ON CONFLICT DO NOTHING`,
		stale, func(start int64, _ bool) []any { return []any{start} })
}

// rebuildStaleSummary summarizes one stale span anew, and reports whether there was one.
// A least or a greatest value cannot be taken out of a summary.
func (s *Store) rebuildStaleSummary(ctx context.Context) (found bool, err error) {
	var first sql.NullInt64
	var summarized int64
	err = s.reader.QueryRowContext(ctx, `SELECT (SELECT min(start) FROM stale_summaries), summarized_seq FROM totals`).
		Scan(&first, &summarized)
	if err != nil || !first.Valid {
		return false, err
	}
	start := first.Int64
	d := newDigest(0)
	span := Filter{From: fromMilli(start), To: fromMilli(start + widestSummary)}
	err = s.walk(ctx, Query{Filter: span}, func(page []Record) bool {
		for _, r := range page {
			if r.Seq <= summarized {
				d.add(r)
			}
		}
		return true
	})
	if err != nil {
		return false, err
	}
	return true, s.write(ctx, func(tx *sql.Tx) error {
		ctx := context.WithoutCancel(ctx)
		for _, width := range summaryWidths {
			_, err := tx.ExecContext(ctx, `DELETE FROM summaries WHERE quantity IN (SELECT name FROM quantities)
				AND width = ? AND start >= ? AND start < ?`, width.Milliseconds(), start, start+widestSummary)
			if err != nil {
				return err
			}
		}
		if _, err := tx.ExecContext(ctx, `DELETE FROM stale_summaries WHERE start = ?`, start); err != nil {
			return err
		}
		return d.saveTallies(ctx, tx)
	})
}

// CorrectionsCursor returns the name of the cursor that says how many corrections an output has taken.
func CorrectionsCursor(output string) string { return output + " corrections" }

// Corrections returns up to limit readings whose time or mark changed after the
// correction with that number, and the number to go on from.
func (s *Store) Corrections(ctx context.Context, after int64, limit int) (records []Record, last int64, err error) {
	err = s.reader.QueryRowContext(ctx,
		`SELECT coalesce(max(number), ?1) FROM (SELECT number FROM corrections WHERE number > ?1 ORDER BY number LIMIT ?2)`,
		after, limit).Scan(&last)
	if err != nil || last == after {
		return nil, after, err
	}
	records, err = s.records(ctx, ` WHERE seq IN (SELECT seq FROM corrections WHERE number > ? AND number <= ?)`, after, last)
	return records, last, err
}
