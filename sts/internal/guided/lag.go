package guided

import (
	"time"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/sts/internal/timing"
)

// lagDecay is how much of the allowance outlasts an ack that comes in time.
const lagDecay = 0.9

// A lag learns how late acks come, as on a busy channel or from a slow parent,
// so that lateness is not taken for loss.
type lag struct {
	allowance time.Duration
	expected  [message.AckWindow]expectedAck
}

type expectedAck struct {
	counter uint32
	at      time.Duration
}

// expect notes when the ack of a datagram should come.
func (l *lag) expect(counter uint32, at time.Duration) {
	l.expected[counter%message.AckWindow] = expectedAck{counter: counter, at: at}
}

// observe takes an ack. The allowance rises at once, up to most, and falls slowly.
func (l *lag) observe(now time.Duration, counter uint32, most time.Duration) {
	expected := &l.expected[counter%message.AckWindow]
	if expected.counter != counter {
		return
	}
	needed := 2*(now-expected.at) - timing.Turnaround
	l.allowance = min(max(timing.Scale(l.allowance, lagDecay), needed), most)
	expected.counter = 0
}
