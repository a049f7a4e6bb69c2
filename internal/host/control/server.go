package control

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"os"
	"sync"
	"time"
)

const (
	maxConnections = 128
	readBuffer     = 16 << 10
	// acceptBackoff is the pause after a failed accept, as when descriptors run out.
	acceptBackoff = 100 * time.Millisecond
	// shutdownGrace is how long a stopping daemon tries to tell its clients about the
	// readings that it has just taken, so that they need not send them again.
	shutdownGrace = 3 * time.Second
)

var (
	// ErrBusy passes when other clients have left.
	ErrBusy         = fmt.Errorf("the daemon already has its limit of %d clients; try again, or send many readings through one `send --file -`", maxConnections)
	errOtherVersion = errors.New("the running daemon is of another version than this command; restart it")
)

// A SendHandler takes over a connection once "send" is granted. It reads the
// client's lines from in, and returns when it is done or ctx ends.
type SendHandler func(ctx context.Context, conn net.Conn, in *bufio.Reader, wait bool)

// A Handler is the daemon behind a socket. Its functions are called concurrently.
type Handler struct {
	Side   Side
	Status func(context.Context) (any, error)
	Send   SendHandler // nil for a sink
	// Watch is like Status, and makes a node probe its links. It is nil for a sink.
	Watch func(context.Context) (any, error)
	// Resend returns how far behind the output then is. It is nil for a node.
	Resend func(context.Context, Resend) (int64, error)
}

// Server is a listening control socket.
type Server struct {
	path     string
	listener net.Listener
}

// Listen makes the socket at path, for its owner and for the named group (""
// for the process's own). Clients queue until Serve is called.
func Listen(ctx context.Context, path, group string) (*Server, error) {
	listener, err := listen(ctx, path, group)
	if err != nil {
		return nil, err
	}
	return &Server{path: path, listener: listener}, nil
}

// Serve answers clients until ctx ends, then waits for them and removes the socket.
func (s *Server) Serve(ctx context.Context, h Handler) {
	defer os.Remove(s.path)
	context.AfterFunc(ctx, func() { s.listener.Close() })
	var clients sync.WaitGroup
	defer clients.Wait()
	semaphore := make(chan struct{}, maxConnections)
	for ctx.Err() == nil {
		conn, err := s.listener.Accept()
		if err != nil {
			if !errors.Is(err, net.ErrClosed) {
				time.Sleep(acceptBackoff)
			}
			continue
		}
		select {
		case semaphore <- struct{}{}:
			clients.Go(func() {
				h.serve(ctx, conn)
				<-semaphore
			})
		default:
			respond(conn, nil, ErrBusy)
			conn.Close()
		}
	}
}

func (h Handler) serve(ctx context.Context, conn net.Conn) {
	defer conn.Close()
	_ = conn.SetReadDeadline(time.Now().Add(replyTimeout))
	stop := context.AfterFunc(ctx, func() {
		_ = conn.SetReadDeadline(time.Now())
		_ = conn.SetWriteDeadline(time.Now().Add(shutdownGrace))
	})
	defer stop()

	in := bufio.NewReaderSize(conn, readBuffer)
	var r request
	err := ReadLine(in, &r)
	_ = conn.SetReadDeadline(time.Time{})
	switch {
	case err != nil:
		respond(conn, nil, fmt.Errorf("unreadable request: %w", err))
	case r.Version != protocolVersion:
		respond(conn, nil, errOtherVersion)
	case r.Op == h.Side.statusOp():
		status, err := h.Status(ctx)
		respond(conn, status, err)
	case r.Op == opSend && h.Send != nil:
		respond(conn, nil, nil)
		h.Send(ctx, conn, in, r.Wait)
	case r.Op == opWatch && h.Watch != nil:
		status, err := h.Watch(ctx)
		respond(conn, status, err)
	case r.Op == opResend && h.Resend != nil:
		behind, err := h.Resend(ctx, r.Resend)
		respond(conn, behind, err)
	default:
		respond(conn, nil, h.Side.wrongSide())
	}
}

// respond writes a reply. A client that has left is no concern of the daemon's.
func respond(conn net.Conn, status any, err error) {
	var r reply
	if err == nil && status != nil {
		r.Status, err = json.Marshal(status)
	}
	if err != nil {
		r.Error = err.Error()
	}
	_ = json.NewEncoder(conn).Encode(r)
}
