package feed

import (
	"errors"
	"fmt"
	"io"
	"os"
	"sync"

	"github.com/necorpia/necorpia/internal/node/intake"
	"github.com/necorpia/necorpia/internal/text/printable"
	"github.com/necorpia/necorpia/internal/text/progress"
)

const (
	// maxRepeats is how many lines in a row are named for one and the same cause.
	maxRepeats = 20
	// progressEvery is how many readings are accepted between two looks at the
	// file's offset, which cost a system call each.
	progressEvery = 64
)

// A tally counts what became of a feed's readings, and tells the user. It is safe
// for concurrent use, because the input is read while results come in.
type tally struct {
	file *os.File // nil for a reading given as arguments
	size int64    // 0 unless the file is on disk
	wait bool

	mu        sync.Mutex
	bar       *progress.Bar
	accepted  int
	stored    int
	failed    int
	lastCause string
	repeats   int // failures in a row with lastCause
	noRoom    gaps
	diskFault string // why the spool could not be written, if room was not the cause
	unsent    int    // the line at which a full spool stopped a file
	inputErr  error
}

func newTally(file *os.File, wait bool) *tally {
	return &tally{file: file, size: sizeOnDisk(file), wait: wait, bar: progress.New()}
}

func sizeOnDisk(file *os.File) int64 {
	if file == nil {
		return 0
	}
	info, err := file.Stat()
	if err != nil || !info.Mode().IsRegular() {
		return 0
	}
	return info.Size()
}

// note passes on a remark of the parser's.
func (t *tally) note(text string) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.say("note: " + text)
}

// addUnreadable counts a line that holds no reading.
func (t *tally) addUnreadable(line int, cause error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.fail(line, cause.Error())
}

// addPrinted counts a reading of a dry run, and keeps the error of printing it.
func (t *tally) addPrinted(err error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.accepted++
	t.inputErr = err
}

// setInputError records why the input could not be read to its end.
func (t *tally) setInputError(err error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.inputErr = err
}

// maySend returns false once a file on disk has met a full spool, and notes the
// line at which it stopped.
func (t *tally) maySend(line int) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.size == 0 || t.noRoom.none() {
		return true
	}
	t.unsent = line
	return false
}

// addResult counts one of the node's answers.
func (t *tally) addResult(result intake.Result) {
	t.mu.Lock()
	defer t.mu.Unlock()
	switch result.Outcome {
	case intake.Accepted:
		t.accepted++
		t.noRoom.end()
	case intake.Stored:
		t.stored++
	case intake.Full:
		t.fail(result.Tag, result.Reason)
		t.noRoom.add(result.Tag)
		if result.Unwritable {
			t.diskFault = result.Reason
		}
	case intake.Refused, intake.Lost:
		t.fail(result.Tag, result.Reason)
	}
	if t.size > 0 {
		t.showProgress(result.Outcome)
	}
}

// finish sums up, given the error that ended the feed, if any. It returns nil only
// if every reading went well.
func (t *tally) finish(err error, verb string) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.bar.Clear()
	if t.unsent > 0 {
		t.noRoom.add(t.unsent)
	}
	summary := printable.Count(t.accepted, "reading") + " " + verb
	if t.wait {
		summary += fmt.Sprintf(", %d stored", t.stored)
	}
	err = errors.Join(err, t.inputErr)
	switch {
	case err != nil && t.accepted > 0:
		return fmt.Errorf("%w; %s", err, summary)
	case err != nil:
		return err
	case t.file == nil && t.failed > 0:
		return errors.New(t.lastCause)
	case t.diskFault != "":
		return fmt.Errorf("the spool could not be written %s; %s; %s", t.noRoom.describe(), summary, t.diskFault)
	case !t.noRoom.none():
		return fmt.Errorf("the spool had no room %s; %s", t.noRoom.describe(), summary)
	case t.failed > 0:
		return fmt.Errorf("%s failed; %s", printable.Count(t.failed, "line"), summary)
	case t.accepted == 0 && t.size > 0:
		return fmt.Errorf("%s holds no readings", t.file.Name())
	case t.file != nil:
		t.say(summary)
	}
	return nil
}

// The methods below need the mutex held.

func (t *tally) say(text string) {
	t.bar.Clear()
	fmt.Fprintln(os.Stderr, printable.Text(text))
}

func (t *tally) fail(line int, cause string) {
	t.failed++
	if cause != t.lastCause {
		t.lastCause = cause
		t.repeats = 0
	}
	t.repeats++
	switch {
	case t.file == nil:
		// The cause becomes the command's error.
	case t.repeats <= maxRepeats:
		t.say(fmt.Sprintf("line %d: %s", line, cause))
	case t.repeats == maxRepeats+1:
		t.say(fmt.Sprintf("line %d and later ones: the same", line))
	}
}

func (t *tally) showProgress(latest intake.Outcome) {
	switch {
	case latest == intake.Stored:
		share := float64(t.stored) / float64(t.accepted)
		t.bar.Show(share, fmt.Sprintf("%d of %d readings stored", t.stored, t.accepted))
	case t.accepted%progressEvery == 0:
		offset, _ := t.file.Seek(0, io.SeekCurrent)
		share := float64(offset) / float64(t.size)
		t.bar.Show(share, fmt.Sprintf("%d readings accepted", t.accepted))
	}
}
