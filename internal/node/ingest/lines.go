package ingest

import (
	"errors"
	"io"
	"time"
)

const (
	// maxAhead is the number of lines that are weighed together to find a syntax or
	// a header, and within which a quoted cell must end.
	maxAhead = 100
	// maxAheadBytes keeps that weighing quick where lines are long.
	maxAheadBytes = 1 << 20
	// patience is how long a line of a stream may wait for those after it. Only
	// time spent waiting for input counts, so a file in a pipe does not use it up.
	patience = 250 * time.Millisecond
	// streamBuffer is how many lines a stream's goroutine may read ahead.
	streamBuffer = 64
)

// lines yields numbered lines, with a look ahead.
type lines struct {
	scanner  *scanner
	ahead    []line
	previous line
	ended    bool
	err      error // why the input ended, unless it simply did

	// The fields below are for a stream.
	arrivals chan arrival
	onPause  func() error
	waited   time.Duration
}

// An arrival is the result of one scan.
type arrival struct {
	lines []line
	err   error
}

func newLines(source io.Reader) *lines {
	return &lines{scanner: newScanner(source)}
}

// follow treats the input as a stream: onPause is called before each long wait,
// and ends the input if it fails. The caller must call stop.
func (l *lines) follow(onPause func() error) (stop func()) {
	l.onPause = onPause
	l.arrivals = make(chan arrival, streamBuffer)
	stopped := make(chan struct{})
	go func() {
		for {
			scanned, err := l.scanner.scan()
			select {
			case l.arrivals <- arrival{lines: scanned, err: err}:
			case <-stopped:
				return
			}
			if err != nil {
				return
			}
		}
	}()
	return func() { close(stopped) }
}

// next consumes a line, which await must have shown to be there.
func (l *lines) next() line {
	current := l.ahead[0]
	if current.suspect && !l.previous.padded {
		if len(l.ahead) == 1 {
			l.readSoon()
		}
		current.cut = len(l.ahead) == 1 || !l.ahead[1].padded
	}
	l.skip(1)
	l.previous = current
	return current
}

func (l *lines) skip(n int) { l.ahead = l.ahead[n:] }

// await waits until n lines are ahead, and reports whether the input has them.
func (l *lines) await(n int) bool {
	for len(l.ahead) < n && !l.ended {
		if l.readSoon() {
			continue
		}
		if err := l.onPause(); err != nil {
			l.take(arrival{err: err})
			break
		}
		l.take(<-l.arrivals)
		l.renewPatience()
	}
	return len(l.ahead) >= n
}

// gather looks as far ahead as it may, or until a stream pauses.
func (l *lines) gather() {
	for !l.full() && l.readSoon() {
	}
}

// full reports whether as much is ahead as is weighed together.
func (l *lines) full() bool {
	size := 0
	for _, current := range l.ahead {
		size += len(current.text)
	}
	return len(l.ahead) >= maxAhead || size >= maxAheadBytes
}

func (l *lines) renewPatience() { l.waited = 0 }

// readSoon reads once more, unless the input has ended or a stream outlasts what is
// left of the patience.
func (l *lines) readSoon() bool {
	if l.ended {
		return false
	}
	if l.arrivals == nil {
		scanned, err := l.scanner.scan()
		l.take(arrival{lines: scanned, err: err})
		return true
	}
	if len(l.arrivals) > 0 {
		l.take(<-l.arrivals)
		return true
	}
	start := time.Now()
	defer func() { l.waited += time.Since(start) }()
	select {
	case next := <-l.arrivals:
		l.take(next)
		return true
	case <-time.After(patience - l.waited):
		return false
	}
}

func (l *lines) take(next arrival) {
	l.ahead = append(l.ahead, next.lines...)
	l.ended = next.err != nil
	if !errors.Is(next.err, io.EOF) {
		l.err = next.err
	}
}
