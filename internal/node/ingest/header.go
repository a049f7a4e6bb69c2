package ingest

import (
	"slices"
	"strings"
	"unicode"

	"github.com/necorpia/necorpia/internal/text/lazyregexp"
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
	// An annotation names one column more than its header, for its own kind.
	annotationPenalty = columnScore + 1
	// sampleRows is how many rows are examined to tell which columns are used, and
	// which give the time.
	sampleRows = 5
)

var (
	separatorHint = lazyregexp.New(`^"?sep=.?"?$`)
	// timeDescription matches a word with one number, such as "ISO 8601" or the width "20d".
	timeDescription = lazyregexp.New(`^(?:\pL\D*\d{1,4}\D*|\d\d?\pL)$`)
	unitCell        = lazyregexp.New(`(?i)^(?:[(\[].+[)\]]|.*[°%µ²³].*|deg ?[cf]|[hk]?pa|mbar|m?[va]|k?wh?|lu?x|pp[mb]|[mck]?m|m/s|kg|dbm?|units?)$`)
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

// confirmed reports whether a row follows. Below a time column, the first few rows
// without a date may be units, or the header once more.
func (h header) confirmed() bool {
	if h.dataRows > 0 || h.textRows > sampleRows {
		return true
	}
	return h.textRows > 0 && !h.isUndated(h.below) && sharedNames(h.names, columnNames(h.below)) < 2
}

// isUndated reports whether a row has no attempt at a date in a column that is named for
// the time.
func (h header) isUndated(row []string) bool {
	times := certainTimeColumns(h.names)
	if times == nil || times[0] >= len(row) {
		return false
	}
	cell := row[times[0]]
	return !strings.ContainsAny(cell, digits) || timeDescription.MatchString(cell)
}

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
		isDated := len(row.cells) > 1 && separator != spaceSeparator && isStamp(row.cells[0])
		row.foreign = current.clue != nil && current.clue.clear && !isDated
		row.barred = row.foreign || isDated || current.cut || separatorHint.MatchString(text) || strings.HasPrefix(text, "```")
	}
	return rows
}

// findHeader picks the line and separator that name the most columns of the
// rows below. Titles, export details and group names all name fewer.
func findHeader(ahead []line) header {
	var best header
	rows := make(map[string][]splitLine)
	for _, separator := range separators {
		rows[separator] = splitLines(ahead, separator)
		candidate := bestHeader(rows[separator], separator)
		if candidate.score > best.score {
			best = candidate
		}
	}
	if best.dataRows == 0 {
		rows[spaceSeparator] = splitLines(ahead, spaceSeparator)
		spaced := bestHeader(rows[spaceSeparator], spaceSeparator)
		if spaced.dataRows > 0 && spaced.named > 1 {
			best = spaced
		}
	}
	best = best.orLater(rows)
	for i := range best.index {
		for _, separator := range separators {
			earlier := weighHeader(rows[separator][:best.index], i, separator)
			if earlier.precedes(best) {
				return earlier
			}
		}
	}
	return best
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

// orLater returns a later header if h, though wider, heads no series: it is a line of a
// banner that no data fits, or the names of an export's details above their one row.
func (h header) orLater(rows map[string][]splitLine) header {
	if h.named == 0 || certainTimeColumns(h.names) != nil {
		return h
	}
	own := rows[h.separator]
	for i := h.index + 1; i+1 < len(own); i++ {
		for _, separator := range separators {
			if rows[separator][i].hasData || !rows[separator][i+1].hasData {
				continue
			}
			later := weighHeader(rows[separator], i, separator)
			if later.named < 2 || !later.fits(later.below) {
				continue
			}
			alone := weighHeader(own[:i], h.index, h.separator)
			takesRow := separator == h.separator && h.fits(later.below)
			isBanner := alone.dataRows == 0 && isNames(rows[separator][i]) && !takesRow
			isDetails := alone.dataRows == 1 && slices.ContainsFunc(alone.below, startsWithLetter) &&
				certainTimeColumns(later.names) != nil && !alone.precedes(later)
			if isBanner || isDetails {
				return later
			}
		}
	}
	return h
}

// precedes reports whether h heads rows of its own before a later header replaces it, as
// when a logger gains a column. The details of an export may look like a table too, but
// they share no names with it, and are not a series.
func (h header) precedes(later header) bool {
	if h.dataRows == 0 || h.named < 2 || slices.ContainsFunc(h.names, isData) {
		return false
	}
	if h.names[0] == later.names[0] || sharedNames(h.names, later.names) > 1 {
		return true
	}
	isMoment := func(cell string) bool { return strings.Contains(cell, ":") && isStamp(cell) }
	timed := certainTimeColumns(h.names) != nil
	isSeries := h.dataRows > 1 && (timed || isData(h.below[0]))
	return isSeries || timed && slices.ContainsFunc(h.below, isMoment) && slices.ContainsFunc(h.below, isMeasure)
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
	// A line such as "#type,string,double" annotates the header below it.
	if len(h.names[0]) > 1 && h.names[0][0] == '#' && len(below) > 0 && isNames(below[0]) {
		h.score -= annotationPenalty
	}
	h.countRows(below, timed)
	return h
}

func isNames(row splitLine) bool { return row.filled > 1 && !row.hasData && !row.isUnits }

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
			if row.filled == len(h.names) && isData(row.cells[0]) && isDataOrMeasure(row.cells[row.filled-1]) {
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
