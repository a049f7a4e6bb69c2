// Package feed carries out `necorpiad send`: it parses the input, hands the
// readings to the node, and tells the user what became of each.
package feed

import (
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/necorpia/necorpia/internal/node/ingest"
	"github.com/necorpia/necorpia/internal/node/intake"
	"github.com/necorpia/necorpia/internal/text/printable"
)

var errStopped = errors.New("stopped")

// A Feed is one reading as Arguments, or a File of them.
type Feed struct {
	Arguments []string
	File      *os.File
	Options   ingest.Options
	Wait      bool
}

// Print writes the readings to standard output.
func (f *Feed) Print(ctx context.Context) error {
	t := newTally(f.File, f.Wait)
	printItem := func(item intake.Item) bool {
		line, err := item.Reading.MarshalJSON()
		if err == nil {
			_, err = fmt.Println(printable.JSON(line))
		}
		t.addPrinted(err)
		return err == nil
	}
	// Reading may block on its input, so it must not hold up an interrupt.
	done := make(chan struct{})
	go func() {
		defer close(done)
		f.read(t, printItem)
	}()
	select {
	case <-done:
		return t.finish(nil, "read")
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

// Send hands the readings to the node at socket. A file on disk stops at a full
// spool; a stream goes on, since room comes back.
func (f *Feed) Send(ctx context.Context, socket string) error {
	t := newTally(f.File, f.Wait)
	items := func(yield func(intake.Item) bool) {
		f.read(t, func(item intake.Item) bool {
			return t.maySend(item.Tag) && yield(item)
		})
	}
	if f.File == nil {
		return t.finish(intake.Send(ctx, socket, f.Wait, items, t.addResult), "accepted")
	}
	sender := intake.Sender{
		Socket:   socket,
		Wait:     f.Wait,
		Live:     sizeOnDisk(f.File) == 0,
		Patience: intake.RestartPatience,
		Report:   t.addResult,
		Note:     t.note,
	}
	return t.finish(sender.Send(ctx, items), "accepted")
}

// read hands each good reading to yield, until that returns false. Bad ones go
// into the tally.
func (f *Feed) read(t *tally, yield func(intake.Item) bool) {
	options := f.Options
	options.Note = t.note
	each := func(record ingest.Record) error {
		if record.Err != nil {
			t.addUnreadable(record.Line, record.Err)
			return nil
		}
		if !yield(intake.Item{Tag: record.Line, Reading: record.Reading}) {
			return errStopped
		}
		return nil
	}
	if f.File == nil {
		reading, err := ingest.Arguments(f.Arguments, options)
		_ = each(ingest.Record{Reading: reading, Err: err}) // there is no next one to stop at
		return
	}
	err := ingest.Read(f.File, options, each)
	if err != nil && !errors.Is(err, errStopped) {
		t.setInputError(fmt.Errorf("%s: %w", f.File.Name(), err))
	}
}
