// Package control is a daemon's control socket: its server, and the client that
// the commands use.
//
// A connection carries JSON lines. The client sends a request and gets a reply.
// After the reply to "send", package intake takes the connection over.
package control

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/necorpia/necorpia/sensing"
)

const (
	protocolVersion = 1

	opSend   = "send"
	opResend = "resend"
	opWatch  = "watch"

	// maxLine holds the largest reading, even with every byte escaped.
	maxLine = 16 * sensing.MaxPayload
)

// A Side is a kind of daemon.
type Side string

// The two daemons.
const (
	Node Side = "node"
	Sink Side = "sink"
)

// statusOp is the request for this side's status, which the other side refuses.
func (s Side) statusOp() string { return string(s) + "-status" }

func (s Side) other() Side {
	if s == Sink {
		return Node
	}
	return Sink
}

// wrongSide is this side's answer to a request that it does not know.
func (s Side) wrongSide() error {
	return fmt.Errorf("this control socket is a %s's, not a %s's; give each its own state_dir", s, s.other())
}

type request struct {
	Version int    `json:"version"`
	Op      string `json:"op"`
	Wait    bool   `json:"wait,omitempty"`
	Resend  Resend `json:"resend,omitzero"`
}

// Resend asks a sink to give an output its readings again, from a time on.
type Resend struct {
	Output string    `json:"output"`
	From   time.Time `json:"from,omitzero"`
}

type reply struct {
	Error  string          `json:"error,omitempty"`
	Status json.RawMessage `json:"status,omitempty"`
}

// ReadLine decodes a client's next line, and refuses one that no reading needs.
func ReadLine(in *bufio.Reader, into any) error {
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
