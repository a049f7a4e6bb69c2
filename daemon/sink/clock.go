package sink

import (
	"context"
	"time"

	"github.com/necorpia/necorpia/daemon/internal/service"
	"github.com/necorpia/necorpia/internal/dating"
	"github.com/necorpia/necorpia/internal/sink/sinkstatus"
	"github.com/necorpia/necorpia/internal/sink/timesource"
	"github.com/necorpia/necorpia/internal/stsprivate"
)

// clockPoll is how long a step of the machine's clock may go unnoticed. Until
// then the sink goes on with the time that it had.
const clockPoll = time.Second

// newObserver returns what reads the machine's clocks. Tests, which cannot set those, replace it.
var newObserver = func() func() dating.Observation { return timesource.New(service.Uptime).Observe }

// A timekeeper is the sink's clock, and what it is judged by.
type timekeeper struct {
	observe func() dating.Observation
	boot    uint64
	random  uint32

	// Only the event loop touches these.
	clock   dating.Clock
	trusted bool
}

// startClock judges the clock against what the database remembers of it.
func (s *sink) startClock(ctx context.Context, trusted bool) error {
	saved, err := s.storage.database.SavedClock(ctx)
	if err != nil {
		return err
	}
	s.timekeeper = timekeeper{
		observe: newObserver(),
		boot:    service.BootID(),
		random:  service.NewRandom().Uint32(),
		clock:   saved,
		trusted: trusted,
	}
	s.judgeClock(s.observe())
	if s.clock.Run.Doubt == dating.Doubted && s.clock.Revision == saved.Revision {
		s.logClock(s.clock.Run) // judgeClock logs only a change
	}
	return nil
}

// watchClock reads the clocks beside the event loop, since a real-time clock may be slow.
func (s *sink) watchClock(ctx context.Context) {
	every(ctx, clockPoll, func() {
		observation := s.observe()
		_ = s.Call(ctx, func() { s.judgeClock(observation) })
	})
}

func (s *sink) judgeClock(o dating.Observation) {
	o.Boot = s.boot
	o.Random = s.random
	o.Trusted = s.trusted
	before := s.clock.Run
	s.clock = s.clock.Observe(o)
	s.storage.database.SetClock(s.clock)
	stsprivate.OfSink(s.machine).SetClock(s.clock.News())
	if s.clock.Run != before {
		s.logClock(before)
	}
}

func (s *sink) logClock(before dating.Run) {
	run := s.clock.Run
	if run.ID == before.ID && run.Shift != before.Shift {
		s.Log.Info().Stringer("by", run.Shift-before.Shift).Msg("the clock was stepped")
	}
	if run.Doubt == dating.Doubted {
		s.Log.Warn().Str("cause", s.clock.Cause).Str("remedy", sinkstatus.ClockRemedy).
			Msg("the clock is in doubt, so times from it are marked as uncertain")
	} else {
		s.Log.Info().Msgf("the clock is %v", run.Doubt)
	}
}

// every calls f after each period, until ctx ends.
func every(ctx context.Context, period time.Duration, f func()) {
	ticker := time.NewTicker(period)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			f()
		}
	}
}
