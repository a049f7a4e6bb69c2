package logging

import (
	"maps"
	"sync"
	"time"

	"github.com/rs/zerolog"
)

const (
	// A message may come burst times at once, and then once an interval.
	burst    = 10
	interval = time.Minute
	// Messages beyond this many different ones share one allowance.
	maxMessages = 256
)

// limiter is a zerolog hook that drops a message when it repeats too often. The
// next one to pass says how many were dropped.
type limiter struct {
	now func() time.Time

	mu       sync.Mutex
	messages map[string]allowance
}

type allowance struct {
	restored   time.Time // when the whole burst is available again
	suppressed int
}

func newLimiter(now func() time.Time) *limiter {
	return &limiter{now: now, messages: make(map[string]allowance)}
}

func (l *limiter) Run(event *zerolog.Event, _ zerolog.Level, message string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	now := l.now()
	if _, known := l.messages[message]; !known && len(l.messages) >= maxMessages {
		maps.DeleteFunc(l.messages, func(_ string, a allowance) bool { return a.restored.Before(now) })
		if len(l.messages) >= maxMessages {
			message = ""
		}
	}
	a := l.messages[message]
	if a.restored.Before(now) {
		a.restored = now
	}
	if a.restored.Sub(now) > (burst-1)*interval {
		a.suppressed++
		event.Discard()
	} else {
		if a.suppressed > 0 {
			event.Int("suppressed", a.suppressed)
		}
		a = allowance{restored: a.restored.Add(interval)}
	}
	l.messages[message] = a
}
