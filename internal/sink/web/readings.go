package web

import (
	"context"
	"errors"
	"net/http"
	"time"

	"github.com/necorpia/necorpia/internal/sink/export"
	"github.com/necorpia/necorpia/internal/sink/store"
	"github.com/necorpia/necorpia/sensing"
)

// stallTimeout ends a download whose client has stopped reading. The server's own
// time-out is for a whole answer, which a long download would pass.
const stallTimeout = 30 * time.Second

type readingsPage struct {
	Readings []sensing.Reading `json:"readings"`
	Next     string            `json:"next,omitempty"` // the value of "after" for the next page
}

func (s site) readings(w http.ResponseWriter, r *http.Request) {
	q, err := queryOf(r.URL.RawQuery)
	if err != nil {
		writeJSON(w, nil, badRequest{err})
		return
	}
	lastSeq, err := s.store.LastSeq(r.Context())
	if err == nil && q.afterSeq > lastSeq {
		err = badRequest{errors.New("after is beyond the last reading, so the database was replaced; start again without it")}
	}
	if err != nil {
		writeJSON(w, nil, err)
		return
	}
	if q.whole {
		writeCSV(w, s.allPages(r.Context(), q, lastSeq))
		return
	}

	records, more, err := s.page(r.Context(), &q, lastSeq)
	page := readingsPage{Readings: readingsOf(records)}
	// In the order of arrival there is always a next page, once more readings have come.
	if more || q.byArrival {
		page.Next = q.cursor()
	}
	if err != nil || !q.csv {
		writeJSON(w, page, err)
		return
	}
	if page.Next != "" {
		next := r.URL.Query()
		next.Set("after", page.Next)
		w.Header().Set("Link", `<?`+next.Encode()+`>; rel="next"`)
	}
	writeCSV(w, func(yield func(sensing.Reading, error) bool) { yieldAll(records, yield) })
}

// page returns a page of the readings up to lastSeq, and moves q past it.
func (s site) page(ctx context.Context, q *query, lastSeq int64) (records []store.Record, more bool, err error) {
	longer := q.Query
	longer.Limit++ // One more record tells whether there is a next page.
	switch {
	case lastSeq == 0:
	case q.byArrival:
		records, err = s.store.Arrivals(ctx, q.Filter, q.afterSeq, lastSeq, longer.Limit)
	default:
		records, err = s.store.Page(ctx, longer.UpTo(lastSeq))
	}
	if err != nil || len(records) <= q.Limit {
		// A poller need not search again through readings that its filter has passed over.
		q.afterSeq = lastSeq
		return records, false, err
	}
	last := records[q.Limit-1]
	q.After = new(last.Key())
	q.afterSeq = last.Seq
	return records[:q.Limit], true, nil
}

// allPages holds one page in memory at a time.
func (s site) allPages(ctx context.Context, first query, lastSeq int64) export.Readings {
	return func(yield func(sensing.Reading, error) bool) {
		q := first
		for {
			records, more, err := s.page(ctx, &q, lastSeq)
			if err != nil {
				yield(sensing.Reading{}, err)
				return
			}
			if !yieldAll(records, yield) || !more {
				return
			}
		}
	}
}

func yieldAll(records []store.Record, yield func(sensing.Reading, error) bool) bool {
	for _, record := range records {
		if !yield(record.Reading, nil) {
			return false
		}
	}
	return true
}

func readingsOf(records []store.Record) []sensing.Reading {
	readings := make([]sensing.Reading, len(records))
	for i, record := range records {
		readings[i] = record.Reading
	}
	return readings
}

func writeCSV(w http.ResponseWriter, readings export.Readings) {
	out := &download{response: w}
	out.allowUntil(time.Time{}) // finding the columns takes a pass over all the readings
	err := export.Write(out, "csv", readings, nil)
	switch {
	case err != nil && out.begun:
		// Breaking the connection is the only way left to say that the file is not whole.
		panic(http.ErrAbortHandler)
	case err != nil:
		writeJSON(w, nil, err)
	}
}

// A download sends its headers with its first bytes, so that an earlier error can still be told.
type download struct {
	response http.ResponseWriter
	begun    bool
}

func (d *download) Write(p []byte) (int, error) {
	if !d.begun {
		d.begun = true
		header := d.response.Header()
		header.Set("Content-Type", "text/csv; charset=utf-8")
		header.Set("Content-Disposition", `attachment; filename="readings.csv"`)
		header.Set("Cache-Control", "no-store")
	}
	d.allowUntil(time.Now().Add(stallTimeout))
	return d.response.Write(p)
}

func (d *download) allowUntil(deadline time.Time) {
	_ = http.NewResponseController(d.response).SetWriteDeadline(deadline) // a test's recorder has no deadline
}
