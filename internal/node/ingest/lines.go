package ingest

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode"

	"github.com/necorpia/necorpia/internal/text/textfile"
)

const (
	// maxLine is the size limit of a line or CSV row, in bytes of UTF-8.
	maxLine = 64 << 10
	// maxAhead is the number of lines within which the format and a CSV header
	// must show, and a quoted CSV cell must end.
	maxAhead = 100
)

var errLongLine = fmt.Errorf("the line is longer than %d bytes, the limit; a reading takes at most 8192", maxLine)

type line struct {
	number int
	text   string
	err    error
}

// lines yields numbered lines, with a look ahead.
type lines struct {
	source   io.Reader
	seekable bool
	start    int64
	text     *textfile.Reader
	buffer   *bufio.Reader
	ahead    []line
	count    int
	ended    bool
	err      error // why the input ended, unless it simply did
}

func newLines(source io.Reader) *lines {
	l := &lines{source: source, text: textfile.NewReader(source)}
	l.buffer = bufio.NewReaderSize(l.text, maxLine+1)
	if seeker, ok := source.(io.Seeker); ok {
		start, err := seeker.Seek(0, io.SeekCurrent)
		l.start, l.seekable = start, err == nil
	}
	return l
}

// rewind starts a seekable input again.
func (l *lines) rewind() error {
	if l.err != nil {
		return l.err
	}
	if _, err := l.source.(io.Seeker).Seek(l.start, io.SeekStart); err != nil {
		return err
	}
	*l = *newLines(l.source)
	return nil
}

func (l *lines) next() (line, bool) {
	if !l.await(1) {
		return line{}, false
	}
	first := l.ahead[0]
	l.skip(1)
	return first, true
}

func (l *lines) skip(n int) { l.ahead = l.ahead[n:] }

// await waits until n lines are ahead, and reports whether the input has them.
func (l *lines) await(n int) bool {
	for len(l.ahead) < n && !l.ended {
		l.read()
	}
	return len(l.ahead) >= n
}

// gather looks as far ahead as it can without waiting for a stream.
func (l *lines) gather() {
	for len(l.ahead) < maxAhead && !l.ended {
		waiting, _ := l.buffer.Peek(l.buffer.Buffered())
		if !l.seekable && bytes.IndexByte(waiting, '\n') < 0 {
			return
		}
		l.read()
	}
}

func (l *lines) read() {
	data, err := l.buffer.ReadSlice('\n')
	current := line{number: l.count + 1, text: strings.TrimSuffix(string(data), "\n")}
	for errors.Is(err, bufio.ErrBufferFull) {
		current.text, current.err = "", errLongLine
		_, err = l.buffer.ReadSlice('\n')
	}
	l.ended = err != nil
	if l.ended && !errors.Is(err, io.EOF) {
		l.err = err // what came of this line may be cut short
		return
	}
	if len(data) > 0 {
		l.count++
		l.ahead = append(l.ahead, current)
	}
}

// trim also drops the NULs that fixed-width exports and power cuts leave.
func trim(text string) string {
	return strings.TrimFunc(text, func(char rune) bool { return char == 0 || unicode.IsSpace(char) })
}
