package ingest

import (
	"slices"
	"strings"
)

// shortNames are the names that give a part of a time only beside its other parts.
// Alone, "mm" is rainfall and "h" humidity.
var shortNames = map[string][]string{
	yearKey: {"y", "yy"}, monthKey: {"m", "mm"}, dayKey: {"d"},
	hourKey: {"h"}, minuteKey: {"m", "mm", "mi"}, secondKey: {"s"},
}

var (
	datePartOrders = [][]string{{yearKey, monthKey, dayKey}, {dayKey, monthKey, yearKey}, {monthKey, dayKey, yearKey}}
	clockParts     = []string{hourKey, minuteKey, secondKey}
)

// spellOutTimeParts returns names with each short name in a run such as YY MM DD hh mm
// replaced by its key. The row shows whether the year is one.
func spellOutTimeParts(names, row []string) []string {
	for start := range names {
		for _, date := range datePartOrders {
			keys := slices.Concat(date, clockParts)
			length := runLength(names[start:], keys)
			if length < len(date) {
				continue
			}
			year := start + slices.Index(date, yearKey)
			if names[year] == "y" && (year >= len(row) || len(row[year]) != len("2026")) {
				continue
			}
			if length == len(date)+1 && names[start+len(date)] == "h" {
				length--
			}
			return spellOut(names, start, keys[:length])
		}
	}
	return names
}

// runLength counts the first names that can stand for the keys, in order.
func runLength(names, keys []string) (length int) {
	for length < min(len(names), len(keys)) {
		name := strings.TrimPrefix(names[length], "#")
		// Who writes "hour" in full would write "minute" so too.
		followsFullName := length > 0 && names[length-1] == keys[length-1] && slices.Contains(clockParts, keys[length])
		isShort := slices.Contains(shortNames[keys[length]], name) && !followsFullName
		if timeKeys[name] != keys[length] && !isShort {
			break
		}
		length++
	}
	return length
}

func spellOut(names []string, start int, keys []string) []string {
	names = slices.Clone(names)
	for i, key := range keys {
		if readTimeName(names[start+i]).key != key {
			names[start+i] = key
		}
	}
	return names
}
