package store

import (
	"context"
	"database/sql"
	"encoding/json"
	"fmt"
	"time"

	"github.com/necorpia/necorpia/internal/dating"
)

// deletedMemory is how long the id of a deleted reading is kept. A node that
// missed its receipt and stays away longer gets that reading stored again.
const deletedMemory = 366 * 24 * time.Hour

// earliestArrival is older than this program. A reading that came before it came
// while the sink's clock was not set, so its age is unknown.
var earliestArrival = time.Date(2026, time.January, 1, 0, 0, 0, 0, time.UTC)

// Expire deletes the readings whose time and arrival are both more than keep
// before now, and that every named output has taken. It returns their number.
// A reading of unknown age counts as arriving now. While the clock is not steady,
// it deletes nothing.
func (s *Store) Expire(
	ctx context.Context, now time.Time, keep time.Duration, outputs []string,
) (deleted int64, err error) {
	if !s.currentClock().Steady() {
		return 0, nil
	}
	cutoff := now.Add(-keep)
	walkErr := s.walk(ctx, Query{Filter: Filter{To: cutoff}}, func(page []Record) bool {
		var old, unknown []int64
		for _, r := range page {
			switch {
			case r.Stored.Before(earliestArrival) && now.After(earliestArrival):
				unknown = append(unknown, r.Seq)
			case r.Stored.Before(cutoff):
				old = append(old, r.Seq)
			}
		}
		err = s.setArrival(ctx, now, unknown)
		if err != nil {
			return false
		}
		var count int64
		count, err = s.deleteTaken(ctx, now, old, outputs)
		deleted += count
		return err == nil
	})
	if err == nil {
		err = walkErr
	}
	if err == nil {
		err = s.forget(ctx, now, cutoff)
	}
	if err != nil {
		return deleted, fmt.Errorf("delete old readings: %w", err)
	}
	return deleted, nil
}

func (s *Store) setArrival(ctx context.Context, now time.Time, seqs []int64) error {
	if len(seqs) == 0 {
		return nil
	}
	seqList, _ := json.Marshal(seqs) // cannot fail
	return s.write(ctx, func(tx *sql.Tx) error {
		_, err := tx.ExecContext(context.WithoutCancel(ctx),
			`UPDATE readings SET stored = ? WHERE seq IN (SELECT value FROM json_each(?))`,
			now.UnixMilli(), string(seqList))
		return err
	})
}

// deleteTaken deletes those of the readings that are summarized and that every output
// has taken. It reads the cursors inside its transaction, since an output that finds
// a new destination moves its cursor back. It spares a reading whose arrival is in doubt
// or waits to be revised, and one whose correction an output has yet to take.
func (s *Store) deleteTaken(
	ctx context.Context, now time.Time, seqs []int64, outputs []string,
) (deleted int64, err error) {
	if len(seqs) == 0 {
		return 0, nil
	}
	seqList, _ := json.Marshal(seqs) // neither can fail
	outputList, _ := json.Marshal(append([]string{}, outputs...))
	const taken = ` FROM readings WHERE seq IN (SELECT value FROM json_each(?1)) AND seq <= (SELECT min(seq) FROM (
		SELECT summarized_seq AS seq FROM totals UNION ALL
		SELECT coalesce(seq, 0) FROM json_each(?2) LEFT JOIN cursors ON output = value))
		AND NOT EXISTS (SELECT 1 FROM ties WHERE ties.seq = readings.seq AND (revision < ?4 OR doubt = ?5))
		AND NOT EXISTS (SELECT 1 FROM corrections, cursors, json_each(?2) WHERE corrections.seq = readings.seq
			AND output = value || ?6 AND number > cursors.seq)`
	args := []any{string(seqList), string(outputList), now.UnixMilli(), s.currentClock().Revision, dating.Doubted, CorrectionsCursor("")}
	err = s.write(ctx, func(tx *sql.Tx) error {
		ctx := context.WithoutCancel(ctx)
		result, err := tx.ExecContext(ctx, `INSERT INTO deleted SELECT time, id, ?3`+taken, args...)
		if err != nil {
			return err
		}
		deleted, err = result.RowsAffected()
		if err != nil || deleted == 0 {
			return err
		}
		if _, err := tx.ExecContext(ctx, `DELETE`+taken, args...); err != nil {
			return err
		}
		_, err = tx.ExecContext(ctx, `UPDATE totals SET readings = readings - ?`, deleted)
		return err
	})
	if err != nil {
		return 0, err
	}
	return deleted, nil
}

// forget drops what outlives the readings: their summaries, and in the end their ids.
func (s *Store) forget(ctx context.Context, now, cutoff time.Time) error {
	const (
		oldIDs = ` FROM deleted WHERE time < ?1 - ?3 AND at < ?2 - ?3 ORDER BY time, id LIMIT ?4`
		// A summary goes once its span is past the cutoff and holds no reading.
		oldSummaries = `SELECT quantity, width, start, node, sensor FROM summaries
			WHERE quantity IN (SELECT name FROM quantities) AND width IN (SELECT value FROM json_each(?5))
			AND start <= ?1 - width
			AND NOT EXISTS (SELECT 1 FROM readings WHERE time >= start AND time < start + width) LIMIT ?4`
	)
	var widths []int64
	for _, width := range summaryWidths {
		widths = append(widths, width.Milliseconds())
	}
	widthList, _ := json.Marshal(widths)
	for more := true; more; {
		more = false
		err := s.write(ctx, func(tx *sql.Tx) error {
			for _, statement := range []string{
				`DELETE FROM undated WHERE id IN (SELECT id` + oldIDs + `)`,
				`DELETE FROM deleted WHERE (time, id) IN (SELECT time, id` + oldIDs + `)`,
				`DELETE FROM summaries WHERE (quantity, width, start, node, sensor) IN (` + oldSummaries + `)`,
				`DELETE FROM quantities WHERE NOT EXISTS (SELECT 1 FROM summaries WHERE quantity = name)`,
				`DELETE FROM sources WHERE NOT EXISTS (SELECT 1 FROM readings WHERE seq = latest_seq)`,
			} {
				some, err := changed(tx.ExecContext(context.WithoutCancel(ctx), statement,
					cutoff.UnixMilli(), now.UnixMilli(), deletedMemory.Milliseconds(), walkPage, string(widthList)))
				if err != nil {
					return err
				}
				more = more || some
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}
