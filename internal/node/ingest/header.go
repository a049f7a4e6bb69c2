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

// spaceSeparator stands for any run of spaces. It is tried only if no other gives a table.
const spaceSeparator = " "

// A header's score is mostly the number of columns that it names.
const (
	baseScore   = 2
	columnScore = 4
	timeScore   = 4
	// A comment may be a header, but a line that names as many columns is a better one.
	commentPenalty = 3
	// sampleRows is how many rows are examined to tell which columns are used, and
	// which give the time.
	sampleRows = 5
)

var (
	separatorHint = regexp.MustCompile(`^"?sep=.?"?$`)
	unitCell      = regexp.MustCompile(`(?i)^(?:[(\[].+[)\]]|.*[°%µ²³].*|deg ?[cf]|[hk]?pa|mbar|m?[va]|k?wh?|lu?x|pp[mb]|[mck]?m|m/s|kg|dbm?|units?)$`)
)

// A header is a line that could name a table's columns.
type header struct {
	index     int // among the lines looked at
	separator string
	cells     []string // as written
	names     []string // folded; empty for a column without a name
	named     int      // distinct names
	score     int
	below     []string // the next row that is not empty
	// dataRows counts the rows below that fit and hold a number or a time, and
	// textRows those that only fill every column.
	dataRows, textRows int
}

func (h header) confirmed() bool { return h.dataRows+h.textRows > 0 }

// A splitLine is a line cut at one separator.
type splitLine struct {
	cells   []string
	filled  int
	hasData bool
	isUnits bool
	// foreign is set if the line is clearly in another syntax.
	foreign bool
	comment bool
	barred  bool // it cannot be a header
}

func splitLines(ahead []line, separator string) []splitLine {
	rows := make([]splitLine, len(ahead))
	for i, current := range ahead {
		if current.partial || current.tail {
			continue
		}
		row := &rows[i]
		text := trim(current.text)
		row.comment = strings.HasPrefix(current.text, "# ")
		row.cells, _ = splitRow(strings.TrimPrefix(current.text, "# "), separator) // a bad row gives its start
		row.filled = filled(row.cells)
		row.hasData = slices.ContainsFunc(row.cells, isDataOrMeasure)
		row.isUnits = !row.hasData && isUnits(row.cells)
		row.foreign = current.clue != nil && current.clue.clear
		row.barred = row.foreign || current.cut || separatorHint.MatchString(text) || strings.HasPrefix(text, "```")
	}
	return rows
}

// findHeader picks the line and separator that name the most columns of the
// rows below. Titles, export details and group names all name fewer.
func findHeader(ahead []line) header {
	var best header
	var bestRows []splitLine
	for _, separator := range separators {
		rows := splitLines(ahead, separator)
		candidate := bestHeader(rows, separator)
		if candidate.score > best.score {
			best = candidate
			bestRows = rows
		}
	}
	if best.dataRows == 0 {
		rows := splitLines(ahead, spaceSeparator)
		spaced := bestHeader(rows, spaceSeparator)
		if spaced.dataRows > 0 && spaced.named > 1 {
			best = spaced
			bestRows = rows
		}
	}
	return earliestHeader(best, bestRows)
}

func bestHeader(rows []splitLine, separator string) (best header) {
	for i := range rows {
		candidate := weighHeader(rows, i, separator)
		if candidate.score > best.score && (separator != spaceSeparator || candidate.dataRows > 0) {
			best = candidate
		}
	}
	return best
}

// earliestHeader looks above the best header for one that it replaces, as when a logger
// gains a column. The details of an export may look like a table too, but not like this one.
func earliestHeader(best header, rows []splitLine) header {
	timed := certainTimeColumns(best.names) != nil
	for i := range best.index {
		earlier := weighHeader(rows[:best.index], i, best.separator)
		if earlier.dataRows == 0 || earlier.named < 2 || slices.ContainsFunc(earlier.names, isData) {
			continue
		}
		bothTimed := timed && certainTimeColumns(earlier.names) != nil
		manyRows := earlier.dataRows > 1 && earlier.dataRows == best.index-i-1 && isData(earlier.below[0])
		if earlier.names[0] == best.names[0] || sharedNames(earlier.names, best.names) > 1 || bothTimed && earlier.dataRows > 1 || manyRows {
			return earlier
		}
	}
	return best
}

func sharedNames(some, others []string) (count int) {
	known := make(map[string]bool, len(others))
	for _, name := range others {
		known[name] = true
	}
	for _, name := range some {
		if name != "" && known[name] {
			count++
		}
	}
	return count
}

func weighHeader(rows []splitLine, index int, separator string) header {
	row := rows[index]
	if row.barred || row.filled == 0 {
		return header{}
	}
	h := header{index: index, separator: separator, cells: row.cells, names: columnNames(row.cells)}
	timed := certainTimeColumns(h.names) != nil
	hasData := row.hasData && slices.ContainsFunc(h.names, isData)
	// A time column vouches for names that are numbers, such as depths.
	if hasData && (!timed || separator == spaceSeparator) || slices.ContainsFunc(h.names, hasControl) ||
		len(h.names) == 1 && strings.ContainsAny(h.names[0], ",;|") {
		return header{}
	}
	below := rows[index+1:]
	all := make(map[string]bool)
	used := make(map[string]bool)
	for i, name := range h.names {
		if name == "" {
			continue
		}
		all[name] = true
		for _, sample := range below[:min(len(below), sampleRows)] {
			if i < len(sample.cells) && !isBlank(sample.cells[i]) {
				used[name] = true
			}
		}
	}
	h.named = len(all)
	h.score = baseScore + columnScore*len(used)
	if len(below) == 0 {
		h.score += min(h.named-1, columnScore-1)
	} else if below[0].filled == 0 {
		h.score--
	}
	if timed && !hasData {
		h.score += timeScore
	}
	if row.comment {
		h.score -= commentPenalty
	}
	h.countRows(below, timed)
	return h
}

func hasControl(name string) bool { return strings.ContainsFunc(name, unicode.IsControl) }

func (h *header) countRows(below []splitLine, timed bool) {
	for _, row := range below {
		if h.below == nil && row.filled > 0 {
			h.below = row.cells
		}
		switch {
		case row.filled == 0 || row.isUnits || row.foreign && !timed:
		case h.separator == spaceSeparator:
			// Prose has spaces too, so these rows must fit exactly, and start with data.
			if row.filled == h.named && isData(row.cells[0]) && isDataOrMeasure(row.cells[row.filled-1]) {
				h.dataRows++
			}
		case row.hasData && row.filled <= h.named+1 && 2*h.named > row.filled:
			h.dataRows++
		case h.named > 1 && row.filled == h.named:
			h.textRows++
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

// isData reports whether a cell is a number, a boolean or a date, and so hardly a name.
func isData(cell string) bool {
	_, isBool := parseBool(cell)
	return isBool || spell(cell).marks() != 0 || isStamp(cell)
}

// isDataOrMeasure adds numbers with units, which may also be names, such as "10 cm".
func isDataOrMeasure(cell string) bool { return isMeasure(cell) || isData(cell) }

func isUnits(row []string) bool {
	isUnit := func(cell string) bool { return len(cell) <= longestMeasure && unitCell.MatchString(cell) }
	return !slices.ContainsFunc(row, isDataOrMeasure) && slices.ContainsFunc(row, isUnit)
}
