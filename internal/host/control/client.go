package control

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"iter"
	"net"
	"time"
)

// replyTimeout bounds the wait for a daemon that is stopped or stuck.
const replyTimeout = 10 * time.Second

// session is a connection whose request the daemon has granted.
type session struct {
	conn  net.Conn
	in    *json.Decoder
	reply reply
	close func()
}

// begin sends the request and reads the reply. The connection ends with ctx.
func begin(ctx context.Context, socket string, r request) (*session, error) {
	conn, err := dial(ctx, socket)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithCancel(ctx)
	context.AfterFunc(ctx, func() { conn.Close() })
	s := &session{conn: conn, in: json.NewDecoder(conn), close: cancel}
	r.Version = protocolVersion
	_ = conn.SetDeadline(time.Now().Add(replyTimeout))
	// A busy daemon replies and hangs up without reading, so only the read counts.
	_ = json.NewEncoder(conn).Encode(r)
	if err = s.in.Decode(&s.reply); err != nil {
		err = fmt.Errorf("the daemon at %s does not answer: %w", socket, err)
	} else if s.reply.Error != "" {
		err = errors.New(s.reply.Error)
	}
	if err != nil {
		s.close()
		return nil, err
	}
	_ = conn.SetDeadline(time.Time{})
	return s, nil
}

func askStatus[T any](ctx context.Context, socket, op string) (status T, err error) {
	s, err := begin(ctx, socket, request{Op: op})
	if err != nil {
		return status, err
	}
	defer s.close()
	err = json.Unmarshal(s.reply.Status, &status)
	return status, err
}

// AskNode returns the status of the node at socket.
func AskNode(ctx context.Context, socket string) (NodeStatus, error) {
	return askStatus[NodeStatus](ctx, socket, opNodeStatus)
}

// AskSink returns the status of the sink at socket.
func AskSink(ctx context.Context, socket string) (SinkStatus, error) {
	return askStatus[SinkStatus](ctx, socket, opSinkStatus)
}

// Send hands items to the node at socket as they come, and calls report, from
// the calling goroutine, with each result. It returns nil once every item has
// its last result: with wait, that is after the receipts.
//
// items runs in a goroutine of its own, so that Send can return while it blocks
// on input. The node fills in an empty Node, a zero Time and its position.
func Send(ctx context.Context, socket string, wait bool, items iter.Seq[Item], report func(Result)) error {
	s, err := begin(ctx, socket, request{Op: opSend, Wait: wait})
	if err != nil {
		return err
	}
	defer s.close()
	go writeItems(s.conn, items)
	for {
		var line resultLine
		if err := s.in.Decode(&line); err != nil {
			if ctx.Err() != nil {
				return context.Cause(ctx)
			}
			return errors.New("the node stopped before it had answered for every reading; those it accepted stay on its disk")
		}
		if line.End {
			return nil
		}
		report(line.Result)
	}
}

// writeItems stops at a failed write, which the reading side notices too.
func writeItems(conn net.Conn, items iter.Seq[Item]) {
	out := json.NewEncoder(conn)
	for item := range items {
		line := itemLine{Tag: item.Tag}
		err := item.Reading.Validate()
		if err == nil {
			line.Reading, err = item.Reading.MarshalJSON()
		}
		if err != nil {
			line.Invalid = err.Error()
		}
		if out.Encode(line) != nil {
			return
		}
	}
	_ = out.Encode(itemLine{End: true})
}
