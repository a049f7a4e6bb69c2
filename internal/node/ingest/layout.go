package ingest

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/necorpia/necorpia/internal/text/lazyregexp"
)

// datePattern matches a header's example of a date, such as dd/mm/yyyy.
var datePattern = lazyregexp.New(`(?i)\b(dd?|mm?|yy|yyyy)[-/.](dd?|mm?)[-/.](dd?|yy|yyyy)\b`)

// A layout is the columns that one header gives to the rows below it.
type layout struct {
	parser  *parser
	header  header
	columns []*column
	times   []int // the columns that give the time
	hints   timeHints
}

// newLayout takes the first rows as samples, to tell which columns give the time.
func (p *parser) newLayout(h header, samples [][]string) (*layout, error) {
	if err := h.require(p.timeColumns()); err != nil {
		return nil, err
	}
	l := &layout{parser: p, header: h}
	for _, name := range spellOutTimeParts(h.names, samples[0]) {
		l.columns = append(l.columns, p.column(name))
	}
	l.times = indexes(h.names, p.timeColumns())
	if len(p.TimeColumns) == 0 {
		var rows [][]cell
		for _, sample := range samples {
			rows = append(rows, l.cells(sample))
		}
		l.times = p.guessTimeColumns(h.names, rows)
	}
	l.readHints(h.cells)
	return l, l.nameValues()
}

// nameValues gives each column that is no part of the time its name as written.
func (l *layout) nameValues() error {
	seen := make(map[string]bool)
	for i, name := range l.header.names {
		if slices.Contains(l.times, i) {
			name = l.columns[i].name
		}
		if name != "" && seen[name] {
			return fmt.Errorf("two columns are named %.40q: rename one", name)
		}
		seen[name] = true
		l.columns[i] = l.parser.column(name)
	}
	return nil
}

// require fails unless the header has each of the folded names.
func (h header) require(names []string) error {
	const maxListed = 30 // keeps the message readable
	all := h.names
	for _, name := range names {
		if !slices.Contains(all, name) {
			return fmt.Errorf("no column is named %q; the header has %.40q", name, all[:min(len(all), maxListed)])
		}
	}
	return nil
}

// readHints takes a zone and a date order from the time columns of a header or a row of units.
func (l *layout) readHints(row []string) {
	for _, i := range l.times {
		if i >= len(row) {
			continue
		}
		label := zoneLabel(row[i])
		if isAbbreviation(label) && l.header.names[i] == strings.ToLower(label) {
			if l.parser.Zone == nil {
				l.parser.note("column %q may be named after its zone, but a name alone moves no time; give --zone", label)
			}
			label = ""
		}
		l.hints.zone = cmp.Or(l.hints.zone, label)
		match := datePattern.FindStringSubmatch(row[i])
		if match != nil {
			order := strings.ToLower(match[1][:1] + match[2][:1] + match[3][:1])
			if slices.Contains(dateOrders[:], order) {
				l.hints.order = order
			}
		}
	}
}

// cells gives a cell for each column, however long the row is.
func (l *layout) cells(row []string) []cell {
	cells := make([]cell, len(l.columns))
	for i, c := range l.columns {
		cells[i] = cell{column: c, role: c.role}
		if i < len(row) {
			cells[i].text = row[i]
		}
	}
	return cells
}

// fits reports whether a row has a cell for each name. The cells of a short row may be
// shifted, or its last number cut.
func (h header) fits(row []string) bool {
	shared := min(len(row), len(h.names))
	return filled(row[shared:]) == 0 && filled(h.names[shared:]) == 0
}

func (h header) misfit(row []string) error {
	return fmt.Errorf("the row has %d cells, but the header has %d", len(row), len(h.names))
}

func (l *layout) split(text string) ([]entry, error) {
	row, err := splitRow(text, l.header.separator)
	if err != nil {
		return nil, err
	}
	if !l.header.fits(row) {
		return nil, l.header.misfit(row)
	}
	e := entry{cells: l.cells(row), isRow: true, times: l.times, hints: l.hints}
	for i := range e.cells {
		c := &e.cells[i]
		switch {
		case isBlank(c.text):
			c.kind = emptyCell
		case c.column.name == "" && !slices.Contains(l.times, i):
			l.parser.note("column %d has no name, and is skipped", i+1)
			c.kind = emptyCell
		}
	}
	return []entry{e}, nil
}
