// Package logging makes the daemons' logger: one plain line an event, with
// journald's priorities under systemd, and a cap on how often a message repeats.
package logging

import (
	"fmt"
	"io"
	"log/syslog"
	"os"
	"strings"
	"syscall"
	"time"

	"github.com/rs/zerolog"

	"github.com/necorpia/necorpia/internal/text/printable"
)

// New returns a logger that writes to standard error. The cap on repeats goes
// by the message, so particulars belong in fields.
func New() zerolog.Logger {
	return newLogger(os.Stderr, isJournal(os.Stderr), time.Now)
}

func newLogger(out io.Writer, journal bool, now func() time.Time) zerolog.Logger {
	return zerolog.New(&lineWriter{out: out, journal: journal, now: now}).Hook(newLimiter(now))
}

// isJournal reports whether systemd has connected the file to the journal.
// The variable alone does not tell, since children inherit it.
func isJournal(file *os.File) bool {
	info, err := file.Stat()
	if err != nil {
		return false
	}
	stat, ok := info.Sys().(*syscall.Stat_t)
	return ok && os.Getenv("JOURNAL_STREAM") == fmt.Sprintf("%d:%d", stat.Dev, stat.Ino)
}

// lineWriter turns zerolog's JSON events into lines of text.
type lineWriter struct {
	out     io.Writer
	journal bool
	now     func() time.Time
}

func (w *lineWriter) Write(event []byte) (int, error) {
	return w.WriteLevel(zerolog.InfoLevel, event)
}

func (w *lineWriter) WriteLevel(level zerolog.Level, event []byte) (int, error) {
	var text strings.Builder
	console := zerolog.ConsoleWriter{Out: &text, NoColor: true, PartsOrder: []string{zerolog.MessageFieldName}}
	if _, err := console.Write(event); err != nil {
		return 0, err
	}
	prefix := fmt.Sprintf("<%d>", priority(level))
	if !w.journal {
		prefix = fmt.Sprintf("%s %-5s ", w.now().Format("2006-01-02T15:04:05.000Z07:00"), level)
	}
	_, err := io.WriteString(w.out, prefix+printable.Text(strings.TrimSuffix(text.String(), "\n"))+"\n")
	return len(event), err
}

// priority returns the syslog priority that journald reads from a line's start.
func priority(level zerolog.Level) int {
	switch {
	case level <= zerolog.DebugLevel:
		return int(syslog.LOG_DEBUG)
	case level == zerolog.InfoLevel:
		return int(syslog.LOG_INFO)
	case level == zerolog.WarnLevel:
		return int(syslog.LOG_WARNING)
	default:
		return int(syslog.LOG_ERR)
	}
}
