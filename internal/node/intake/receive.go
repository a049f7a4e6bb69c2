package intake

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"io"
	"net"
	"sync"

	"github.com/necorpia/necorpia/internal/host/control"
)

// maxBatchBytes is about how much JSON is stored with one sync of the spool.
const maxBatchBytes = 64 << 10

// A Node takes readings into its spool.
type Node interface {
	// Stamp gives a Stamp to each item that lacks one, unless Accept will refuse it.
	// It writes nothing to disk.
	Stamp(ctx context.Context, items []Item) error
	// Accept returns once each item is on disk or refused, with one result for
	// each. Unless watcher is nil, it later hears of each accepted item once.
	Accept(ctx context.Context, items []Item, watcher *Watcher) ([]Result, error)
	// Forget drops a watcher whose client has left.
	Forget(*Watcher)
}

// A batch is the lines that were waiting to be read.
type batch struct {
	items      []Item
	refused    []Result
	end        bool
	wantStamps bool
}

// Handler returns what serves "send" on the node's control socket.
func Handler(node Node) control.SendHandler {
	return func(ctx context.Context, conn net.Conn, in *bufio.Reader, wait bool) {
		receive(ctx, conn, in, node, wait)
	}
}

// receive serves one send stream, until every item has its last result or the
// client leaves.
func receive(ctx context.Context, conn net.Conn, in *bufio.Reader, node Node, wait bool) {
	ctx, cancel := context.WithCancel(ctx)
	var reader sync.WaitGroup
	defer reader.Wait()
	defer conn.Close()
	defer cancel()
	batches := make(chan batch)
	reader.Go(func() {
		defer cancel()
		readBatches(ctx, in, batches)
	})

	var watcher *Watcher // nil unless the client waits
	news := make(chan struct{}, 1)
	if wait {
		watcher = &Watcher{news: news}
		defer node.Forget(watcher)
	}
	ended := false
	unsettled := 0 // accepted items that are still in the spool
	for !ended || (wait && unsettled > 0) {
		var results []Result
		select {
		case <-ctx.Done():
			return
		case <-news:
			results = watcher.take()
			unsettled -= len(results)
		case b := <-batches:
			if b.wantStamps && writeStamps(ctx, conn, node, b.items) != nil {
				return
			}
			answers, err := node.Accept(ctx, b.items, watcher)
			if err != nil {
				return
			}
			for _, answer := range answers {
				if answer.Outcome == Accepted {
					unsettled++
				}
			}
			results = append(b.refused, answers...)
			ended = b.end
		}
		if err := writeLines(conn, results); err != nil {
			return
		}
	}
	_ = json.NewEncoder(conn).Encode(resultLine{End: true})
}

// readBatches returns when the client has left or broken the protocol.
func readBatches(ctx context.Context, in *bufio.Reader, batches chan<- batch) {
	for {
		b, err := readBatch(in)
		if err != nil {
			return
		}
		select {
		case batches <- b:
		case <-ctx.Done():
			return
		}
		if b.end {
			// Reading on is how we notice that a waiting client has left.
			_, _ = io.Copy(io.Discard, in)
			return
		}
	}
}

// readBatch waits for one line, and takes those that have arrived with it.
func readBatch(in *bufio.Reader) (batch, error) {
	var b batch
	size := 0
	for {
		var line itemLine
		if err := control.ReadLine(in, &line); err != nil {
			return b, err
		}
		if line.End {
			b.end = true
			return b, nil
		}
		b.add(line)
		size += len(line.Reading) + len(line.Invalid) + 1 // an empty line counts too
		if line.Stamp != nil {
			size += len(line.Stamp.Payload)
		}
		if size >= maxBatchBytes || in.Buffered() == 0 {
			return b, nil
		}
	}
}

func (b *batch) add(line itemLine) {
	if line.Invalid != "" {
		b.refused = append(b.refused, Result{Tag: line.Tag, Outcome: Refused, Reason: line.Invalid})
		return
	}
	item := Item{Tag: line.Tag, Age: max(line.Age, 0), Stamp: line.Stamp}
	b.wantStamps = b.wantStamps || line.WantStamp
	if item.Stamp != nil {
		b.items = append(b.items, item)
		return
	}
	if err := item.Reading.UnmarshalJSON(line.Reading); err != nil {
		b.refused = append(b.refused, Result{Tag: line.Tag, Outcome: Refused, Reason: err.Error()})
		return
	}
	b.items = append(b.items, item)
}

// writeStamps stamps the items, and returns once the client's socket holds the stamps.
func writeStamps(ctx context.Context, conn net.Conn, node Node, items []Item) error {
	if err := node.Stamp(ctx, items); err != nil {
		return err
	}
	var lines []resultLine
	for _, item := range items {
		if item.Stamp != nil {
			lines = append(lines, resultLine{Result: Result{Tag: item.Tag}, Stamp: item.Stamp})
		}
	}
	return writeLines(conn, lines)
}

func writeLines[T any](conn net.Conn, results []T) error {
	var lines bytes.Buffer
	out := json.NewEncoder(&lines)
	for _, result := range results {
		if err := out.Encode(result); err != nil {
			return err
		}
	}
	_, err := lines.WriteTo(conn)
	return err
}
