package sampler

import (
	"fmt"
	"slices"
	"time"

	"github.com/necorpia/necorpia/sensing"
)

const (
	// maxNotes bounds what is logged about one sensor's output.
	maxNotes = 20
	// maxSampleAge is how far from now a sample's newest time may be. It is below half
	// an hour, the smallest common difference between two zones.
	maxSampleAge = 20 * time.Minute
)

// note logs, once, something that was assumed in reading a sensor's output.
func (s *Sampler) note(name string, st *sensorState, text string) {
	s.mu.Lock()
	isNew := len(st.notes) < maxNotes && !slices.Contains(st.notes, text)
	if isNew {
		st.notes = append(st.notes, text)
	}
	s.mu.Unlock()
	if isNew {
		s.log.Info().Str("sensor", name).Str("note", text).Msg("assumed in reading a sensor's output")
	}
}

// checkTimes reports a sample that is dated far from now. Its readings are kept, since a
// program may hand out an old log.
func (s *Sampler) checkTimes(name string, st *sensorState, readings []sensing.Reading) {
	warning := describeMisdating(readings, time.Now())
	s.mu.Lock()
	isNew := warning != "" && st.status.Warning == ""
	st.status.Warning = warning
	s.mu.Unlock()
	if isNew {
		s.log.Warn().Str("sensor", name).Str("cause", warning).Msg("a sensor's time is in doubt")
	}
}

// describeMisdating returns "" if the newest of the readings is of now, or has no time.
func describeMisdating(readings []sensing.Reading, now time.Time) string {
	if len(readings) == 0 {
		return ""
	}
	newest := slices.MaxFunc(readings, func(a, b sensing.Reading) int { return a.Time.Compare(b.Time) }).Time
	offset := newest.Sub(now)
	if newest.IsZero() || offset.Abs() <= maxSampleAge {
		return ""
	}
	direction := "ahead of"
	if offset < 0 {
		direction = "behind"
	}
	return fmt.Sprintf("its sample is dated %v %s this machine's clock: set the sensor's zone, or check both clocks",
		offset.Abs().Round(time.Minute), direction)
}
