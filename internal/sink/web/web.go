// Package web is a sink's page and its HTTP API. The page is plain files, built
// into the binary; the routes under /page/ are its own and may change.
package web

import (
	"context"
	"embed"
	"encoding/json"
	"errors"
	"io/fs"
	"net/http"
	"time"

	"github.com/necorpia/necorpia/internal/host/metrics"
	"github.com/necorpia/necorpia/internal/sink/sinkstatus"
	"github.com/necorpia/necorpia/internal/sink/store"
	"github.com/necorpia/necorpia/sensing"
)

const (
	recentReadings = 20
	maxSources     = 1000
	maxQuantities  = 100
)

//go:embed page
var files embed.FS

type site struct {
	store  *store.Store
	status func(context.Context) (sinkstatus.Report, error)
}

// Handler returns all the routes of a sink.
func Handler(database *store.Store, status func(context.Context) (sinkstatus.Report, error)) http.Handler {
	s := site{store: database, status: status}
	mux := metrics.Routes(status)
	page, _ := fs.Sub(files, "page") // the folder is embedded above
	mux.Handle("/", http.FileServerFS(page))
	mux.Handle("/api/v1/readings", answerJSON(s.readings))
	mux.Handle("/page/overview", answerJSON(s.overview))
	mux.Handle("/page/chart", answerJSON(s.chart))
	return mux
}

// A badRequest is the client's fault.
type badRequest struct{ error }

func answerJSON(answer func(*http.Request) (any, error)) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		w.Header().Set("Cache-Control", "no-store")
		value, err := answer(r)
		var body []byte
		if err == nil {
			body, err = json.Marshal(value)
		}
		if err != nil {
			code := http.StatusInternalServerError
			if errors.As(err, new(badRequest)) {
				code = http.StatusBadRequest
			}
			w.WriteHeader(code)
			body, _ = json.Marshal(map[string]string{"error": err.Error()})
		}
		_, _ = w.Write(append(body, '\n')) // a client that has left is no concern
	})
}

func readingsOf(records []store.Record) []sensing.Reading {
	readings := make([]sensing.Reading, len(records))
	for i, record := range records {
		readings[i] = record.Reading
	}
	return readings
}

func (s site) overview(r *http.Request) (any, error) {
	ctx := r.Context()
	status, statusErr := s.status(ctx)
	recent, recentErr := s.store.Recent(ctx, recentReadings)
	latest, latestErr := s.store.Latest(ctx, maxSources)
	quantities, quantitiesErr := s.store.Quantities(ctx, maxQuantities)
	first, last, spanErr := s.store.Span(ctx)
	return map[string]any{
		"now":        time.Now().UnixMilli(),
		"first":      first.UnixMilli(),
		"last":       last.UnixMilli(),
		"status":     status,
		"recent":     readingsOf(recent),
		"latest":     readingsOf(latest),
		"quantities": append([]string{}, quantities...),
	}, errors.Join(statusErr, recentErr, latestErr, quantitiesErr, spanErr)
}

func (s site) chart(r *http.Request) (any, error) {
	filter, err := filterOf(r.URL.Query())
	if err == nil && (filter.From.IsZero() || !filter.To.After(filter.From)) {
		err = errors.New("a chart needs from, and a later to")
	}
	if err != nil {
		return nil, badRequest{err}
	}
	return s.store.Chart(r.Context(), r.URL.Query().Get("quantity"), filter)
}
