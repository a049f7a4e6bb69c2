package ingest

import (
	"regexp"
	"slices"
	"strings"
	"unicode"
)

// separators are in order of preference. A single column takes the first, which
// leaves commas to its numbers.
var separators = []string{"\t", ";", ",", "|"}

var (
	separatorHint = regexp.MustCompile(`^"?sep=.?"?$`)
	bracketed     = regexp.MustCompile(`\s*[(\[].*[)\]]$`)
	unitCell      = regexp.MustCompile(`(?i)^(?:[(\[].+[)\]]|.*[°%µ²³].*|deg ?[cf]|[hk]?pa|mbar|m?[va]|k?wh?|lu?x|pp[mb]|[mck]?m|m/s|kg|dbm?|units?)$`)
)

// timeNames lists the columns that give the time, best first.
var timeNames = [][]string{
	{"date", "time"}, {"time"}, {"timestamp"}, {"datetime"}, {"date time"}, {"date_time"}, {"date/time"}, {"date"},
	{"year", "month", "day", "hour", "minute", "second"}, {"year", "month", "day", "hour", "minute"},
	{"year", "month", "day", "hour"}, {"year", "month", "day"},
}

// A header is a line that could name a table's columns.
type header struct {
	index     int // among the lines looked at
	separator string
	names     []string // folded; empty for a column without a name
	named     int      // distinct names
	firstRow  []string
	score     int
	confirmed bool // a row of data follows it
}

// findHeader picks the line and separator that name the most columns of the
// rows below. Titles, export details and group names all name fewer.
func findHeader(ahead []line) header {
	var best header
	for _, separator := range separators {
		rows := make([][]string, len(ahead))
		for i, current := range ahead {
			rows[i], _ = splitRow(strings.TrimPrefix(current.text, "# "), separator)
		}
		for i, current := range ahead {
			if text := trim(current.text); separatorHint.MatchString(text) || strings.HasPrefix(text, "```") {
				continue
			}
			candidate := weighHeader(rows[i], rows[i+1:])
			if strings.HasPrefix(current.text, "# ") {
				candidate.score -= 3
			}
			if candidate.score > best.score {
				candidate.index, candidate.separator = i, separator
				best = candidate
			}
		}
	}
	return best
}

func weighHeader(cells []string, below [][]string) header {
	h := header{names: columnNames(cells)}
	timed := findTimeColumns(h.names) != nil
	for _, name := range h.names {
		if !timed && isData(name) || strings.ContainsFunc(name, unicode.IsControl) ||
			len(h.names) == 1 && strings.ContainsAny(name, ",;|") {
			return header{}
		}
	}
	all, used := make(map[string]bool), make(map[string]bool)
	for i, name := range h.names {
		if name != "" {
			all[name] = true
			for _, row := range below[:min(len(below), 5)] {
				if i < len(row) && !isBlank(row[i]) {
					used[name] = true
				}
			}
		}
	}
	if h.named = len(all); h.named == 0 {
		return header{}
	}
	h.score = 2 + 4*len(used)
	if len(below) == 0 {
		h.score += min(h.named-1, 3)
	} else if filled(below[0]) == 0 {
		h.score--
	}
	if timed && !slices.ContainsFunc(h.names, isData) {
		h.score += 4
	}
	h.confirm(below)
	return h
}

// confirm looks for a first row: one that fits under the names and holds a
// number or a time, or else fills several columns exactly.
func (h *header) confirm(below [][]string) {
	for _, row := range below {
		count := filled(row)
		if count == 0 || isUnits(row) {
			continue
		}
		if slices.ContainsFunc(row, isData) && count <= h.named+1 && 2*h.named > count || h.named > 1 && count == h.named {
			h.firstRow, h.confirmed = row, true
			return
		}
	}
}

func columnNames(cells []string) []string {
	names := make([]string, len(cells))
	for i, cell := range cells {
		if !isBlank(cell) {
			names[i] = foldName(cell)
		}
	}
	return names
}

// findTimeColumns ignores a remark in brackets, as in "time (utc)".
func findTimeColumns(names []string) []int {
	bare := make([]string, len(names))
	for i, name := range names {
		bare[i] = bracketed.ReplaceAllString(name, "")
	}
	for _, wanted := range timeNames {
		if columns := indexes(bare, wanted); !slices.Contains(columns, -1) {
			return columns
		}
	}
	return nil
}

func indexes(names, wanted []string) []int {
	found := make([]int, len(wanted))
	for i, name := range wanted {
		found[i] = slices.Index(names, name)
	}
	return found
}

// isBlank covers the stray separators that a round trip through a spreadsheet
// in another language leaves.
func isBlank(cell string) bool { return strings.Trim(cell, ",;") == "" }

func filled(row []string) (count int) {
	for _, cell := range row {
		if !isBlank(cell) {
			count++
		}
	}
	return count
}

func isData(cell string) bool {
	_, isBool := parseBool(cell)
	return isBool || spell(cell).marks() != 0 || isStamp(cell)
}

func isStamp(cell string) bool {
	if len(cell) > 64 || spell(cell).marks() != 0 {
		return false
	}
	s, ok := scanStamp(cell)
	days, _ := s.date.days([len(dateOrders)]bool{})
	return ok && len(days) > 0 && (s.word == "" || s.clock != 0 || s.zone != nil)
}

func isUnits(row []string) bool {
	return !slices.ContainsFunc(row, isData) && slices.ContainsFunc(row, unitCell.MatchString)
}
