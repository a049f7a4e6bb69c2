package web

import (
	"context"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"

	"github.com/necorpia/necorpia/internal/host/httpserve"
)

// Serve answers on the port, behind its guards, until ctx ends.
func Serve(ctx context.Context, port *httpserve.Server, handler http.Handler) {
	server := &http.Server{
		Handler:        guarded(port, handler),
		ReadTimeout:    httpserve.Timeout,
		WriteTimeout:   httpserve.Timeout,
		IdleTimeout:    httpserve.Timeout,
		MaxHeaderBytes: httpserve.MaxHeaderBytes,
		BaseContext:    func(net.Listener) context.Context { return ctx },
		ErrorLog:       log.New(io.Discard, "", 0),
	}
	stop := context.AfterFunc(ctx, func() { _ = server.Close() })
	defer stop()
	_ = server.Serve(port.Listener()) // it returns only when closed
}

func guarded(port *httpserve.Server, next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		setHeaders(w, httpserve.SecurityHeaders())
		refusal, allowed := port.Guard(httpserve.Request{
			Method:        r.Method,
			Host:          r.Host,
			Path:          r.URL.Path,
			Authorization: r.Header.Get("Authorization"),
		})
		if !allowed {
			writeResponse(w, refusal)
			return
		}
		next.ServeHTTP(w, r)
	})
}

// pagesMux returns routes for the pages that a node has too.
func pagesMux(pages httpserve.Pages) *http.ServeMux {
	mux := http.NewServeMux()
	for path, page := range pages {
		mux.HandleFunc(path, func(w http.ResponseWriter, r *http.Request) { writeResponse(w, page(r.Context())) })
	}
	return mux
}

func writeResponse(w http.ResponseWriter, response httpserve.Response) {
	setHeaders(w, response.Header)
	w.WriteHeader(response.Status)
	fmt.Fprint(w, response.Body)
}

func setHeaders(w http.ResponseWriter, header map[string]string) {
	for name, value := range header {
		w.Header().Set(name, value)
	}
}
