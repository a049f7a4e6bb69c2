package ingest

import (
	"slices"
	"strings"

	"github.com/necorpia/necorpia/internal/text/lazyregexp"
)

// messageWord matches what a logger prints in place of numbers, which is no new header.
var messageWord = lazyregexp.New(`\b(?:err|fail|fault|time ?out|warn|offline|invalid|retry|reset|re?boot|restart)|` +
	`^(?:ok|ready|done|on|off|started|stopped)$`)

// takeCommentedHeader follows a new header that is written as a comment.
func (t *table) takeCommentedHeader(current line) {
	text, isComment := strings.CutPrefix(current.text, "# ")
	row, err := splitRow(text, t.header.separator)
	if isComment && err == nil && len(row) > 1 && foldName(row[0]) == t.header.names[0] && !t.repeatsHeader(row) {
		t.takeHeader(text, row, current.number)
	}
}

// takeHeader reports whether a line is a new header, and if so starts on its columns.
func (t *table) takeHeader(text string, row []string, number int) bool {
	if !t.holdsData || len(row) > 1 && slices.ContainsFunc(row, isMeasure) && !t.namesTimeAgain(row) {
		return false
	}
	// A row of units may repeat the first name, but it names no column.
	if t.layout == nil && len(row) > 1 && !slices.ContainsFunc(row[1:], isMoreThanUnit) {
		return false
	}
	for _, separator := range append([]string{t.header.separator}, separators...) {
		cells, err := splitRow(text, separator)
		if err != nil || len(cells) < min(2, len(t.header.names)) || separator != t.header.separator && len(cells) < 2 {
			continue
		}
		h := header{separator: separator, cells: cells, names: columnNames(cells), named: filled(cells)}
		if t.isReplacedBy(h) {
			t.parser.note("line %d is a new header, and names the columns of the rows below it", number)
			t.start(h, number)
			return true
		}
	}
	return false
}

func isMoreThanUnit(cell string) bool {
	return withoutRemark(cell) != "" && (units[cell].symbol == "" || len(cell) == 1 && startsWithLetter(cell))
}

// namesTimeAgain reports whether a row holds the time column's name in place of a time.
// That vouches for names that are numbers, such as depths.
func (t *table) namesTimeAgain(row []string) bool {
	if t.layout == nil || len(t.layout.times) == 0 {
		return false
	}
	i := t.layout.times[0]
	return i < len(row) && startsWithLetter(row[i]) && foldName(row[i]) == t.header.names[i]
}

// isReplacedBy tells a new header from a message, a row of failures and a row of units.
func (t *table) isReplacedBy(h header) bool {
	if h.named > 1 && t.namesTimeAgain(h.cells) {
		return true
	}
	seen := make(map[string]bool)
	for _, name := range h.names {
		if name != "" && (seen[name] || isData(name) || isUsualMissing(name) || hasControl(name)) {
			return false
		}
		seen[name] = true
	}
	switch {
	case h.named < 2:
		return false
	case certainTimeColumns(h.names) != nil || h.names[0] != "" && h.names[0] == t.header.names[0]:
		return true
	case t.layout == nil:
		return false
	case sharedNames(h.names, t.header.names) > 1:
		return true
	}
	isNoName := func(name string) bool {
		return name != "" && (!phrase.MatchString(name) || messageWord.MatchString(name))
	}
	if slices.ContainsFunc(h.names, isNoName) {
		return false
	}
	if h.separator != t.header.separator || !t.header.fits(h.cells) {
		return t.nextRowFits(h)
	}
	// Names that are all new must stand in place of the numbers of a table that has no
	// text. Phrases are a message, unless the old names were phrases too.
	return !t.hadText && (!slices.ContainsFunc(h.names, isPhrase) || slices.ContainsFunc(t.header.names, isPhrase))
}

// isPhrase reports whether a name is several words, with no unit in brackets after them.
func isPhrase(name string) bool {
	return strings.Contains(name, " ") && withoutRemark(name) == name
}

// nextRowFits waits for the next line, and reports whether it is data that fits h, and
// not the header in force.
func (t *table) nextRowFits(h header) bool {
	if !t.input.await(1) {
		return false
	}
	text := t.input.ahead[0].text
	row, err := splitRow(text, h.separator)
	fitsOld := h.separator == t.header.separator && t.header.fits(row)
	return err == nil && h.fits(row) && !fitsOld && slices.ContainsFunc(row, isDataOrMeasure)
}
