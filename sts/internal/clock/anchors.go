package clock

import (
	"time"

	"github.com/necorpia/necorpia/internal/dating"
)

// Anchors is durable storage for the sink's time at uptime 0 of each boot.
type Anchors interface {
	// Len returns how many readings wait. Anchors are needed only while some do.
	Len() int
	Anchor(boot uint64) (zero time.Time, known bool)
	SetAnchor(boot uint64, zero time.Time)
}

// gradedAnchors also keeps which clock an anchor came from, and how good that was.
type gradedAnchors interface {
	GradedAnchor(boot uint64) (anchor dating.Anchor, known bool)
	SetGradedAnchor(boot uint64, anchor dating.Anchor)
}

// An anchorStore keeps only final anchors in storage that cannot keep a grade.
// Readings that lack one after a reboot are marked as uncertain.
type anchorStore struct{ Anchors }

func (s anchorStore) get(boot uint64) (dating.Anchor, bool) {
	if graded, able := s.Anchors.(gradedAnchors); able {
		return graded.GradedAnchor(boot)
	}
	zero, known := s.Anchor(boot)
	return dating.Anchor{Zero: zero}, known
}

func (s anchorStore) set(boot uint64, anchor dating.Anchor) {
	if graded, able := s.Anchors.(gradedAnchors); able {
		graded.SetGradedAnchor(boot, anchor)
	} else if anchor.Final() {
		s.SetAnchor(boot, anchor.Zero)
	}
}
