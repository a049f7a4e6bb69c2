package httpserve

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"sync"
	"time"
)

const (
	// acceptBackoff is the wait after Accept fails, as it does while no file descriptor is free.
	acceptBackoff = 100 * time.Millisecond
	// lingerTime is how long a client has, after its response, to close the connection first.
	lingerTime = 500 * time.Millisecond
)

// Pages makes the response for each path.
type Pages map[string]func(context.Context) Response

// ServePages answers until ctx ends or the server is closed. A connection
// carries one request, so that the body of a request never has to be understood.
func (s *Server) ServePages(ctx context.Context, pages Pages) {
	stop := context.AfterFunc(ctx, func() { _ = s.Close() })
	defer stop()
	var clients sync.WaitGroup
	defer clients.Wait()
	for {
		conn, err := s.listener.Accept()
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err != nil {
			time.Sleep(acceptBackoff)
			continue
		}
		clients.Go(func() { s.serveClient(ctx, conn, pages) })
	}
}

func (s *Server) serveClient(ctx context.Context, conn net.Conn, pages Pages) {
	defer conn.Close()
	stop := context.AfterFunc(ctx, func() { _ = conn.Close() })
	defer stop()

	_ = conn.SetReadDeadline(time.Now().Add(Timeout))
	head := &io.LimitedReader{R: conn, N: MaxHeaderBytes}
	request, err := readRequest(bufio.NewReader(head))
	var response Response
	switch {
	case err == nil:
		response = s.answer(ctx, request, pages)
	case head.N == 0:
		response = Text(statusHeadersTooLarge, fmt.Sprintf("the request's headers are longer than %d bytes, the limit", MaxHeaderBytes))
	default:
		response = Text(statusBadRequest, fmt.Sprintf("cannot read the request: %v", err))
	}
	_ = conn.SetWriteDeadline(time.Now().Add(Timeout))
	_, _ = conn.Write(response.encode(request.Method, time.Now())) // a client that has left needs no response

	// Closing with input unread resets the connection, and the client may then lose the response.
	_ = conn.SetReadDeadline(time.Now().Add(lingerTime))
	_, _ = io.Copy(io.Discard, conn)
}

func (s *Server) answer(ctx context.Context, request Request, pages Pages) Response {
	refusal, allowed := s.Guard(request)
	if !allowed {
		return refusal
	}
	page, found := pages[request.Path]
	if !found {
		return Text(statusNotFound, "404 page not found")
	}
	return page(ctx)
}
