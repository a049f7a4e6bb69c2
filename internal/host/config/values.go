package config

import (
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/dustin/go-humanize"
)

const day = 24 * time.Hour

// typed returns the key's value if it is a T. Otherwise it returns the fallback
// and, if the key is there at all, records what was wanted.
func typed[T any](t *table, key string, fallback T, wanted string) (T, bool) {
	value, ok := t.value(key).(T)
	if ok {
		return value, true
	}
	if t.has(key) {
		t.fail(key, "must be %s", wanted)
	}
	return fallback, false
}

func (t *table) text(key, fallback string) string {
	value, _ := typed(t, key, fallback, "text; put it in quotes")
	return value
}

func (t *table) boolean(key string, fallback bool) bool {
	value, _ := typed(t, key, fallback, "true or false, without quotes")
	return value
}

func (t *table) integer(key string, fallback, least, most int) int {
	wanted := fmt.Sprintf("a whole number from %d to %d, without quotes", least, most)
	value, given := typed(t, key, int64(fallback), wanted)
	if given && (value < int64(least) || value > int64(most)) {
		t.fail(key, "%d is out of range; use %d to %d", value, least, most)
		return fallback
	}
	return int(value)
}

func (t *table) number(key string, fallback, least, most float64) float64 {
	if !t.has(key) {
		return fallback
	}
	value, ok := asNumber(t.value(key))
	if !ok || !(value >= least && value <= most) {
		t.fail(key, "must be a number from %s to %s, without quotes", humanize.Ftoa(least), humanize.Ftoa(most))
		return fallback
	}
	return value
}

func asNumber(value any) (float64, bool) {
	if whole, ok := value.(int64); ok {
		return float64(whole), true
	}
	number, ok := value.(float64)
	return number, ok
}

// choice returns one of the options, however the file capitalises it.
func (t *table) choice(key, fallback string, options ...string) string {
	wanted := `one of "` + strings.Join(options, `", "`) + `"`
	value, given := typed(t, key, fallback, wanted)
	if !given {
		return fallback
	}
	i := slices.IndexFunc(options, func(option string) bool { return strings.EqualFold(option, strings.TrimSpace(value)) })
	if i < 0 {
		t.fail(key, "%q is unknown; use %s", value, wanted)
		return fallback
	}
	return options[i]
}

// duration reads Go's durations ("1m30s"), and days ("30d").
func (t *table) duration(key string, fallback, least, most time.Duration) time.Duration {
	const wanted = `a duration with its unit, in quotes, such as "10s", "5m", "2h" or "30d"`
	text, given := typed(t, key, "", wanted)
	if !given {
		return fallback
	}
	value, ok := parseDuration(strings.ReplaceAll(text, " ", ""))
	switch {
	case !ok:
		t.fail(key, "%q is not %s", text, wanted)
	case value < least || value > most:
		t.fail(key, "%q is out of range; use %q to %q", text, formatDuration(least), formatDuration(most))
	default:
		return value
	}
	return fallback
}

func parseDuration(text string) (time.Duration, bool) {
	if count, inDays := strings.CutSuffix(text, "d"); inDays {
		days, err := strconv.ParseFloat(count, 64)
		return time.Duration(days * float64(day)), err == nil && days >= 0 && days <= 100_000
	}
	value, err := time.ParseDuration(text)
	return value, err == nil
}

func formatDuration(d time.Duration) string {
	switch {
	case d > 0 && d%day == 0:
		return fmt.Sprintf("%dd", d/day)
	case d > 0 && d%time.Hour == 0:
		return fmt.Sprintf("%dh", d/time.Hour)
	case d > 0 && d%time.Minute == 0:
		return fmt.Sprintf("%dm", d/time.Minute)
	default:
		return d.String()
	}
}

// size reads a number of bytes with its unit.
func (t *table) size(key string, fallback, least, most uint64) int64 {
	const wanted = `a size with its unit, in quotes, such as "64MiB" or "1.5GB"`
	text, given := typed(t, key, "", wanted)
	if !given {
		return int64(fallback)
	}
	text = strings.TrimSpace(text)
	value, err := humanize.ParseBytes(text)
	// The library drops commas, which would read "1,5GB" as 15 GB.
	unitless := strings.TrimRight(text, "0123456789.") != text
	switch {
	case err != nil || unitless || strings.Contains(text, ","):
		t.fail(key, "%q is not %s", text, wanted)
	case value < least || value > most:
		t.fail(key, "%q is out of range; use %q to %q", text, humanize.IBytes(least), humanize.IBytes(most))
	default:
		return int64(value)
	}
	return int64(fallback)
}

func (t *table) texts(key string) []string {
	const wanted = `a list of texts, such as ["a", "b"]`
	list, _ := typed[[]any](t, key, nil, wanted)
	var texts []string
	for _, item := range list {
		text, ok := item.(string)
		if !ok {
			t.fail(key, "must be %s", wanted)
			return nil
		}
		texts = append(texts, text)
	}
	return texts
}

// path returns an absolute path, or "" if neither file nor fallback gives one.
func (t *table) path(key, fallback string) string {
	if !t.has(key) && fallback == "" {
		return ""
	}
	return t.resolve(key, t.text(key, fallback))
}

func (t *table) resolve(key, path string) string {
	switch {
	case path == "":
		t.fail(key, "is empty; give a path, or remove the line")
	case strings.HasPrefix(path, "~/"):
		t.fail(key, "~ is not expanded; write the whole path")
	case filepath.IsAbs(path):
		return filepath.Clean(path)
	}
	return filepath.Join(t.doc.folder, path)
}
