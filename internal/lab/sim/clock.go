package sim

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/necorpia/necorpia/internal/dating"
	"github.com/necorpia/necorpia/internal/stsprivate"
)

// Timekeeping is what sets the clock of a sink's machine. Host.WallError is the
// clock's error, and a change of it is a step.
type Timekeeping int

const (
	// NTP has synchronised the clock whenever WallError is zero. There is no real-time clock.
	NTP Timekeeping = iota
	// RTC is a real-time clock that is off by Host.RTCError, and no NTP.
	RTC
	// ByHand is neither.
	ByHand
)

// built stands for the time at which the sink's program was built.
var built = Epoch.AddDate(0, -2, 0)

// A sinkClock is what a sink's database holds about its clock.
type sinkClock struct {
	dating.Clock
	tied []tiedFate
}

type tiedFate struct {
	fate  *Fate
	entry dating.Entry
}

// observeClock does what the daemon does each second, and returns the time for headers.
func (h *Host) observeClock() time.Time {
	c := &h.clock
	revision := c.Revision
	c.Clock = c.Observe(dating.Observation{
		Boot:         h.boot,
		Uptime:       h.Uptime(),
		Wall:         h.wall(),
		Synchronised: h.Timekeeping == NTP && h.WallError == 0,
		Kept:         h.Timekeeping == RTC && h.WallError == h.RTCError,
		Built:        built,
		Random:       uint32(h.boot), // A draw would shift every later one.
	})
	stsprivate.OfSink(h.Sink).SetClock(c.News())
	if c.Revision != revision {
		c.revise()
	}
	return c.Wall(c.Seen)
}

func (c *sinkClock) revise() {
	for i := range c.tied {
		t := &c.tied[i]
		t.entry = c.Revise(t.entry)
		t.fate.Reading = t.entry.Reading
	}
	c.tied = slices.DeleteFunc(c.tied, func(t tiedFate) bool { return !t.entry.Tied() })
}

// storeArrival puts a reading in the sink's database.
func (h *Host) storeArrival(arrival dating.Arrival) {
	w := h.world
	fate := w.byID[arrival.ID]
	fresh := fate != nil && !fate.IsStored()
	entry := h.clock.Enter(arrival)
	w.store(entry.Reading, h.index, w.now)
	if fresh && entry.Tied() {
		h.clock.tied = append(h.clock.tied, tiedFate{fate: fate, entry: entry})
	}
}

// CheckTimes returns an error if a stored time is unmarked, and further from the
// truth than tolerance. It may be called at any moment. The tolerance must allow for
// a host's drift, up to 4.3 s for each day that it had no right time from a sink.
func (a *Audit) CheckTimes(tolerance time.Duration) (marked int, err error) {
	var wrong []error
	for _, fate := range a.Fates {
		truth := fate.given.Time
		if truth.IsZero() {
			truth = Epoch.Add(fate.Made)
		}
		off := fate.Reading.Time.Sub(truth)
		switch {
		case !fate.IsStored():
		case fate.Reading.Uncertain:
			marked++
		case off.Abs() > tolerance && len(wrong) < maxViolations:
			wrong = append(wrong, fmt.Errorf("the reading that host %d made at %v is off by %v, and not marked",
				fate.Host, fate.Made, off))
		}
	}
	return marked, errors.Join(wrong...)
}
