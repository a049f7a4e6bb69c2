package store

import (
	"context"
	"errors"
	"time"

	"github.com/rs/zerolog"
)

const (
	// summarizeEvery is about how far the page's charts may lag behind the readings.
	summarizeEvery = 2 * time.Second
	// expireEvery is long because each run walks every reading that is past its time.
	expireEvery = 10 * time.Minute
)

// Maintain runs Correct, Summarize, and Expire unless keep is zero, until ctx ends.
func (s *Store) Maintain(ctx context.Context, keep time.Duration, outputs []string, log zerolog.Logger) {
	ticker := time.NewTicker(summarizeEvery)
	defer ticker.Stop()
	warn := func(err error, consequence string) {
		// Verify reports files that are missing or damaged.
		if err != nil && ctx.Err() == nil && !errors.Is(err, ErrMissing) && !errors.Is(err, ErrDamaged) {
			log.Warn().Err(err).Msg(consequence)
		}
	}
	var nextExpiry time.Time
	for {
		corrected, err := s.Correct(ctx)
		warn(err, "times that the clock's change affects are not yet corrected")
		if corrected > 0 {
			log.Info().Int("readings", corrected).Msg("revised stored times, since the clock has changed")
		}
		warn(s.Summarize(ctx), "the page's charts are behind")
		// The machine's clock may have been stepped since it was last judged.
		clock := s.currentClock()
		if keep > 0 && err == nil && clock.Steady() && time.Now().After(nextExpiry) {
			nextExpiry = time.Now().Add(expireEvery)
			deleted, err := s.Expire(ctx, clock.Wall(clock.Seen), keep, outputs)
			warn(err, "retention failed")
			if deleted > 0 {
				log.Debug().Int64("readings", deleted).Msg("retention deleted old readings")
			}
		}
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
	}
}
