package service

import (
	"context"
	"errors"
	"time"

	systemd "github.com/coreos/go-systemd/v22/daemon"
	"github.com/rs/zerolog"

	"github.com/necorpia/necorpia/internal/host/link"
)

const (
	// longestSleep bounds how late a deadline is met after a suspend, which Go's
	// timers do not count.
	longestSleep = 10 * time.Second
	// The watchdog is fed this many times in its time-out.
	feedsPerTimeout = 3
)

var errStopping = errors.New("the daemon is stopping")

// A Machine is a node or a sink, as the loop drives it.
type Machine interface {
	Receive(now time.Duration, datagram []byte)
	Due(now time.Duration) (send [][]byte, next time.Duration)
}

// loop is the one goroutine that touches a machine. Others reach it through Call.
type loop struct {
	Log   zerolog.Logger
	conn  link.Conn
	inbox *inbox
	calls chan func()
}

// run drives the machine until ctx ends. Only this loop feeds systemd's watchdog,
// so a daemon whose loop is stuck gets restarted.
func (l *loop) run(ctx context.Context, m Machine) {
	var feed <-chan time.Time
	timeout, _ := systemd.SdWatchdogEnabled(false) // 0 without a watchdog
	if timeout >= feedsPerTimeout {
		ticker := time.NewTicker(timeout / feedsPerTimeout)
		defer ticker.Stop()
		feed = ticker.C
	}
	timer := time.NewTimer(0)
	defer timer.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-feed:
			notify(l.Log, systemd.SdNotifyWatchdog)
		case f := <-l.calls:
			f()
		case <-l.inbox.arrived:
		case <-timer.C:
		}
		now := Uptime()
		for datagram := range l.inbox.drain() {
			m.Receive(now, datagram)
		}
		send, next := m.Due(Uptime())
		for _, datagram := range send {
			// The link counts and explains failures; to the protocol they are losses.
			_ = l.conn.Write(datagram)
		}
		timer.Reset(min(next-Uptime(), longestSleep))
	}
}

// Call runs f on the loop, which then looks at what is due. If it returns an
// error, f has not run.
func (l *loop) Call(ctx context.Context, f func()) error {
	done := make(chan struct{})
	call := func() {
		f()
		close(done)
	}
	select {
	case l.calls <- call:
		<-done
		return nil
	case <-ctx.Done():
		return errStopping
	}
}

// notify tells systemd of a state. Without systemd it does nothing.
func notify(log zerolog.Logger, state string) {
	if _, err := systemd.SdNotify(false, state); err != nil {
		log.Warn().Err(err).Msg("cannot notify systemd")
	}
}
