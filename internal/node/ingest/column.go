package ingest

import (
	"fmt"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"
)

// A role is the part of a reading that a cell gives.
type role int

const (
	roleValue role = iota
	// roleOnlyValue is a value whatever its name: it never gives the time or a zone.
	roleOnlyValue
	roleUncertain
	roleID
	roleNode
	roleSensor
	roleLatitude
	roleLongitude
)

var roles = map[string]role{
	"id": roleID, "time_uncertain": roleUncertain, "node": roleNode, "sensor": roleSensor,
	"lat": roleLatitude, "latitude": roleLatitude, "lon": roleLongitude, "lng": roleLongitude, "longitude": roleLongitude,
}

// foldName makes names that differ in case, padding or Unicode form equal.
func foldName(name string) string {
	return norm.NFC.String(strings.ToLower(strings.Join(strings.Fields(trim(name)), " ")))
}

// A column is a name under which cells arrive, in any syntax, and what they were so far.
type column struct {
	name     string
	folded   string
	role     role // that the name suggests
	timeName timeName
	textOnly bool

	numbers, texts int
	truths         int // the texts that are true or false
	marks          decimalMarks
	hadUnit        bool // a number under it had a unit, beyond doubt
	gaveTime       bool
	packedClock    bool // it writes 13:05 as 1305
}

// column returns the column of a name, which is new if the name is.
func (p *parser) column(name string) *column {
	c := p.columns[name]
	if c != nil {
		return c
	}
	c = &column{name: name, folded: foldName(name), timeName: readTimeName(name)}
	c.role = roles[c.folded]
	c.textOnly = c.role == roleNode || c.role == roleSensor || slices.Contains(columnNames(p.TextColumns), c.folded)
	if len(p.columns) >= maxColumns {
		clear(p.columns)
	}
	p.columns[name] = c
	return c
}

// newCell returns a cell in the role that its name suggests.
func (p *parser) newCell(name string, kind cellKind, text string) cell {
	c := p.column(name)
	return cell{column: c, kind: kind, text: text, role: c.role}
}

// A doubt is a cell of a table that has two meanings, unless another row settles it.
type doubt struct {
	line  int
	check func() error
}

// A doubtKey is shared by the doubts that one fact settles.
type doubtKey struct {
	column *column // nil for dates
	plain  bool
}

// learnItem splits an item, and learns from its entries.
func (p *parser) learnItem(it item) ([]entry, error) {
	entries, err := p.entries(it)
	if !p.surveyed {
		for _, e := range entries {
			p.learn(e, it.line)
		}
	}
	return entries, err
}

// learn notes what an entry says about its columns, its dates and the decimal mark.
func (p *parser) learn(e entry, line int) {
	p.learnTime(e, line)
	for i, c := range e.cells {
		if slices.Contains(e.times, i) {
			continue
		}
		number := p.learnCell(c)
		key := doubtKey{column: c.column, plain: number.plain}
		if e.isRow && number.doubtful() && !p.doubted[key] {
			p.addDoubt(key, line, func() error {
				_, err := p.draftValues(entry{cells: []cell{c}, isRow: true})
				return err
			})
		}
	}
}

// learnCell returns the cell as a number, if it is read as one.
func (p *parser) learnCell(c cell) spelling {
	col := c.column
	if _, isNumber := c.value.(float64); isNumber {
		col.numbers++
	}
	if c.kind != bareCell || col.textOnly || isUsualMissing(c.text) || slices.Contains(p.Missing, c.text) {
		return spelling{}
	}
	number, suffix := col.spell(c.text)
	col.hadUnit = col.hadUnit || suffix.symbol != ""
	marks := number.marks()
	if marks == 0 {
		col.texts++
		_, isBool := parseBool(c.text)
		if isBool {
			col.truths++
		}
		return number
	}
	col.numbers++
	if marks != eitherMark && col.marks&marks == 0 {
		col.marks |= marks
		p.marks |= marks
		p.lessons++
	}
	return number
}

func (p *parser) addDoubt(key doubtKey, line int, check func() error) {
	if len(p.doubts) < maxColumns {
		p.doubted[key] = true
		p.doubts = append(p.doubts, doubt{line: line, check: check})
	}
}

// unsettled returns the first ambiguity of a table that none of its rows has settled.
func (p *parser) unsettled() error {
	for _, d := range p.doubts {
		if err := d.check(); isAmbiguous(err) {
			return fmt.Errorf("line %d: %w", d.line, err)
		}
	}
	return nil
}
