package ingest

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
)

var (
	errNoHeader    = errors.New("no header row: CSV needs a line of column names, such as time,temperature")
	errAboveHeader = errors.New("the row stands above the header, so its columns have no names")
)

// A table frames the rows below a header, and follows any later header.
type table struct {
	parser *parser
	input  *lines
	titles map[string]bool // how the lines above the first header start; joined files repeat them
	zone   string          // the label of a zone that a title names

	header header
	line   int // of the header
	// layout is nil until the header's first row, which tells what the columns hold.
	layout    *layout
	unitRows  [][]string
	lastUnits map[string]string // by name, from the last header that had a row of units
	holdsData bool              // its rows have numbers or times, which tells them from headers
	hadText   bool              // the layout's first row has text too
}

// openTable consumes the lines up to the header. It returns items for those that are rows.
func (p *parser) openTable(input *lines) (framer, []item, error) {
	h := awaitHeader(input)
	if h.named == 0 {
		if slices.ContainsFunc(input.ahead, func(l line) bool { return !isRemark(trim(l.text)) }) {
			return nil, nil, cmp.Or(input.err, errNoHeader)
		}
		return p.newLineFramer(nil), nil, nil
	}
	t := &table{parser: p, input: input, titles: make(map[string]bool), holdsData: h.dataRows > 0}
	t.start(h, input.ahead[h.index].number)
	var refused []item
	for _, above := range input.ahead[:h.index] {
		text := trim(above.text)
		t.readZone(text)
		switch {
		case isRemark(text):
		case isLikeFirstRow(text, h):
			refused = append(refused, item{line: above.number, err: errAboveHeader})
		default:
			t.titles[t.titleKey(text)] = true
			p.note("line %d is the header; the lines above it are skipped", t.line)
		}
	}
	t.zone = cmp.Or(zoneOfDetails(input.ahead[:h.index], h.separator), t.zone)
	input.skip(h.index + 1)
	// A header that cannot serve is reported at once, even if no row follows.
	names := columnNames(slices.Concat(p.timeColumns(), p.TextColumns))
	if err := h.require(names); err != nil {
		return nil, nil, fmt.Errorf("line %d: %w", t.line, err)
	}
	return t, refused, nil
}

func awaitHeader(input *lines) header {
	for {
		input.gather()
		h := findHeader(input.ahead)
		if h.confirmed() || input.full() || !input.await(len(input.ahead)+1) {
			return h
		}
	}
}

// isLikeFirstRow reports whether a line has data in the same columns as the first row,
// and in more than one.
func isLikeFirstRow(text string, h header) bool {
	row, _ := splitRow(text, h.separator) // a bad row gives its start
	data := 0
	alike := slices.EqualFunc(row, h.below, func(cell, other string) bool {
		if isData(cell) {
			data++
		}
		return isData(cell) == isData(other)
	})
	return alike && data > 1
}

// readZone takes the zone that a title names, for the next header.
func (t *table) readZone(title string) {
	t.zone = cmp.Or(zoneOfTitle(title), t.zone)
}

// titleKey is what titles of one kind share: the text up to a colon or the first cell's end.
func (t *table) titleKey(text string) string {
	key, _, _ := strings.Cut(text, t.header.separator)
	key, _, _ = strings.Cut(key, ": ")
	return key
}

// isTitle reports whether a line is like one above the first header, and cannot be a row.
func (t *table) isTitle(text string, row []string) bool {
	return t.titles[t.titleKey(text)] && !isData(row[0]) && !t.header.fits(row)
}

func (t *table) start(h header, number int) {
	t.header = h
	t.line = number
	t.layout = nil
	t.unitRows = nil
}

func (t *table) feed(current line) ([]item, error) {
	text := trim(current.text)
	if current.tail {
		return nil, nil
	}
	if isRemark(text) {
		t.readZone(text)
		t.takeCommentedHeader(current)
		return nil, nil
	}
	it := item{line: current.number, isRow: true, err: current.fault()}
	var row []string
	if it.err == nil {
		it.text, row, it.err = readRow(t.input, current.text, t.header)
	}
	switch {
	case it.err != nil:
		return []item{it}, nil
	case filled(row) == 0:
		return nil, nil
	case t.repeatsHeader(row):
		t.start(t.header, current.number)
		return nil, nil
	case t.isTitle(text, row):
		t.readZone(text)
		return nil, nil
	case t.takeHeader(it.text, row, current.number) || t.takeUnits(row):
		return nil, nil
	}
	if t.layout == nil {
		if !t.header.fits(row) {
			it.err = t.header.misfit(row)
			return []item{it}, nil
		}
		if err := t.makeLayout(row); err != nil {
			return nil, fmt.Errorf("line %d: %w", t.line, err)
		}
	}
	t.parser.noteUnended(current)
	it.split = t.layout.split
	return []item{it}, nil
}

func (*table) finish() []item { return nil }

// makeLayout settles the columns, with the first row and those that came with it.
func (t *table) makeLayout(first []string) error {
	samples := [][]string{first}
	for len(t.input.ahead) < sampleRows && t.input.readSoon() {
	}
	for _, next := range t.input.ahead[:min(len(t.input.ahead), sampleRows)] {
		row, err := splitRow(next.text, t.header.separator)
		if err == nil && t.header.fits(row) {
			samples = append(samples, row)
		}
	}
	// A first row of mere text may be a message, and not a sample.
	withData := slices.IndexFunc(samples, func(row []string) bool { return slices.ContainsFunc(row, isDataOrMeasure) })
	l, err := t.parser.newLayout(t.header, samples[max(withData, 0):])
	if err != nil {
		return err
	}
	for _, row := range t.unitRows {
		l.readHints(row)
	}
	t.compareUnits()
	l.hints.zone = cmp.Or(l.hints.zone, t.zone)
	t.layout = l
	t.holdsData = t.holdsData || withData >= 0
	t.hadText = slices.ContainsFunc(first, func(cell string) bool { return cell != "" && !isDataOrMeasure(cell) })
	return nil
}

func (t *table) repeatsHeader(row []string) bool {
	return slices.EqualFunc(row, t.header.names, func(cell, name string) bool { return name == "" || foldName(cell) == name })
}

// takeUnits reports whether a row between the header and the data describes the columns.
// Where a column is named for the time, a row with no date in it can only do that.
func (t *table) takeUnits(row []string) bool {
	if t.layout != nil || !t.holdsData || len(t.unitRows) >= sampleRows || slices.ContainsFunc(row, isData) {
		return false
	}
	undated := t.header.fits(row) && t.header.isUndated(row) && !t.parser.timeless()
	allUnits := !slices.ContainsFunc(row, func(cell string) bool { return cell != "" && units[cell].symbol == "" })
	if !isUnits(row) && !undated && !allUnits {
		return false
	}
	t.unitRows = append(t.unitRows, row)
	t.parser.note("the rows between the header and the data hold units, and are skipped")
	return true
}

// compareUnits tells of a column whose unit differs from that under an earlier header,
// as in two joined files of a logger that was set from °C to °F.
func (t *table) compareUnits() {
	if len(t.unitRows) == 0 {
		return
	}
	stated := make(map[string]string)
	for i, written := range t.unitRows[0] {
		if i >= len(t.header.names) || t.header.names[i] == "" || written == "" {
			continue
		}
		name := t.header.names[i]
		stated[name] = written
		earlier, known := t.lastUnits[name]
		if known && earlier != written {
			t.parser.noteAbout(name, "%.40q is in %.20q below line %d, but was in %.20q; units are not converted",
				name, written, t.line, earlier)
		}
	}
	t.lastUnits = stated
}
