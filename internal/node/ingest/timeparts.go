package ingest

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"
)

var partKeys = []string{yearKey, monthKey, dayKey, dayOfYearKey, hourKey, minuteKey, secondKey}

// nextPartKey tells what a number of an unknown name is, from the part before it.
var nextPartKey = map[string]string{hourKey: minuteKey, minuteKey: secondKey}

// joinTime writes the time that a group of cells gives as one text. Parts go by their
// names where those are known, and else in the group's order.
func joinTime(cells []cell, group []int) string {
	if len(group) == 1 {
		return cells[group[0]].text
	}
	parts := make(map[string]string)
	var all []string
	var others []cell
	previous := ""
	packed := false
	for _, i := range group {
		c := cells[i]
		all = append(all, c.text)
		key := c.column.timeName.key
		if key == "" && isDigits(c.text) {
			key = nextPartKey[previous]
		}
		if slices.Contains(partKeys, key) && parts[key] == "" {
			parts[key] = strings.TrimSuffix(c.text, ".0")
		} else {
			others = append(others, c)
		}
		// Right after a year, a day with no month is the day of that year.
		if key == dayKey && previous == yearKey {
			parts[dayOfYearKey] = cmp.Or(parts[dayOfYearKey], parts[dayKey])
		}
		packed = packed || key == hourKey && c.column.packedClock
		previous = key
	}
	date, others := joinDate(parts, others)
	if date == "" {
		return strings.Join(all, " ")
	}
	words := []string{date}
	if parts[hourKey] != "" {
		words = append(words, joinClock(parts, packed))
	}
	for _, c := range others {
		if len(words) == 1 {
			c.text = unpackClock(c, parts[dayOfYearKey] != "")
		}
		words = append(words, c.text)
	}
	return strings.Join(words, " ")
}

// joinDate returns the date, or "" if the names do not tell it, and the cells left over.
func joinDate(parts map[string]string, others []cell) (string, []cell) {
	year := parts[yearKey]
	if len(year) == len("26") && isDigits(year) {
		century, _ := time.Parse("06", year) // two digits always parse
		year = century.Format("2006")
	}
	day := parts[dayOfYearKey]
	switch {
	case year != "" && parts[monthKey] != "" && parts[dayKey] != "":
		return year + "-" + parts[monthKey] + "-" + parts[dayKey], others
	case year != "" && day != "" && parts[monthKey] == "":
		date := time.Date(atoi(year), time.January, atoi(day), 0, 0, 0, 0, time.UTC)
		if !isDigits(year) || !isDigits(day) || date.Year() != atoi(year) {
			return fmt.Sprintf("day %s of the year %s", day, year), others
		}
		return date.Format(time.DateOnly), others
	case year != "" || day != "" || parts[monthKey] != "" || parts[dayKey] != "" || len(others) == 0:
		return "", nil
	}
	_, word, isDate := scanDate(strings.ToLower(others[0].text))
	if !isDate || word != "" {
		return "", nil
	}
	return others[0].text, others[1:]
}

// joinClock takes a lone hour for hours and minutes if its column is packed.
func joinClock(parts map[string]string, packed bool) string {
	hour := parts[hourKey]
	if !isDigits(hour) {
		return hour
	}
	if (packed || isPackedClock(hour)) && parts[minuteKey] == "" {
		return putColon(hour)
	}
	return hour + ":" + twoDigits(parts[minuteKey]) + ":" + twoDigits(parts[secondKey])
}

// twoDigits pads the whole part of a number.
func twoDigits(number string) string {
	whole := len(number) - len(strings.TrimLeft(number, digits))
	return strings.Repeat("0", max(0, 2-whole)) + number
}

// putColon makes 13:05 of 1305, and 00:05 of 5.
func putColon(packed string) string {
	packed = strings.Repeat("0", max(0, len("1305")-len(packed))) + packed
	return packed[:2] + ":" + packed[2:]
}

// isPackedClock reports whether text could only be hours and minutes without a colon.
func isPackedClock(text string) bool {
	return isDigits(text) && (len(text) == len("905") || len(text) == len("1305"))
}

// unpackClock puts colons into a time of day that has none. One or two digits are
// minutes past midnight where clocks are packed, and else an hour.
func unpackClock(c cell, afterDayOfYear bool) string {
	text := c.text
	packed := afterDayOfYear || c.column.packedClock || c.column.timeName.key == clockKey || isPackedClock(text)
	switch {
	case !isDigits(text):
		return text
	case len(text) == len("130500"):
		return text[:2] + ":" + text[2:4] + ":" + text[4:]
	case len(text) <= len("1305") && packed:
		return putColon(text)
	case len(text) <= len("13"):
		return text + ":00"
	}
	return text
}
