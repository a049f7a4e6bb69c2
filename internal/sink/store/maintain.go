package store

import (
	"context"
	"time"

	"github.com/rs/zerolog"
)

const (
	// summarizeEvery is about how far the page's charts may lag behind the readings.
	summarizeEvery = 2 * time.Second
	// expireEvery is long because each run walks every reading that is past its time.
	expireEvery = 10 * time.Minute
)

// Maintain runs Summarize, and Expire unless keep is zero, until ctx ends.
func (s *Store) Maintain(ctx context.Context, keep time.Duration, outputs []string, log zerolog.Logger) {
	ticker := time.NewTicker(summarizeEvery)
	defer ticker.Stop()
	var nextExpiry time.Time
	for {
		err := s.Summarize(ctx)
		if now := time.Now(); keep > 0 && now.After(nextExpiry) {
			nextExpiry = now.Add(expireEvery)
			deleted, err := s.Expire(ctx, now, keep, outputs)
			if err != nil && ctx.Err() == nil {
				log.Warn().Err(err).Msg("retention failed")
			} else if deleted > 0 {
				log.Debug().Int64("readings", deleted).Msg("retention deleted old readings")
			}
		}
		if err != nil && ctx.Err() == nil {
			log.Warn().Err(err).Msg("the page's charts are behind")
		}
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
	}
}
