package store

import (
	"context"
	"database/sql"
	"fmt"
	"time"

	"github.com/necorpia/necorpia/internal/series"
)

// summaryWidths are the spans of time over which numbers are summarized ahead
// of any chart, so that a chart's cost depends on its points and not its readings.
var summaryWidths = [...]time.Duration{10 * time.Minute, time.Hour, 12 * time.Hour}

// One transaction of Summarize stops at either bound, so Insert never waits long.
const (
	maxSummaryReadings = 40_000
	maxSummaryRows     = 10_000
)

// A Source is one series of one node. Sensor is its name, with any tags.
type Source struct {
	Node   string `json:"node"`
	Sensor string `json:"sensor"`
}

// A tally sums up numbers. It keeps a mean, since a sum could overflow.
type tally struct {
	count          int64
	mean, min, max float64
}

func single(value float64) tally { return tally{count: 1, mean: value, min: value, max: value} }

func (t *tally) merge(other tally) {
	if t.count == 0 {
		*t = other
		return
	}
	t.count += other.count
	share := float64(other.count) / float64(t.count)
	t.min = min(t.min, other.min)
	t.max = max(t.max, other.max)
	t.mean = min(max(t.mean*(1-share)+other.mean*share, t.min), t.max)
}

// chartable returns a value as a number; false is 0 and true is 1.
func chartable(value any) (float64, bool) {
	switch v := value.(type) {
	case float64:
		return v, true
	case int64:
		return float64(v), true
	case bool:
		if v {
			return 1, true
		}
		return 0, true
	}
	return 0, false
}

// floorTo rounds milliseconds down to a multiple of width, before 1970 too.
func floorTo(ms, width int64) int64 { return ms - (ms%width+width)%width }

type summaryKey struct {
	Source
	quantity     string
	width, start int64
}

// keyAt returns the key of the summary of that width which holds a time, in milliseconds.
func keyAt(source Source, quantity string, width, at int64) summaryKey {
	return summaryKey{Source: source, quantity: quantity, width: width, start: floorTo(at, width)}
}

// A digest is what a run of new readings adds to the derived tables.
type digest struct {
	lastSeq  int64
	readings int
	finest   map[summaryKey]*tally
	latest   map[Source]arrival
}

func newDigest(after int64) *digest {
	return &digest{lastSeq: after, finest: make(map[summaryKey]*tally), latest: make(map[Source]arrival)}
}

type arrival struct{ seq, time int64 }

func (d *digest) add(r Record) {
	d.lastSeq = r.Seq
	d.readings++
	source := Source{Node: r.Node, Sensor: series.Name(r.Reading)}
	width := summaryWidths[0].Milliseconds()
	// A time in the future must not keep a reading the latest until then.
	at := min(r.Time.UnixMilli(), r.Stored.UnixMilli())
	if before, seen := d.latest[source]; !seen || at >= before.time {
		d.latest[source] = arrival{seq: r.Seq, time: at}
	}
	for _, field := range r.Values {
		if value, ok := chartable(field.Value); ok {
			tallyOf(d.finest, keyAt(source, field.Name, width, r.Time.UnixMilli())).merge(single(value))
		}
	}
}

func tallyOf[K comparable](tallies map[K]*tally, key K) *tally {
	t := tallies[key]
	if t == nil {
		t = new(tally)
		tallies[key] = t
	}
	return t
}

func (d *digest) full() bool {
	return d.readings >= maxSummaryReadings || len(d.finest) >= maxSummaryRows
}

// Summarize brings Latest, Quantities and the long ranges of Chart up to date
// with the readings stored before the call. It is apart from Insert so that no
// receipt waits for it.
func (s *Store) Summarize(ctx context.Context) error {
	s.summarizing.Lock()
	defer s.summarizing.Unlock()
	totals, err := s.totals(ctx)
	for seq := totals.summarizedSeq; err == nil && seq < totals.lastSeq; {
		var d *digest
		d, err = s.digestAfter(ctx, seq)
		if err != nil || d.readings == 0 {
			break
		}
		seq = d.lastSeq
		err = s.write(ctx, func(tx *sql.Tx) error { return d.save(context.WithoutCancel(ctx), tx) })
	}
	if err != nil {
		return fmt.Errorf("summarize readings: %w", err)
	}
	return nil
}

