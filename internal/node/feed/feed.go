// Package feed carries out `necorpiad send`: it parses the input, hands the
// readings to the node, and tells the user what became of each.
package feed

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"sync"

	"github.com/necorpia/necorpia/internal/node/ingest"
	"github.com/necorpia/necorpia/internal/node/intake"
	"github.com/necorpia/necorpia/internal/text/printable"
	"github.com/necorpia/necorpia/internal/text/progress"
)

// maxRepeats is how many lines in a row are named for one and the same cause.
const maxRepeats = 20

var errStopped = errors.New("stopped")

// A Feed is one reading as Arguments, or a File of them.
type Feed struct {
	Arguments []string
	File      *os.File
	Options   ingest.Options
	Wait      bool

	mu                       sync.Mutex // the input is read beside the results
	bar                      *progress.Bar
	accepted, stored, failed int
	lastCause                string
	repeats                  int
	noRoom                   gaps
	unsent                   int // the line at which a full spool stopped a file
	inputErr                 error
}

// read hands each good reading to yield, until that returns false.
func (f *Feed) read(yield func(intake.Item) bool) {
	f.Options.Note = func(note string) { f.locked(func() { f.say("note: " + note) }) }
	each := func(record ingest.Record) error {
		if record.Err != nil {
			f.locked(func() { f.fail(record.Line, record.Err.Error()) })
		} else if !yield(intake.Item{Tag: record.Line, Reading: record.Reading}) {
			return errStopped
		}
		return nil
	}
	if f.File == nil {
		r, err := ingest.Arguments(f.Arguments, f.Options)
		_ = each(ingest.Record{Reading: r, Err: err})
	} else if err := ingest.Read(f.File, f.Options, each); err != nil && !errors.Is(err, errStopped) {
		f.locked(func() { f.inputErr = fmt.Errorf("%s: %w", f.File.Name(), err) })
	}
}

func (f *Feed) locked(action func()) {
	f.mu.Lock()
	defer f.mu.Unlock()
	action()
}

func (f *Feed) say(text string) {
	f.bar.Clear()
	fmt.Fprintln(os.Stderr, printable.Text(text))
}

func (f *Feed) fail(line int, cause string) {
	if f.failed++; cause != f.lastCause {
		f.lastCause, f.repeats = cause, 0
	}
	switch f.repeats++; {
	case f.File == nil:
	case f.repeats <= maxRepeats:
		f.say(fmt.Sprintf("line %d: %s", line, cause))
	case f.repeats == maxRepeats+1:
		f.say(fmt.Sprintf("line %d and later ones: the same", line))
	}
}

// Print writes the readings to standard output.
func (f *Feed) Print(ctx context.Context) error {
	f.bar = progress.New()
	done := make(chan struct{})
	go func() {
		defer close(done)
		f.read(func(item intake.Item) bool {
			line, err := item.Reading.MarshalJSON()
			if err == nil {
				_, err = fmt.Println(printable.JSON(line))
			}
			f.locked(func() { f.accepted, f.inputErr = f.accepted+1, err })
			return err == nil
		})
	}()
	select {
	case <-done:
		return f.outcome(nil, "read")
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

// Send hands the readings to the node at socket. A file on disk stops at a full
// spool; a stream goes on, since room comes back.
func (f *Feed) Send(ctx context.Context, socket string) error {
	f.bar = progress.New()
	size := f.size()
	items := func(yield func(intake.Item) bool) {
		f.read(func(item intake.Item) bool {
			more := true
			f.locked(func() {
				if more = f.noRoom.none() || size == 0; !more {
					f.unsent = item.Tag
				}
			})
			return more && yield(item)
		})
	}
	err := intake.Send(ctx, socket, f.Wait, items, func(result intake.Result) {
		f.locked(func() { f.count(result, size) })
	})
	return f.outcome(err, "accepted")
}

// size is 0 but for a file on disk.
func (f *Feed) size() int64 {
	if info, err := f.File.Stat(); err == nil && info.Mode().IsRegular() {
		return info.Size()
	}
	return 0
}

func (f *Feed) count(result intake.Result, size int64) {
	switch result.Outcome {
	case intake.Accepted:
		f.accepted++
		f.noRoom.end()
	case intake.Stored:
		f.stored++
	case intake.Full:
		f.fail(result.Tag, result.Reason)
		f.noRoom.add(result.Tag)
	case intake.Refused, intake.Lost:
		f.fail(result.Tag, result.Reason)
	}
	switch {
	case size == 0:
	case result.Outcome == intake.Stored:
		f.bar.Show(float64(f.stored)/float64(f.accepted), fmt.Sprintf("%d of %d readings stored", f.stored, f.accepted))
	case f.accepted%64 == 0:
		offset, _ := f.File.Seek(0, io.SeekCurrent)
		f.bar.Show(float64(offset)/float64(size), fmt.Sprintf("%d readings accepted", f.accepted))
	}
}

func (f *Feed) outcome(err error, verb string) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.bar.Clear()
	if f.unsent > 0 {
		f.noRoom.add(f.unsent)
	}
	tally := printable.Count(f.accepted, "reading") + " " + verb
	if f.Wait {
		tally += fmt.Sprintf(", %d stored", f.stored)
	}
	switch err = errors.Join(err, f.inputErr); {
	case err != nil && f.accepted > 0:
		return fmt.Errorf("%w; %s", err, tally)
	case err != nil:
		return err
	case f.File == nil && f.failed > 0:
		return errors.New(f.lastCause)
	case !f.noRoom.none():
		return fmt.Errorf("the spool had no room %s; %s", f.noRoom.describe(), tally)
	case f.failed > 0:
		return fmt.Errorf("%s failed; %s", printable.Count(f.failed, "line"), tally)
	case f.accepted == 0 && f.size() > 0:
		return fmt.Errorf("%s holds no readings", f.File.Name())
	case f.File != nil:
		f.say(tally)
	}
	return nil
}
