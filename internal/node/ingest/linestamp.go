package ingest

import (
	"strings"

	"github.com/necorpia/necorpia/internal/text/lazyregexp"
)

const (
	numericDate = `\d{1,4}[-/.]\d\d?[-/.]\d{1,4}[ T]`
	clockSuffix = `(?:Z| ?[+-]\d\d:?\d\d| [AP]M| UTC)?`
	// stampEnd is what stands between a time and the rest of its line.
	stampEnd = `(?:\]\s*|:?\s+)(?:(?:->|[-|>])\s+)?`
)

var (
	// leadingStamps each capture a time that a logger puts before a line.
	leadingStamps = []*lazyregexp.Regexp{
		lazyregexp.New(`^\[?((?:` + numericDate + `)?\d\d?:\d\d:\d\d(?:[.,]\d+)?` + clockSuffix + `)` + stampEnd),
		lazyregexp.New(`^\[?(` + numericDate + `\d\d?:\d\d(?::\d\d(?:\.\d+)?)?` + clockSuffix + `)(?:[,;]\s*|` + stampEnd + `)`),
		// The date command writes these, in English.
		lazyregexp.New(`^\[?([MTWFS][a-z]{2},? +(?:\d\d? \pL{3}|\pL{3} +\d\d?)(?: \d{4})? \d\d:\d\d:\d\d(?: [AP]M)?` +
			`(?: [A-Z]{3,4}| [+-]\d{2,4})?(?: \d{4})?)(?:[,;]\s*|` + stampEnd + `)`),
	}
	// leadingUnixTime captures seconds or milliseconds from 2020 on.
	leadingUnixTime = lazyregexp.New(`^\[?((?:1[6-9]|2\d)\d{8}(?:\.\d+|\d{3})?)` + stampEnd)
	// terminalClock matches what a serial monitor puts before every line, a table's header too.
	terminalClock = lazyregexp.New(`^\d\d:\d\d:\d\d\.\d{3} -> `)
)

// cutStamp parts a line from the time before it, if it has one.
func cutStamp(text string) (stamp, rest string) {
	const longest = 64
	head := text[:min(len(text), longest)]
	if !strings.ContainsAny(head, digits) || strings.HasPrefix(head, "{") {
		return "", text
	}
	for _, pattern := range leadingStamps {
		match := pattern.FindStringSubmatch(head)
		if match != nil {
			return match[1], text[len(match[0]):]
		}
	}
	// In line protocol that ends with its time, a first number is a measurement's name.
	match := leadingUnixTime.FindStringSubmatch(head)
	if match == nil || isDigits(text[strings.LastIndexByte(text, ' ')+1:]) && !strings.Contains(text, ": ") {
		return "", text
	}
	return match[1], text[len(match[0]):]
}

// hasDate reports whether a time that cutStamp gave is more than a time of day.
func hasDate(stamp string) bool {
	_, isUnix := unixTime(stamp)
	return isUnix || isStamp(stamp)
}
