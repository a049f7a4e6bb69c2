// Package httpserve is the daemons' read-only HTTP port: its guards, and a
// server for pages of plain text.
//
// It does not import net/http, which with TLS and HTTP/2 would be over a quarter
// of a node's program and 2 MB of its memory, whether or not the port is open.
// A sink puts net/http behind the same guards.
package httpserve

import (
	"errors"
	"fmt"
	"net"
	"syscall"
	"time"

	"golang.org/x/net/netutil"

	"github.com/necorpia/necorpia/internal/host/config"
)

// What one client may take.
const (
	// MaxHeaderBytes bounds a request's first line and headers together.
	MaxHeaderBytes = 16 << 10
	// Timeout bounds the reading of a request, and the writing of its response.
	Timeout = 30 * time.Second
)

// maxConnections bounds the memory of all clients together. Further ones wait.
const maxConnections = 64

// A Server has its port, and answers once ServePages is called.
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

// Listener returns the port, for a server other than ServePages. That server
// must put each request to Guard.
func (s *Server) Listener() net.Listener { return s.listener }

// Close gives the port back.
func (s *Server) Close() error { return s.listener.Close() }
