package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"iter"
	"strings"
	"time"

	"github.com/necorpia/necorpia/sensing"
)

// A Record is a stored reading.
type Record struct {
	sensing.Reading
	Seq    int64     // its place in the order of arrival, from 1
	Stored time.Time // when it arrived
}

// A Filter chooses readings. The zero Filter chooses all.
type Filter struct {
	From, To       time.Time // From is included and To is not; zero means open
	Nodes, Sensors []string  // any of these; "" is the anonymous node or the unnamed sensor
}

// A Key is a reading's place in the order of time.
type Key struct {
	Time         int64 // milliseconds
	Node, Sensor string
	ID           sensing.ID
}

// Key returns the place from which a Query goes on after r.
func (r Record) Key() Key {
	return Key{Time: r.Time.UnixMilli(), Node: r.Node, Sensor: r.Sensor, ID: r.ID}
}

// A Query asks for one page of readings in the order of time.
type Query struct {
	Filter
	After      *Key // the last reading of the page before
	Descending bool
	Limit      int

	lastSeq int64 // if not zero, later arrivals are left out
}

// conditions collects a WHERE clause. Values only ever go in as arguments.
type conditions struct {
	terms []string
	args  []any
}

func (c *conditions) add(term string, args ...any) {
	c.terms = append(c.terms, term)
	c.args = append(c.args, args...)
}

func (c *conditions) addAnyOf(column string, values []string) {
	if len(values) == 0 {
		return
	}
	// The unary plus stops SQLite from using an index on the column, so it scans by time.
	c.add("+" + column + " IN (?" + strings.Repeat(", ?", len(values)-1) + ")")
	for _, v := range values {
		c.args = append(c.args, v)
	}
}

func (c *conditions) where() string {
	if len(c.terms) == 0 {
		return ""
	}
	return " WHERE " + strings.Join(c.terms, " AND ")
}

func (f Filter) conditions(timeColumn string) *conditions {
	c := new(conditions)
	if !f.From.IsZero() {
		c.add(timeColumn+" >= ?", ceilMilli(f.From))
	}
	if !f.To.IsZero() {
		c.add(timeColumn+" < ?", ceilMilli(f.To))
	}
	c.addAnyOf("node", f.Nodes)
	c.addAnyOf("sensor", f.Sensors)
	return c
}

func ceilMilli(t time.Time) int64 { return t.Add(time.Millisecond - 1).UnixMilli() }

// Page returns the readings that q asks for.
func (s *Store) Page(ctx context.Context, q Query) ([]Record, error) {
	beyond := ">"
	order := "time, node, sensor, id"
	if q.Descending {
		beyond = "<"
		order = "time DESC, node DESC, sensor DESC, id DESC"
	}
	// Given two bounds on one side, SQLite may seek to the looser one.
	if k := q.After; k != nil && q.Descending && k.Time < ceilMilli(q.To) {
		q.To = time.Time{}
	} else if k != nil && !q.Descending && k.Time >= ceilMilli(q.From) {
		q.From = time.Time{}
	}
	c := q.conditions("time")
	if k := q.After; k != nil {
		c.add("(time, node, sensor, id) "+beyond+" (?, ?, ?, ?)", k.Time, k.Node, k.Sensor, k.ID[:])
	}
	if q.lastSeq != 0 {
		c.add("+seq <= ?", q.lastSeq)
	}
	return s.records(ctx, c.where()+" ORDER BY "+order+" LIMIT ?", append(c.args, q.Limit)...)
}

// Scan returns the readings that are stored now and pass f, in the order of
// time. The sequence can be walked more than once, and ends at its first error.
// It reads a page at a time, so a slow consumer holds no lock and little memory.
func (s *Store) Scan(ctx context.Context, f Filter) iter.Seq2[sensing.Reading, error] {
	totals, err := s.totals(ctx)
	return func(yield func(sensing.Reading, error) bool) {
		err := err
		if err == nil && totals.lastSeq > 0 {
			err = s.walk(ctx, Query{Filter: f, lastSeq: totals.lastSeq}, func(page []Record) bool {
				for _, r := range page {
					if !yield(r.Reading, nil) {
						return false
					}
				}
				return true
			})
		}
		if err != nil {
			yield(sensing.Reading{}, err)
		}
	}
}

