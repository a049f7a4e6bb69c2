// Package httpserve is the daemons' read-only HTTP server and its guards.
package httpserve

import (
	"context"
	"crypto/sha256"
	"crypto/subtle"
	"errors"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"net/netip"
	"strings"
	"syscall"
	"time"

	"golang.org/x/net/netutil"

	"github.com/necorpia/necorpia/internal/host/config"
)

const (
	maxConnections = 64
	maxHeaderBytes = 16 << 10
	timeout        = 30 * time.Second
)

// A Server has its port, and answers once Serve is called.
type Server struct {
	listener net.Listener
	password string
}

// Listen takes the port.
func Listen(c config.HTTP) (*Server, error) {
	password, err := config.ReadPassword(c.PasswordFile)
	if err != nil {
		return nil, err
	}
	listener, err := net.Listen("tcp", c.Listen)
	if errors.Is(err, syscall.EADDRINUSE) {
		return nil, fmt.Errorf("the port of %s is taken by another program; stop that one, or set listen to another port", c.Listen)
	}
	if err != nil {
		return nil, fmt.Errorf("%w; set listen to an address of this machine", err)
	}
	return &Server{listener: netutil.LimitListener(listener, maxConnections), password: password}, nil
}

// Address returns where the server listens.
func (s *Server) Address() string { return s.listener.Addr().String() }

// Close gives the port back.
func (s *Server) Close() error { return s.listener.Close() }

// Serve answers until ctx ends.
func (s *Server) Serve(ctx context.Context, handler http.Handler) {
	server := &http.Server{
		Handler:        s.guard(handler),
		ReadTimeout:    timeout,
		WriteTimeout:   timeout,
		IdleTimeout:    timeout,
		MaxHeaderBytes: maxHeaderBytes,
		BaseContext:    func(net.Listener) context.Context { return ctx },
		ErrorLog:       log.New(io.Discard, "", 0),
	}
	stop := context.AfterFunc(ctx, func() { _ = server.Close() })
	defer stop()
	_ = server.Serve(s.listener) // it returns only when closed
}

// guard passes on only requests that read, and that have the password if there is one.
func (s *Server) guard(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Security-Policy", "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'")
		w.Header().Set("X-Content-Type-Options", "nosniff")
		switch {
		case s.password == "" && !isOwnName(r.Host):
			http.Error(w, "this server answers only to localhost and IP addresses; set password_file to use another name", http.StatusMisdirectedRequest)
		case s.password != "" && r.URL.Path != "/healthz" && !s.admits(r):
			w.Header().Set("WWW-Authenticate", `Basic realm="NeCoRPIA", charset="UTF-8"`)
			http.Error(w, "give the password, with any user name", http.StatusUnauthorized)
		case r.Method != http.MethodGet && r.Method != http.MethodHead:
			w.Header().Set("Allow", "GET, HEAD")
			http.Error(w, "this server is read-only", http.StatusMethodNotAllowed)
		default:
			next.ServeHTTP(w, r)
		}
	})
}

// isOwnName refuses DNS names, which a web page elsewhere could point at us.
func isOwnName(host string) bool {
	if name, _, err := net.SplitHostPort(host); err == nil {
		host = name
	}
	_, err := netip.ParseAddr(strings.Trim(host, "[]"))
	return err == nil || strings.EqualFold(host, "localhost")
}

// admits compares hashes, so that the time taken tells nothing of the password.
func (s *Server) admits(r *http.Request) bool {
	_, password, _ := r.BasicAuth()
	given := sha256.Sum256([]byte(password))
	wanted := sha256.Sum256([]byte(s.password))
	return subtle.ConstantTimeCompare(given[:], wanted[:]) == 1
}
