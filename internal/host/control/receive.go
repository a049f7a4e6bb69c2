package control

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"io"
	"net"
	"sync"
)

const (
	readBuffer = 16 << 10
	// A batch is what a client has sent so far, up to about this much JSON.
	maxBatchBytes = 64 << 10
)

// Intake takes readings into a node's spool.
type Intake interface {
	// Accept returns once each item is on disk or refused, with one result for
	// each. Unless watcher is nil, it later hears of each accepted item once.
	Accept(ctx context.Context, items []Item, watcher *Watcher) ([]Result, error)
	// Forget drops a watcher whose client has left.
	Forget(*Watcher)
}

// Watcher collects what became of a waiting client's readings.
type Watcher struct {
	mu      sync.Mutex
	settled []settlement
	news    chan struct{}
}

type settlement struct {
	tag    int
	stored bool
}

// Settle tells the client that an item has left the spool. It never blocks.
func (w *Watcher) Settle(tag int, stored bool) {
	w.mu.Lock()
	w.settled = append(w.settled, settlement{tag, stored})
	w.mu.Unlock()
	select {
	case w.news <- struct{}{}:
	default:
	}
}

func (w *Watcher) take() []Result {
	w.mu.Lock()
	settled := w.settled
	w.settled = nil
	w.mu.Unlock()
	results := make([]Result, len(settled))
	for i, s := range settled {
		results[i] = Result{Tag: s.tag, Outcome: Stored}
		if !s.stored {
			results[i].Outcome = Lost
			results[i].Reason = "it left the spool without a receipt: dropped as the oldest in a full spool, or damaged on disk"
		}
	}
	return results
}

// batch is the lines that were waiting to be read.
type batch struct {
	items   []Item
	refused []Result
	end     bool
}

// receive serves one send stream, until every item has its last result or the
// client leaves.
func receive(ctx context.Context, conn net.Conn, in *bufio.Reader, intake Intake, wait bool) {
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

	var watcher *Watcher
	news := make(chan struct{}, 1)
	if wait {
		watcher = &Watcher{news: news}
		defer intake.Forget(watcher)
	}
	for ended, unsettled := false, 0; !ended || (wait && unsettled > 0); {
		var results []Result
		select {
		case <-ctx.Done():
			return
		case <-news:
			results = watcher.take()
			unsettled -= len(results)
		case b := <-batches:
			answers, err := intake.Accept(ctx, b.items, watcher)
			if err != nil {
				return
			}
			for _, answer := range answers {
				if answer.Outcome == Accepted {
					unsettled++
				}
			}
			results, ended = append(b.refused, answers...), b.end
		}
		if writeResults(conn, results) != nil {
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
			_, _ = io.Copy(io.Discard, in)
			return
		}
	}
}

func readBatch(in *bufio.Reader) (batch, error) {
	var b batch
	for size := 0; size == 0 || (size < maxBatchBytes && in.Buffered() > 0); {
		var line itemLine
		if err := readLine(in, &line); err != nil {
			return b, err
		}
		if b.end = line.End; b.end {
			break
		}
		size += 1 + len(line.Reading) + len(line.Invalid)
		item, reason := Item{Tag: line.Tag}, line.Invalid
		if reason == "" {
			if err := item.Reading.UnmarshalJSON(line.Reading); err != nil {
				reason = err.Error()
			}
		}
		if reason != "" {
			b.refused = append(b.refused, Result{Tag: line.Tag, Outcome: Refused, Reason: reason})
		} else {
			b.items = append(b.items, item)
		}
	}
	return b, nil
}

func writeResults(conn net.Conn, results []Result) error {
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
