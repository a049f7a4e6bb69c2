// Package progress shows how far a long command has come, on standard error.
package progress

import (
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/mattn/go-isatty"
)

const (
	width = 30
	// A terminal's line is redrawn; a log gets a new line now and then.
	terminalPeriod = 200 * time.Millisecond
	logPeriod      = 10 * time.Second
)

// A Bar stays silent for work that ends soon. It is not safe for concurrent use.
type Bar struct {
	terminal bool
	period   time.Duration
	shown    time.Time
	drawn    bool
}

// New returns a bar for work that begins now.
func New() *Bar {
	b := &Bar{terminal: isatty.IsTerminal(os.Stderr.Fd()), period: logPeriod, shown: time.Now()}
	if b.terminal {
		b.period = terminalPeriod
	}
	return b
}

// Show reports the share that is done, or with a negative one only the text.
func (b *Bar) Show(done float64, text string) {
	if time.Since(b.shown) < b.period {
		return
	}
	b.shown = time.Now()
	if done >= 0 {
		full := int(min(done, 1) * width)
		text = fmt.Sprintf("[%s%s] %3.0f%% %s",
			strings.Repeat("#", full), strings.Repeat(".", width-full), 100*min(done, 1), text)
	}
	b.drawn = b.terminal
	if b.terminal {
		fmt.Fprint(os.Stderr, "\r\x1b[K", text)
	} else {
		fmt.Fprintln(os.Stderr, text)
	}
}

// Clear makes room for other output.
func (b *Bar) Clear() {
	if b.drawn {
		fmt.Fprint(os.Stderr, "\r\x1b[K")
		b.drawn = false
	}
}
