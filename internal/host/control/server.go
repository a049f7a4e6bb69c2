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
	acceptBackoff  = 100 * time.Millisecond
	// farewell is how long a stopping daemon tries to tell its clients about the
	// readings that it has just taken, so that they need not send them again.
	farewell = 3 * time.Second
)

// Handler is the daemon behind a socket: a node sets Node and Intake, a sink
// sets Sink. All are called concurrently.
type Handler struct {
	Node   func(context.Context) (NodeStatus, error)
	Intake Intake
	Sink   func(context.Context) (SinkStatus, error)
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
	places := make(chan struct{}, maxConnections)
	for ctx.Err() == nil {
		conn, err := s.listener.Accept()
		if err != nil {
			if !errors.Is(err, net.ErrClosed) { // out of descriptors
				time.Sleep(acceptBackoff)
			}
			continue
		}
		select {
		case places <- struct{}{}:
			clients.Go(func() {
				h.serve(ctx, conn)
				<-places
			})
		default:
			respond(conn, nil, fmt.Errorf("the daemon already has its limit of %d clients; try again, or send many readings through one `send --file -`", maxConnections))
			conn.Close()
		}
	}
}

func (h Handler) serve(ctx context.Context, conn net.Conn) {
	defer conn.Close()
	_ = conn.SetReadDeadline(time.Now().Add(replyTimeout))
	defer context.AfterFunc(ctx, func() {
		_ = conn.SetReadDeadline(time.Now())
		_ = conn.SetWriteDeadline(time.Now().Add(farewell))
	})()

	in := bufio.NewReaderSize(conn, readBuffer)
	var r request
	err := readLine(in, &r)
	_ = conn.SetReadDeadline(time.Time{})
	switch {
	case err != nil:
		respond(conn, nil, fmt.Errorf("unreadable request: %w", err))
	case r.Version != protocolVersion:
		respond(conn, nil, errors.New("the running daemon is of another version than this command; restart it"))
	case r.Op == opNodeStatus && h.Node != nil:
		status, err := h.Node(ctx)
		respond(conn, status, err)
	case r.Op == opSinkStatus && h.Sink != nil:
		status, err := h.Sink(ctx)
		respond(conn, status, err)
	case r.Op == opSend && h.Intake != nil:
		respond(conn, nil, nil)
		receive(ctx, conn, in, h.Intake, r.Wait)
	case h.Sink != nil:
		respond(conn, nil, errors.New("this control socket is a sink's, not a node's; give each its own state_dir"))
	default:
		respond(conn, nil, errors.New("this control socket is a node's, not a sink's; give each its own state_dir"))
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

// readLine decodes the next line, refusing one longer than maxLine.
func readLine(in *bufio.Reader, into any) error {
	var line []byte
	for len(line) <= maxLine {
		piece, err := in.ReadSlice('\n')
		line = append(line, piece...)
		if err == nil {
			return json.Unmarshal(line, into)
		}
		if !errors.Is(err, bufio.ErrBufferFull) {
			return err
		}
	}
	return fmt.Errorf("a line is longer than %d bytes", maxLine)
}
