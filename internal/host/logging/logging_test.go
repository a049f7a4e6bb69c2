package logging

import (
	"strings"
	"testing"
	"time"
)

func TestRepeatsAreCappedAndCounted(t *testing.T) {
	var out strings.Builder
	now := time.Unix(0, 0)
	log := newLogger(&out, true, func() time.Time { return now })
	for range 1000 {
		log.Warn().Str("from", "a\x1b[2J\nb").Msg("trouble")
	}
	now = now.Add(interval)
	log.Warn().Msg("trouble")
	lines := strings.Split(strings.TrimSpace(out.String()), "\n")
	if len(lines) != burst+1 || lines[burst] != "<4>trouble suppressed=990" || strings.Contains(lines[0], "\x1b") {
		t.Errorf("the log is %q", lines)
	}
}