func (s *Store) digestAfter(ctx context.Context, seq int64) (*digest, error) {
	d := newDigest(seq)
	for {
		page, err := s.After(ctx, d.lastSeq, walkPage)
		for _, r := range page {
			d.add(r)
			if d.full() {
				return d, err
			}
		}
		if err != nil || len(page) < walkPage {
			return d, err
		}
	}
}

func (d *digest) saveTallies(ctx context.Context, tx *sql.Tx) error {
	tallies := make(map[summaryKey]*tally)
	for key, t := range d.finest {
		for _, width := range summaryWidths {
			wider := keyAt(key.Source, key.quantity, width.Milliseconds(), key.start)
			tallyOf(tallies, wider).merge(*t)
		}
	}
	return execEach(ctx, tx, `INSERT INTO summaries VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?) ON CONFLICT DO UPDATE SET
		mean = min(max(mean * (1.0 * count / (count + excluded.count))
				+ excluded.mean * (1.0 * excluded.count / (count + excluded.count)),
			min(min, excluded.min)), max(max, excluded.max)),
		count = count + excluded.count, min = min(min, excluded.min), max = max(max, excluded.max)`,
		tallies, func(k summaryKey, t *tally) []any {
			return []any{k.quantity, k.width, k.start, k.Node, k.Sensor, t.count, t.mean, t.min, t.max}
		})
}

func (d *digest) save(ctx context.Context, tx *sql.Tx) error {
	if err := d.saveTallies(ctx, tx); err != nil {
		return err
	}
	counts := make(map[string]int64)
	for key, t := range d.finest {
		counts[key.quantity] += t.count
	}
	err := execEach(ctx, tx,
		`INSERT INTO quantities VALUES (?, ?) ON CONFLICT DO UPDATE SET count = count + excluded.count`,
		counts, func(name string, count int64) []any { return []any{name, count} })
	if err != nil {
		return err
	}
	err = execEach(ctx, tx, `INSERT INTO sources VALUES (?, ?, ?, ?) ON CONFLICT DO UPDATE
		SET latest_seq = excluded.latest_seq, latest_time = excluded.latest_time
		WHERE excluded.latest_time >= latest_time`,
		d.latest, func(s Source, a arrival) []any { return []any{s.Node, s.Sensor, a.seq, a.time} })
	if err != nil {
		return err
	}
	_, err = tx.ExecContext(ctx, `UPDATE totals SET summarized_seq = ?`, d.lastSeq)
	return err
}

// execEach runs one statement for every entry of a map.
func execEach[K comparable, V any](
	ctx context.Context, tx *sql.Tx, query string, entries map[K]V, args func(K, V) []any,
) error {
	statement, err := tx.PrepareContext(ctx, query)
	if err != nil {
		return err
	}
	defer func() { _ = statement.Close() }()
	for key, value := range entries {
		if _, err := statement.ExecContext(ctx, args(key, value)...); err != nil {
			return err
		}
	}
	return nil
}

// Latest returns the latest reading of each source, by node and sensor, for the
// limit sources that gave one last.
func (s *Store) Latest(ctx context.Context, limit int) ([]Record, error) {
	return s.records(ctx, ` WHERE seq IN (SELECT latest_seq FROM sources ORDER BY latest_time DESC LIMIT ?)
		ORDER BY +node, +sensor`, limit)
}

// Quantities returns up to limit names of values that can be charted, the most
// frequent first.
func (s *Store) Quantities(ctx context.Context, limit int) (names []string, err error) {
	var name string
	const query = `SELECT name FROM quantities ORDER BY count DESC, name LIMIT ?`
	err = s.each(ctx, query, []any{limit}, []any{&name}, func() error {
		names = append(names, name)
		return nil
	})
	return names, err
}

// HasQuantity reports whether any series of a sensor, on any node, has given a value
// of that name that can be charted, as far as Summarize has come.
func (s *Store) HasQuantity(ctx context.Context, sensor, name string) (found bool, err error) {
	var seriesName string
	const query = `SELECT DISTINCT sensor FROM summaries WHERE quantity = ? AND width = ?`
	err = s.each(ctx, query, []any{name, widestSummary}, []any{&seriesName}, func() error {
		found = found || series.IsOf(seriesName, sensor)
		return nil
	})
	return found, err
}
