package sts

import (
	"time"

	"github.com/necorpia/necorpia/internal/message"
)

// A lag learns how late acks come, as on a busy channel or from a slow parent,
// so that lateness is not taken for loss.
type lag struct {
	allowance time.Duration
	due       [message.AckWindow]struct {
		counter uint32
		at      time.Duration
	}
}

// expect notes when the ack of a datagram should come.
func (l *lag) expect(counter uint32, at time.Duration) {
	due := &l.due[counter%message.AckWindow]
	due.counter, due.at = counter, at
}

// observe takes an ack. The allowance rises at once, and falls slowly.
func (l *lag) observe(now time.Duration, counter uint32, most time.Duration) {
	if due := &l.due[counter%message.AckWindow]; due.counter == counter {
		l.allowance = min(max(scale(l.allowance, 0.9), 2*(now-due.at)-turnaround), most)
		due.counter = 0
	}
}
