package guided

import (
	"time"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/sts/internal/timing"
)

const (
	// lagDecay is how much of the allowance outlasts an ack that comes in time.
	lagDecay = 0.9
	// mostCodedLag bounds the allowance under a parent that codes. It repeats its acks
	// on later datagrams, so one that comes seconds late was lost, and not slow.
	mostCodedLag = 200 * time.Millisecond
)

// lagFor returns the lag that times a round.
func (u *Uplink) lagFor(path Path) *lag {
	if path.Wave != nil && !path.Wave.Cramped {
		return &u.waveLag
	}
	return &u.lag
}

// mostLag returns how late an ack is taken to come at worst, outside waves.
func mostLag(path Path) time.Duration {
	most := path.Slot.Length / 4
	if path.Parent.Advert().Coded {
		return min(most, mostCodedLag)
	}
	return most
}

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
