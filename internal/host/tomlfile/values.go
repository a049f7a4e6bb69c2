package tomlfile

import (
	"fmt"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/dustin/go-humanize"
)

// Day is the unit "d" of a duration.
const Day = 24 * time.Hour

// maxDays keeps a number of days within what a time.Duration holds.
const maxDays = 100_000

// typed returns the key's value if it is a T. Otherwise it returns the fallback
// and, if the key is there at all, records what was wanted.
func typed[T any](t *Table, key string, fallback T, wanted string) (T, bool) {
	value, ok := t.Value(key).(T)
	if ok {
		return value, true
	}
	if t.Has(key) {
		t.Fail(key, "must be %s", wanted)
	}
	return fallback, false
}

// Text reads a string.
func (t *Table) Text(key, fallback string) string {
	value, _ := typed(t, key, fallback, "text; put it in quotes")
	return value
}

// Bool reads true or false.
func (t *Table) Bool(key string, fallback bool) bool {
	value, _ := typed(t, key, fallback, "true or false, without quotes")
	return value
}

// Int reads a whole number from least to most.
func (t *Table) Int(key string, fallback, least, most int) int {
	wanted := fmt.Sprintf("a whole number from %d to %d, without quotes", least, most)
	value, given := typed(t, key, int64(fallback), wanted)
	if given && (value < int64(least) || value > int64(most)) {
		t.Fail(key, "%d is out of range; use %d to %d", value, least, most)
		return fallback
	}
	return int(value)
}

// Number reads a number from least to most, whole or not.
func (t *Table) Number(key string, fallback, least, most float64) float64 {
	if !t.Has(key) {
		return fallback
	}
	value, ok := asNumber(t.Value(key))
	inRange := value >= least && value <= most // false for NaN too
	if !ok || !inRange {
		t.Fail(key, "must be a number from %s to %s, without quotes", humanize.Ftoa(least), humanize.Ftoa(most))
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

// Choice returns one of the options, however the file capitalises it.
func (t *Table) Choice(key, fallback string, options ...string) string {
	wanted := `one of "` + strings.Join(options, `", "`) + `"`
	value, given := typed(t, key, fallback, wanted)
	if !given {
		return fallback
	}
	for _, option := range options {
		if strings.EqualFold(option, strings.TrimSpace(value)) {
			return option
		}
	}
	t.Fail(key, "%q is unknown; use %s", value, wanted)
	return fallback
}

// Duration reads Go's durations ("1m30s"), and days ("30d").
func (t *Table) Duration(key string, fallback, least, most time.Duration) time.Duration {
	const wanted = `a duration with its unit, in quotes, such as "10s", "5m", "2h" or "30d"`
	text, given := typed(t, key, "", wanted)
	if !given {
		return fallback
	}
	value, ok := parseDuration(strings.ReplaceAll(text, " ", ""))
	switch {
	case !ok:
		t.Fail(key, "%q is not %s", text, wanted)
	case value < least || value > most:
		t.Fail(key, "%q is out of range; use %q to %q", text, formatDuration(least), formatDuration(most))
	default:
		return value
	}
	return fallback
}

func parseDuration(text string) (time.Duration, bool) {
	if count, inDays := strings.CutSuffix(text, "d"); inDays {
		days, err := strconv.ParseFloat(count, 64)
		ok := err == nil && days >= 0 && days <= maxDays
		return time.Duration(days * float64(Day)), ok
	}
	value, err := time.ParseDuration(text)
	return value, err == nil
}

func formatDuration(d time.Duration) string {
	switch {
	case d > 0 && d%Day == 0:
		return fmt.Sprintf("%dd", d/Day)
	case d > 0 && d%time.Hour == 0:
		return fmt.Sprintf("%dh", d/time.Hour)
	case d > 0 && d%time.Minute == 0:
		return fmt.Sprintf("%dm", d/time.Minute)
	default:
		return d.String()
	}
}

// Size reads a number of bytes with its unit.
func (t *Table) Size(key string, fallback, least, most uint64) int64 {
	const wanted = `a size with its unit, in quotes, such as "64MiB" or "1.5GB"`
	text, given := typed(t, key, "", wanted)
	if !given {
		return int64(fallback)
	}
	text = strings.TrimSpace(text)
	value, err := humanize.ParseBytes(text)
	unitless := strings.TrimRight(text, "0123456789.") != text
	// The library drops commas, which would read "1,5GB" as 15 GB.
	hasComma := strings.Contains(text, ",")
	switch {
	case err != nil || unitless || hasComma:
		t.Fail(key, "%q is not %s", text, wanted)
	case value < least || value > most:
		t.Fail(key, "%q is out of range; use %q to %q", text, humanize.IBytes(least), humanize.IBytes(most))
	default:
		return int64(value)
	}
	return int64(fallback)
}

// Texts reads a list of strings.
func (t *Table) Texts(key string) []string {
	const wanted = `a list of texts, such as ["a", "b"]`
	list, _ := typed[[]any](t, key, nil, wanted)
	var texts []string
	for _, item := range list {
		text, ok := item.(string)
		if !ok {
			t.Fail(key, "must be %s", wanted)
			return nil
		}
		texts = append(texts, text)
	}
	return texts
}

// Path returns an absolute path, or "" if neither file nor fallback gives one.
func (t *Table) Path(key, fallback string) string {
	if !t.Has(key) && fallback == "" {
		return ""
	}
	return t.resolve(key, t.Text(key, fallback))
}

// Paths reads a list of paths, and makes each absolute.
func (t *Table) Paths(key string) []string {
	var paths []string
	for _, path := range t.Texts(key) {
		paths = append(paths, t.resolve(key, path))
	}
	return paths
}

func (t *Table) resolve(key, path string) string {
	switch {
	case path == "":
		t.Fail(key, "is empty; give a path, or remove the line")
	case strings.HasPrefix(path, "~/"):
		t.Fail(key, "~ is not expanded; write the whole path")
	case filepath.IsAbs(path):
		return filepath.Clean(path)
	}
	return filepath.Join(t.doc.folder, path)
}
