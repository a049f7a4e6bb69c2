package ingest

import (
	"strings"

	"github.com/necorpia/necorpia/internal/text/lazyregexp"
)

var (
	// zoneAnnouncement matches the words before a zone, and captures what follows them.
	zoneAnnouncement = lazyregexp.New(
		`(?i)(?:time[ _]?zone|(?:utc|gmt)[ _]offset|\btime(?:stamp)?s|\btime(?:stamp)? (?:is|in))\W{1,4}?(.{1,60})`)
	// bareOffset matches an offset in hours, with nothing but punctuation around it.
	bareOffset = lazyregexp.New(`^[\s:=,;"]*([+-]\d\d?(?:\.\d+)?)[\s,;"]*$`)
)

// zoneOfTitle returns the label of the zone that a line above a header gives to its times, or "".
func zoneOfTitle(title string) string {
	match := zoneAnnouncement.FindStringSubmatch(title)
	if match == nil {
		return ""
	}
	return zoneOfSetting(match[1])
}

// zoneOfDetails finds a zone among an export's details, where those are a row of names
// and a row of values.
func zoneOfDetails(above []line, separator string) string {
	var names []string
	for _, current := range above {
		row, _ := splitRow(current.text, separator) // a bad row gives its start
		for i, name := range names[:min(len(names), len(row))] {
			// A first cell names the rest of its own line.
			if i > 0 && readTimeName(name).key == zoneKey {
				return zoneOfSetting(row[i])
			}
		}
		names = row
	}
	return ""
}

// zoneOfSetting is zoneLabel for text that was announced as a zone.
func zoneOfSetting(text string) string {
	match := bareOffset.FindStringSubmatch(text)
	if match != nil {
		return "UTC" + match[1]
	}
	label := zoneLabel(text)
	// After a time of day, a zone is that time's own.
	before, _, _ := strings.Cut(text, label)
	if strings.ContainsAny(before, digits) {
		return ""
	}
	// Among other words, "west" and "wet" are words too.
	if isAbbreviation(label) && label != strings.ToUpper(label) && label != strings.Trim(text, ` :=,;"`) {
		return ""
	}
	return label
}
