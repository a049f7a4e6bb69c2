package control

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"time"
)

// replyTimeout bounds the wait for a daemon that is stopped or stuck.
const replyTimeout = 10 * time.Second

// These errors pass when a daemon has started, or started again.
var (
	ErrNotRunning = errors.New("the daemon is not running")
	ErrNoAnswer   = errors.New("does not answer")
)

// A Stream is the client's end of a connection whose request the daemon has granted.
type Stream struct {
	In  *json.Decoder
	Out *json.Encoder

	status json.RawMessage
	cancel context.CancelFunc
}

// Close hangs up.
func (s *Stream) Close() { s.cancel() }

// AskStatus decodes the status of the daemon at socket, which must be of the given side.
func AskStatus(ctx context.Context, socket string, side Side, into any) error {
	return ask(ctx, socket, request{Op: side.statusOp()}, into)
}

// AskWatch is like AskStatus for a node, and makes it probe its links.
func AskWatch(ctx context.Context, socket string, into any) error {
	return askNewer(ctx, socket, Node, request{Op: opWatch}, into)
}

// AskResend returns how far behind the output is once the sink at socket has moved its cursor.
func AskResend(ctx context.Context, socket string, resend Resend) (behind int64, err error) {
	err = askNewer(ctx, socket, Sink, request{Op: opResend, Resend: resend}, &behind)
	return behind, err
}

// askNewer makes a request that the first release did not know. Such a daemon, still
// running after an upgrade, takes it for one of the other side's.
func askNewer(ctx context.Context, socket string, side Side, r request, into any) error {
	err := ask(ctx, socket, r, into)
	if err != nil && err.Error() == side.wrongSide().Error() {
		return errOtherVersion
	}
	return err
}

func ask(ctx context.Context, socket string, r request, into any) error {
	stream, err := begin(ctx, socket, r)
	if err != nil {
		return err
	}
	defer stream.Close()
	return json.Unmarshal(stream.status, into)
}

// BeginSend asks the node at socket to take readings. The stream ends with ctx.
func BeginSend(ctx context.Context, socket string, wait bool) (*Stream, error) {
	return begin(ctx, socket, request{Op: opSend, Wait: wait})
}

func begin(ctx context.Context, socket string, r request) (*Stream, error) {
	conn, err := dial(ctx, socket)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithCancel(ctx)
	context.AfterFunc(ctx, func() { conn.Close() })
	stream := &Stream{In: json.NewDecoder(conn), Out: json.NewEncoder(conn), cancel: cancel}
	answer, err := stream.exchange(conn, r)
	if err != nil {
		stream.Close()
		return nil, fmt.Errorf("the daemon at %s %w: %w", socket, ErrNoAnswer, err)
	}
	if answer.Error != "" {
		stream.Close()
		if answer.Error == ErrBusy.Error() {
			return nil, ErrBusy
		}
		return nil, errors.New(answer.Error)
	}
	stream.status = answer.Status
	return stream, nil
}

// exchange sends the request and reads the reply.
func (s *Stream) exchange(conn net.Conn, r request) (reply, error) {
	r.Version = protocolVersion
	_ = conn.SetDeadline(time.Now().Add(replyTimeout))
	// A busy daemon replies and hangs up without reading, so only the read counts.
	_ = s.Out.Encode(r)
	var answer reply
	err := s.In.Decode(&answer)
	_ = conn.SetDeadline(time.Time{})
	return answer, err
}
