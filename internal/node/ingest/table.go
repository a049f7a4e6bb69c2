package ingest

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/necorpia/necorpia/sensing"
)

// A table is CSV below its header.
type table struct {
	*parser
	input    *lines
	header   header
	columns  []column
	times    []int // the columns that give the time
	surveyed bool  // every row has been learnt from
	started  bool  // a row has been seen
}

func (p *parser) openTable(input *lines) (lineParser, error) {
	var h header
	for more := true; ; more = len(input.ahead) < maxAhead && input.await(len(input.ahead)+1) {
		input.gather()
		if h = findHeader(input.ahead); h.confirmed || !more {
			break
		}
	}
	t := &table{parser: p, input: input, header: h}
	if h.named == 0 {
		if slices.ContainsFunc(input.ahead, func(l line) bool { return !isRemark(trim(l.text)) }) {
			return nil, cmp.Or(input.err, errors.New("no header row: CSV needs a line of column names, such as time,temperature"))
		}
		return t.parse, input.err
	}
	if err := t.nameColumns(); err != nil {
		return nil, fmt.Errorf("line %d: %w", h.index+1, err)
	}
	if slices.ContainsFunc(input.ahead[:h.index], func(l line) bool { return !isRemark(trim(l.text)) }) {
		p.note("line %d is the header; the lines above it are skipped", h.index+1)
	}
	input.skip(h.index + 1)
	return t.parse, t.survey()
}

// timeColumns returns the folded names that the user gave.
func (p *parser) timeColumns() []string {
	if slices.Equal(p.TimeColumns, []string{"none"}) {
		return nil
	}
	return columnNames(p.TimeColumns)
}

func (t *table) nameColumns() error {
	names := t.header.names
	seen := make(map[string]bool)
	for _, name := range names {
		if name != "" && seen[name] {
			return fmt.Errorf("two columns are named %.40q: rename one", name)
		}
		seen[name] = true
		t.columns = append(t.columns, t.newColumn(name))
	}
	for _, name := range slices.Concat(t.timeColumns(), columnNames(t.TextColumns)) {
		if !seen[name] {
			return fmt.Errorf("no column is named %q; the header has %.40q", name, names[:min(len(names), 30)])
		}
	}
	t.times = indexes(names, t.timeColumns())
	if len(t.TimeColumns) == 0 {
		t.times = t.guessTimeColumns()
	}
	for _, i := range t.times {
		t.columns[i].role = roleTime
	}
	return nil
}

// guessTimeColumns goes by name, and else takes the first date of the first
// row, with a time of day beside it.
func (t *table) guessTimeColumns() []int {
	row := t.header.firstRow[:min(len(t.header.firstRow), len(t.columns))]
	columns := findTimeColumns(t.header.names)
	if columns == nil {
		first := slices.IndexFunc(row, isStamp)
		if first < 0 {
			t.note("no column gives the time, so readings take the time of sending; --time-column names one")
			return nil
		}
		t.note("column %.40q gives the time; --time-column changes that", t.header.names[first])
		columns = []int{first}
	}
	if next := columns[0] + 1; len(columns) == 1 && next < len(row) && isTimeOfDay(row[next]) && isStamp(row[next-1]+" "+row[next]) {
		columns = append(columns, next)
	}
	return columns
}

func isTimeOfDay(cell string) bool {
	return strings.Contains(cell, ":") || strings.Count(cell, ".") == 2
}

// nextRow returns the cells of the row that starts with text, or errNothing.
func (t *table) nextRow(text string) ([]string, error) {
	if isRemark(trim(text)) {
		return nil, errNothing
	}
	row, err := readRow(t.input, text, t.header.separator)
	if err != nil {
		return nil, err
	}
	if filled(row) == 0 || t.repeatsHeader(row) {
		return nil, errNothing
	}
	if !t.started && isUnits(row) && t.header.confirmed && slices.ContainsFunc(t.header.firstRow, isData) {
		t.note("the row below the header holds units, and is skipped")
		return nil, errNothing
	}
	t.started = true
	// The cells of a short row may be shifted, or its last number cut.
	shared := min(len(row), len(t.columns))
	if filled(row[shared:]) > 0 || filled(t.header.names[shared:]) > 0 {
		return nil, fmt.Errorf("the row has %d cells, but the header has %d", len(row), len(t.columns))
	}
	return append(row[:shared], make([]string, len(t.columns)-shared)...), nil
}

func (t *table) repeatsHeader(row []string) bool {
	return slices.EqualFunc(row, t.header.names, func(cell, name string) bool { return name == "" || foldName(cell) == name })
}

func (t *table) timeText(row []string) string {
	parts := make([]string, len(t.times))
	for i, column := range t.times {
		parts[i] = row[column]
	}
	return strings.Join(parts, " ")
}

func (t *table) parse(text string) (sensing.Reading, error) {
	row, err := t.nextRow(text)
	if err != nil {
		return sensing.Reading{}, err
	}
	if !t.surveyed {
		for i, cell := range row {
			t.learn(&t.columns[i], cell)
		}
	}
	return t.parseRow(row)
}

func (t *table) parseRow(row []string) (sensing.Reading, error) {
	var d draft
	for i, cell := range row {
		c := &t.columns[i]
		switch {
		case isBlank(cell) || c.role == roleTime:
		case c.name == "":
			t.note("column %d has no name, and is skipped", i+1)
		default:
			if err := t.addCell(&d, c, cell); err != nil {
				return sensing.Reading{}, err
			}
		}
	}
	r := d.reading()
	if len(t.times) > 0 {
		if slices.ContainsFunc(t.times, func(i int) bool { return row[i] == "" }) {
			return r, errors.New("the row has no time")
		}
		var err error
		if r.Time, err = t.parseTime(t.timeText(row), r); err != nil {
			return r, err
		}
	}
	if len(r.Values) == 0 {
		t.note("rows that hold no value are skipped")
		return r, errNothing
	}
	return r, nil
}
