package intake

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"sync"
	"time"

	"github.com/necorpia/necorpia/internal/host/control"
	"github.com/necorpia/necorpia/internal/text/printable"
)

const (
	// RestartPatience is ample for systemd to start a node again.
	RestartPatience = 30 * time.Second
	// redialEvery is the pause between two looks for a node that is away.
	redialEvery = 100 * time.Millisecond
)

// A Sender is like Send, but outlasts restarts of the node, and neither loses nor
// doubles a reading over them.
type Sender struct {
	Socket string
	Wait   bool
	// Live marks input that comes as it happens, such as a pipe. While that is open,
	// the Sender waits for the node however long it takes.
	Live bool
	// Patience is how long it waits otherwise.
	Patience time.Duration
	// Report gets each result once, and Note hears when the node leaves and returns.
	// Both are called from the goroutine that called Send.
	Report func(Result)
	Note   func(text string)
}

// Send returns nil once every item has its last result. items runs in a goroutine
// of its own, and goes on while the node is away.
func (s Sender) Send(ctx context.Context, items iter.Seq[Item]) error {
	stream, err := control.BeginSend(ctx, s.Socket, s.Wait)
	if err != nil && (!s.Live || !mayPass(err)) {
		return err
	}
	box := newOutbox(s.Wait)
	defer box.close()
	if stream != nil {
		box.connect() // before any input, so that the smaller window holds
	}
	go func() {
		defer box.endInput()
		for item := range items {
			if !box.put(item) {
				return
			}
		}
	}()
	if stream == nil {
		stream, err = s.awaitStart(ctx, box)
	}
	for stream != nil {
		if s.exchange(stream, box) {
			return nil
		}
		stream, err = s.awaitRestart(ctx, box)
	}
	return err
}

// mayPass reports whether a failure to connect can end without anyone's help.
func mayPass(err error) bool {
	return errors.Is(err, control.ErrNotRunning) || errors.Is(err, control.ErrNoAnswer) || errors.Is(err, control.ErrBusy)
}

// exchange serves one connection, and reports whether it came to its proper end.
func (s Sender) exchange(stream *control.Stream, box *outbox) (finished bool) {
	var writer sync.WaitGroup
	defer writer.Wait()
	defer stream.Close()
	defer box.disconnect()
	box.connect()
	writer.Go(func() {
		for {
			line, connected := box.next()
			if !connected || stream.Out.Encode(line) != nil || line.End {
				return
			}
		}
	})
	for {
		var line resultLine
		if err := stream.In.Decode(&line); err != nil {
			return false
		}
		if line.End {
			return true
		}
		if result, isNews := box.take(line); isNews {
			s.Report(result)
		}
	}
}

// awaitStart waits for a node that has not been seen yet, as at boot. It may never
// have been meant to run, so the wait ends as soon as no more input can be taken.
func (s Sender) awaitStart(ctx context.Context, box *outbox) (*control.Stream, error) {
	noted := false
	for {
		stream, err := s.redial(ctx)
		if !mayPass(err) {
			return stream, err
		}
		if now := box.outlook(); now.ended || now.full {
			return nil, err
		}
		if !noted {
			s.Note("waiting for the node, and keeping the input meanwhile: " + err.Error())
			noted = true
		}
	}
}

// awaitRestart waits for a node that has left. It returns no stream and no error if
// nothing is left to send.
func (s Sender) awaitRestart(ctx context.Context, box *outbox) (*control.Stream, error) {
	if ctx.Err() != nil {
		return nil, context.Cause(ctx)
	}
	s.Note("the node has stopped; waiting for it, and keeping the input meanwhile")
	deadline := time.Now().Add(s.Patience)
	for {
		stream, err := s.redial(ctx)
		if err == nil {
			s.Note("the node is back")
		}
		if !mayPass(err) {
			return stream, err
		}
		now := box.outlook()
		switch {
		case now.ended && now.held == 0:
			return nil, nil
		case s.Live && !now.ended:
			deadline = time.Now().Add(s.Patience)
		case time.Now().After(deadline):
			return nil, fmt.Errorf("the node stopped before it had answered for %s, and was not back within %v; "+
				"those it accepted stay on its disk", printable.Count(now.held, "reading"), s.Patience)
		}
	}
}

// redial pauses, and then tries once to connect.
func (s Sender) redial(ctx context.Context) (*control.Stream, error) {
	select {
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	case <-time.After(redialEvery):
		return control.BeginSend(ctx, s.Socket, s.Wait)
	}
}
