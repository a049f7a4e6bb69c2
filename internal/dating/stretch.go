package dating

import (
	"slices"
	"time"
)

// maxStretches bounds the wrong stretches that a sink remembers. The oldest gives way.
const maxStretches = 8

// A Stretch is a range of times that a sink's clock showed. A node of the first
// release does not say which clock dated a reading, so all that is known is
// whether its time could have come from a stretch.
type Stretch struct {
	From time.Time `json:"from"`
	To   time.Time `json:"to"`
	// Step is the step that ended the stretch, or 0 if none did.
	Step time.Duration `json:"step"`
	// Open is set if the machine stopped in it, and no clock has been believed since.
	Open bool `json:"open,omitempty"`
}

func addStretch(stretches []Stretch, s Stretch) []Stretch {
	kept := stretches[max(0, len(stretches)-maxStretches+1):]
	return slices.Concat(kept, []Stretch{s})
}

// endStretches lets the open stretches last until now, since nodes that heard no
// other clock went on with theirs.
func endStretches(stretches []Stretch, now time.Time) []Stretch {
	stretches = slices.Clone(stretches)
	for i, s := range stretches {
		if s.Open && now.After(s.To) {
			stretches[i].To = now
		}
		stretches[i].Open = false
	}
	return stretches
}

// explains reports whether a reading that arrives now could have its time from
// the stretch. A backdated reading was taken before its node heard the clock.
func (s Stretch) explains(at time.Time, backdated bool, now time.Time) bool {
	earliest := s.From.Add(-jitter)
	if backdated {
		earliest = s.From.Add(-longestAbsence)
	}
	// A node that missed the step still shows this time.
	unstepped := now.Add(jitter - s.Step)
	switch {
	case at.Before(earliest):
		return false
	case s.Open || !at.After(s.To.Add(jitter)):
		return true
	case s.Step > 0:
		return at.Before(unstepped)
	default:
		return at.Before(unstepped) && at.After(now.Add(jitter))
	}
}