// walkPage is how many rows one query or deletion handles, which keeps each short.
const walkPage = 2000

// walk hands visit every page of q, until visit returns false.
func (s *Store) walk(ctx context.Context, q Query, visit func([]Record) bool) error {
	q.Limit = walkPage
	for {
		page, err := s.Page(ctx, q)
		if err != nil || !visit(page) || len(page) < walkPage {
			return err
		}
		q.After = new(page[len(page)-1].Key())
	}
}

// After returns up to limit readings that arrived after seq, in that order.
func (s *Store) After(ctx context.Context, seq int64, limit int) ([]Record, error) {
	return s.records(ctx, " WHERE seq > ? ORDER BY seq LIMIT ?", seq, limit)
}

// Recent returns the last readings to arrive, the last one first.
func (s *Store) Recent(ctx context.Context, limit int) ([]Record, error) {
	return s.records(ctx, " ORDER BY seq DESC LIMIT ?", limit)
}

// Count returns the number of readings held. It takes constant time.
func (s *Store) Count(ctx context.Context) (int64, error) {
	totals, err := s.totals(ctx)
	return totals.readings, err
}

// holdsMore reports whether more than count readings pass f. It reads only the index by time.
func (s *Store) holdsMore(ctx context.Context, f Filter, count int) (more bool, err error) {
	c := f.conditions("time")
	query := `SELECT EXISTS (SELECT 1 FROM (SELECT 1 FROM readings` + c.where() + ` LIMIT 1 OFFSET ?))`
	err = s.reader.QueryRowContext(ctx, query, append(c.args, count)...).Scan(&more)
	return more, err
}

// Span returns the first and the last time of any reading, or zero times.
func (s *Store) Span(ctx context.Context) (first, last time.Time, err error) {
	var low, high sql.NullInt64
	err = s.reader.QueryRowContext(ctx, `SELECT (SELECT min(time) FROM readings), (SELECT max(time) FROM readings)`).
		Scan(&low, &high)
	if err != nil || !low.Valid {
		return first, last, err
	}
	return fromMilli(low.Int64), fromMilli(high.Int64), nil
}

type totals struct{ readings, lastSeq, summarizedSeq int64 }

func (s *Store) totals(ctx context.Context) (t totals, err error) {
	err = s.reader.QueryRowContext(ctx, `SELECT readings, last_seq, summarized_seq FROM totals`).
		Scan(&t.readings, &t.lastSeq, &t.summarizedSeq)
	return t, err
}

func (s *Store) records(ctx context.Context, clauses string, args ...any) (records []Record, err error) {
	var (
		r          Record
		id         sql.RawBytes
		at, stored int64
		fields     string
		lat, lon   sql.NullFloat64
	)
	const query = "SELECT seq, id, time, node, sensor, fields, lat, lon, uncertain, stored FROM readings"
	err = s.each(ctx, query+clauses, args,
		[]any{&r.Seq, &id, &at, &r.Node, &r.Sensor, &fields, &lat, &lon, &r.Uncertain, &stored},
		func() (err error) {
			copy(r.ID[:], id)
			r.Time = fromMilli(at)
			r.Stored = fromMilli(stored)
			r.Position = nil
			if lat.Valid && lon.Valid {
				r.Position = &sensing.Position{Lat: lat.Float64, Lon: lon.Float64}
			}
			r.Values, err = parseFields(fields)
			if err != nil {
				return fmt.Errorf("reading %s: %w", r.ID, err)
			}
			records = append(records, r)
			return nil
		})
	return records, err
}

// each scans every row of a query into columns and calls visit.
func (s *Store) each(ctx context.Context, query string, args, columns []any, visit func() error) error {
	rows, err := s.reader.QueryContext(ctx, query, args...)
	if err == nil {
		for err == nil && rows.Next() {
			err = rows.Scan(columns...)
			if err == nil {
				err = visit()
			}
		}
		err = errors.Join(err, rows.Err(), rows.Close())
	}
	if err != nil {
		return fmt.Errorf("read %s: %w", s.path, s.noteFailure(err))
	}
	return nil
}

func fromMilli(ms int64) time.Time { return time.UnixMilli(ms).UTC() }
