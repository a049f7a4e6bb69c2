package store

import (
	"fmt"
	"strconv"
	"strings"
	"time"
)

// ParseBound reads one end of a Filter: a time, a date, or a duration before now.
// Without a zone it is in UTC. The empty text is the zero time.
func ParseBound(text string, now time.Time) (time.Time, error) {
	text = strings.TrimSpace(text)
	if text == "" {
		return time.Time{}, nil
	}
	// A space may stand for the T. Any other space is the + of a zone, as it arrives in a URL.
	spelled := strings.Replace(text, " ", "T", 1-strings.Count(text, "T"))
	spelled = strings.ReplaceAll(spelled, " ", "+")
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05", "2006-01-02T15:04", time.DateOnly} {
		if at, err := time.Parse(layout, spelled); err == nil {
			return at, nil
		}
	}
	ago := strings.TrimPrefix(text, "-")
	if days, err := strconv.ParseUint(strings.TrimSuffix(ago, "d"), 10, 16); err == nil && strings.HasSuffix(ago, "d") {
		return now.AddDate(0, 0, -int(days)), nil
	}
	if d, err := time.ParseDuration(ago); err == nil {
		return now.Add(-d), nil
	}
	return time.Time{}, fmt.Errorf("%.40q is not a time; "+
		"use one such as 2026-03-01T12:00:00Z or 2026-03-01, or 2h or 7d for that long ago", text)
}
