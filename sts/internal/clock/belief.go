package clock

import (
	"time"

	"github.com/necorpia/necorpia/internal/dating"
	"github.com/necorpia/necorpia/internal/message"
)

const (
	// disagreement is more than two good real-time clocks drift apart in a season.
	disagreement = 5 * time.Minute
	// disputeLife is how long an equally good clock that is no longer heard casts
	// doubt. It may be the same sink's, from before a restart and a repair.
	disputeLife = 24 * time.Hour
)

// A sighting is a sink's time as a node heard it.
type sighting struct {
	dating.Anchor
	sink message.SinkID
	at   time.Duration
}

func (s sighting) contradicts(other sighting) bool {
	return s.Zero.Sub(other.Zero).Abs() > disagreement+dating.Drift(s.at-other.at)
}

func (s sighting) sameClock(other sighting) bool {
	return s.sink == other.sink || s.Run.ID != 0 && s.Run.ID == other.Run.ID
}

// A belief chooses among the times that a node has heard in this boot.
type belief struct {
	known bool
	held  sighting
	// rival is a believed clock that contradicted held at disputedAt, or nil.
	rival      *sighting
	disputedAt time.Duration
}

// hear takes a sighting and the news that came with it. The latest time is held,
// unless it is doubted and the node still has one that is believed.
func (b *belief) hear(heard sighting, news dating.News) {
	old := b.held
	old.Anchor = old.Updated(news)
	believed := b.known && old.Run.Doubt != dating.Doubted
	if believed && heard.Run.Doubt == dating.Doubted {
		b.held = old
		return
	}
	if believed && !old.sameClock(heard) && heard.contradicts(old) {
		b.rival = &old
		b.disputedAt = heard.at
	}
	b.known = true
	b.held = heard
	if b.rival != nil && b.settles(heard) {
		b.rival = nil
	}
	b.held.Disputed = b.rival != nil
}

// settles reports whether a sighting ends the dispute.
func (b *belief) settles(heard sighting) bool {
	switch {
	case !heard.contradicts(*b.rival):
		return true
	case heard.Run.Doubt == b.rival.Run.Doubt:
		return heard.at-b.disputedAt > disputeLife
	default:
		return heard.Run.Doubt < b.rival.Run.Doubt
	}
}

// confirms reports whether the held time is final, and agrees with an anchor that
// was taken at that uptime or later.
func (b *belief) confirms(anchor dating.Anchor, at time.Duration) bool {
	return b.held.Final() && b.held.Zero.Sub(anchor.Zero).Abs() <= dating.Drift(b.held.at-at)
}
