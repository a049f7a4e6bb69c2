package store

import (
	"context"
	"encoding/json"
)

// maxSortedArrivals is the most readings that are cheap to sort into the order of arrival.
const maxSortedArrivals = 200_000

// LastSeq returns the place in the order of arrival of the last reading stored, or 0.
func (s *Store) LastSeq(ctx context.Context) (int64, error) {
	totals, err := s.totals(ctx)
	return totals.lastSeq, err
}

// SummarizedSeq returns the place of the last reading that Latest takes into account.
func (s *Store) SummarizedSeq(ctx context.Context) (int64, error) {
	totals, err := s.totals(ctx)
	return totals.summarizedSeq, err
}

// Arrivals returns up to limit readings that pass f and whose Seq is above after
// and at most last, in the order of arrival.
func (s *Store) Arrivals(ctx context.Context, f Filter, after, last int64, limit int) ([]Record, error) {
	// A poller's first request, as for the last hour, should not pass over all that came before.
	if after == 0 && !f.From.IsZero() {
		many, err := s.holdsMore(ctx, Filter{From: f.From, To: f.To}, maxSortedArrivals)
		if err != nil {
			return nil, err
		}
		if !many {
			return s.firstArrivals(ctx, f, last, limit)
		}
	}
	// The unary plus keeps SQLite from using the index by time, and then sorting all that it finds.
	c := f.conditions("+time")
	c.add("seq > ? AND seq <= ?", after, last)
	return s.records(ctx, c.where()+" ORDER BY seq LIMIT ?", append(c.args, limit)...)
}

// firstArrivals finds the readings by their times, and then sorts them.
func (s *Store) firstArrivals(ctx context.Context, f Filter, last int64, limit int) ([]Record, error) {
	c := f.conditions("time")
	c.add("+seq <= ?", last)
	found := "SELECT seq FROM readings" + c.where() + " ORDER BY +seq LIMIT ?"
	return s.records(ctx, " WHERE seq IN ("+found+") ORDER BY seq", append(c.args, limit)...)
}

// BySeq returns those of the given readings that are still stored.
func (s *Store) BySeq(ctx context.Context, seqs []int64) (map[int64]Record, error) {
	list, _ := json.Marshal(seqs) // cannot fail
	records, err := s.records(ctx, " WHERE seq IN (SELECT value FROM json_each(?))", string(list))
	found := make(map[int64]Record, len(records))
	for _, r := range records {
		found[r.Seq] = r
	}
	return found, err
}

// UpTo returns q without the readings that arrive after the one at seq, which must not be 0.
func (q Query) UpTo(seq int64) Query {
	q.lastSeq = seq
	return q
}
