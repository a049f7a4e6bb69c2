package ingest

import (
	"errors"
	"strings"

	"github.com/necorpia/necorpia/internal/text/jsonvalue"
	"github.com/necorpia/necorpia/internal/text/lazyregexp"
)

// decimalMarks is a set of the characters that may stand before a fraction.
type decimalMarks int

const (
	pointMark decimalMarks = 1 << iota
	commaMark
	eitherMark = pointMark | commaMark
)

// Digits after a leading zero, as in 007, make a code and not a number, unless
// a fraction follows.
var (
	pointNumber = lazyregexp.New(`^[+-]?(?:(?:0|[1-9]\d*|[1-9]\d{0,2}(?:[, ']\d{3})+)(?:\.\d*)?|\d*\.\d+)(?:[eE][+-]?\d+)?$`)
	commaNumber = lazyregexp.New(`^[+-]?(?:(?:0|[1-9]\d*|[1-9]\d{0,2}(?:[. ']\d{3}){1,2})(?:,\d+)?|\d+,\d+)(?:[eE][+-]?\d+)?$`)

	typography = strings.NewReplacer("−", "-", "–", "-", "\u00a0", " ", "\u202f", " ", "\u2009", " ", "’", "'")
	fromPoint  = strings.NewReplacer(",", "", " ", "", "'", "")
	fromComma  = strings.NewReplacer(".", "", " ", "", "'", "", ",", ".")
)

// A spelling is a cell read with a decimal point and with a decimal comma. Each
// reading is in Go's syntax, or empty if the cell is no number that way.
type spelling struct {
	cell         string
	point, comma string
	plain        bool // a program would write it so
}

func spell(cell string) spelling {
	if isPlainNumber(cell) {
		return spellPlain(cell)
	}
	s := spelling{cell: cell}
	if startsWithLetter(cell) || cell == "" {
		return s
	}
	text := typography.Replace(cell)
	if pointNumber.MatchString(text) {
		s.point = fromPoint.Replace(text)
	}
	if commaNumber.MatchString(text) {
		s.comma = fromComma.Replace(text)
	}
	s.plain = s.point == cell
	return s
}

// isPlainNumber knows the commonest numbers, such as 44 and -18.5, without the cost
// of a pattern. Three decimals are left out, since they could be thousands.
func isPlainNumber(cell string) bool {
	whole, fraction, _ := strings.Cut(strings.TrimPrefix(cell, "-"), ".")
	return isDigits(whole) && (whole[0] != '0' || len(whole) == 1) &&
		(fraction == "" || isDigits(fraction) && len(fraction) != 3)
}

func spellPlain(cell string) spelling {
	s := spelling{cell: cell, point: cell, plain: true}
	if !strings.Contains(cell, ".") {
		s.comma = cell
	}
	return s
}

func isDigits(text string) bool {
	return text != "" && !strings.ContainsFunc(text, func(char rune) bool { return char < '0' || char > '9' })
}

// marks returns the decimal marks under which s is a number.
func (s spelling) marks() decimalMarks {
	var marks decimalMarks
	if s.point != "" {
		marks |= pointMark
	}
	if s.comma != "" {
		marks |= commaMark
	}
	return marks
}

// doubtful reports whether s is two different numbers, as 1,234 is.
func (s spelling) doubtful() bool { return s.marks() == eitherMark && s.point != s.comma }

// value reads s with one of the given marks, the point first.
func (s spelling) value(marks decimalMarks) (any, error) {
	marks &= s.marks()
	switch {
	case marks&pointMark != 0:
		return jsonvalue.ParseNumber(s.point)
	case marks&commaMark != 0:
		return jsonvalue.ParseNumber(s.comma)
	}
	return nil, errors.New("not a number")
}

// parseNumber takes a doubtful mark for a thousands separator only on the word
// of the user or of the cell's own column. Outside a table, which a spreadsheet may
// have written, a point is a program's decimal point.
func (p *parser) parseNumber(s spelling, c *column, inRow bool) (any, error) {
	own := commaMark
	if s.plain {
		own = pointMark
	}
	switch {
	case !s.doubtful():
		return s.value(eitherMark)
	case p.Decimal == "point":
		return s.value(pointMark)
	case p.Decimal == "comma":
		return s.value(commaMark)
	case s.plain && !inRow:
		return s.value(pointMark)
	case c.marks == pointMark || c.marks == commaMark:
		return s.value(c.marks)
	case p.marks == own || p.marks == 0 && s.plain:
		return s.value(own)
	}
	return nil, ambiguous("%s could be %s or %s: give --decimal point or --decimal comma", s.cell, s.point, s.comma)
}
