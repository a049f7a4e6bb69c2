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

	"github.com/necorpia/necorpia/internal/host/metrics"
	"github.com/necorpia/necorpia/internal/sink/roster"
	"github.com/necorpia/necorpia/internal/sink/sinkstatus"
	"github.com/necorpia/necorpia/internal/sink/store"
)

//go:embed page
var files embed.FS

type site struct {
	store  *store.Store
	status func(context.Context) (sinkstatus.Report, error)
	view   func() *roster.View
}

// Handler returns all the routes of a sink.
func Handler(
	database *store.Store, status func(context.Context) (sinkstatus.Report, error), view func() *roster.View,
) http.Handler {
	s := site{store: database, status: status, view: view}
	mux := pagesMux(metrics.Pages(status))
	page, _ := fs.Sub(files, "page") // the folder is embedded above
	mux.Handle("/", http.FileServerFS(page))
	mux.HandleFunc("/api/v1/readings", s.readings)
	mux.Handle("/api/v1/nodes", answerJSON(s.nodes))
	mux.Handle("/page/overview", answerJSON(s.overview))
	mux.Handle("/page/chart", answerJSON(s.chart))
	return mux
}

// A badRequest is the client's fault.
type badRequest struct{ error }

func answerJSON(answer func(*http.Request) (any, error)) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		value, err := answer(r)
		writeJSON(w, value, err)
	})
}

// writeJSON answers with the error if there is one, and otherwise with the value.
func writeJSON(w http.ResponseWriter, value any, err error) {
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Cache-Control", "no-store")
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
}
