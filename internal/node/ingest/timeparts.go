package ingest

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"
)

var partKeys = []string{yearKey, monthKey, dayKey, dayOfYearKey, hourKey, minuteKey, secondKey}

// joinTime writes the time that a group of cells gives as one text. Parts go by their
// names where those are known, and else in the group's order.
func joinTime(cells []cell, group []int) string {
	if len(group) == 1 {
		return cells[group[0]].text
	}
	parts := make(map[string]string)
	var all []string
	var others []cell
	for _, i := range group {
		c := cells[i]
		all = append(all, c.text)
		key := c.column.timeName.key
		if slices.Contains(partKeys, key) && parts[key] == "" {
			parts[key] = strings.TrimSuffix(c.text, ".0")
		} else {
			others = append(others, c)
		}
	}
	date, others := joinDate(parts, others)
	if date == "" {
		return strings.Join(all, " ")
	}
	words := []string{date}
	if parts[hourKey] != "" {
		words = append(words, joinClock(parts))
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
	day := cmp.Or(parts[dayOfYearKey], parts[dayKey])
	switch {
	case year != "" && parts[monthKey] != "" && parts[dayKey] != "":
		return year + "-" + parts[monthKey] + "-" + parts[dayKey], others
	case year != "" && day != "" && parts[monthKey] == "":
		date := time.Date(atoi(year), time.January, atoi(day), 0, 0, 0, 0, time.UTC)
		if !isDigits(year) || !isDigits(day) || date.Year() != atoi(year) {
			return fmt.Sprintf("day %s of the year %s", day, year), others
		}
		return date.Format(time.DateOnly), others
	case year != "" || day != "" || parts[monthKey] != "" || len(others) == 0:
		return "", nil
	}
	_, word, isDate := scanDate(strings.ToLower(others[0].text))
	if !isDate || word != "" {
		return "", nil
	}
	return others[0].text, others[1:]
}

func joinClock(parts map[string]string) string {
	hour := parts[hourKey]
	if !isDigits(hour) {
		return hour
	}
	if isPackedClock(hour) && parts[minuteKey] == "" {
		return hour[:len(hour)-2] + ":" + hour[len(hour)-2:]
	}
	return hour + ":" + twoDigits(parts[minuteKey]) + ":" + twoDigits(parts[secondKey])
}

// twoDigits pads the whole part of a number.
func twoDigits(number string) string {
	whole := len(number) - len(strings.TrimLeft(number, digits))
	return strings.Repeat("0", max(0, 2-whole)) + number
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
		text = strings.Repeat("0", len("1305")-len(text)) + text
		return text[:2] + ":" + text[2:]
	case len(text) <= len("13"):
		return text + ":00"
	}
	return text
}
