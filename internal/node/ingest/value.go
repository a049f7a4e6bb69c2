package ingest

import (
	"fmt"
	"slices"
	"strings"

	"github.com/necorpia/necorpia/sensing"
)

var (
	// nonFinite is how programs print what is not a finite number, without a sign.
	nonFinite = []string{"nan", "inf", "infinity", "∞", "ovf", "nan(ind)", "1.#inf", "1.#ind", "1.#qnan"}
	// usualMissing is how people and spreadsheets write that there is no value.
	usualMissing = []string{"na", "n/a", "#n/a", "null", "none", "-", "--", "---", "--.-", "?", "#div/0!", "#value!", "#num!"}
	// likelyMissing are numbers that loggers and data sets use in place of a measurement.
	likelyMissing = []float64{-99, -99.9, -99.99, -127, -200, -999, -999.9, -6999, -7999, -9999, -9999.9, -99999, -32768}
)

// longestMark bounds the length of a mark for no value, with a unit after it.
const longestMark = 24

func isNonFinite(text string) bool {
	if len(text) > longestMark {
		return false
	}
	word := strings.TrimLeft(text, "+-")
	if strings.HasPrefix(word, "1.#") { // Windows pads these to the precision asked for
		word = strings.TrimRight(word, "0")
	}
	return slices.ContainsFunc(nonFinite, func(mark string) bool {
		if len(word) < len(mark) || !strings.EqualFold(word[:len(mark)], mark) {
			return false
		}
		// A program prints the unit whether or not it had a number. A letter needs a
		// space before it, or "NaNs" and "info" would be marks.
		after := word[len(mark):]
		suffix, isUnit := units[strings.TrimSpace(after)]
		return after == "" || isUnit && (after[0] == ' ' || !startsWithLetter(after) || suffix.symbol == "°C")
	})
}

func isUsualMissing(text string) bool {
	return len(text) <= longestMark && (slices.Contains(usualMissing, strings.ToLower(text)) || isNonFinite(text))
}

func parseBool(text string) (value, ok bool) {
	value = strings.EqualFold(text, "true")
	return value, value || strings.EqualFold(text, "false")
}

// readValue returns a cell's value, or nil if it holds none, and any unit that it
// dropped. In a row, a cell must be of its column's type.
func (p *parser) readValue(c cell, inRow bool) (value any, dropped unit, err error) {
	switch {
	case c.kind == emptyCell:
		return nil, unit{}, nil
	case c.kind == exactCell:
		value = c.value
	case slices.Contains(p.Missing, c.text):
		return nil, unit{}, nil
	case c.column.textOnly || c.role == roleID && new(sensing.ID).UnmarshalText([]byte(c.text)) == nil:
		value = c.text
	case c.kind == stringCell:
		value, dropped = p.readString(c)
	default:
		value, dropped, err = p.readBare(c, inRow)
	}
	if value == nil || err != nil || p.isMissing(value) {
		return nil, unit{}, err
	}
	number, isNumber := value.(float64)
	if isNumber && len(p.Missing) == 0 && slices.Contains(likelyMissing, number) {
		p.note("%.40q holds %v, which is sent as a value; if it marks a missing one, give --missing=%[2]v",
			c.column.name, number)
	}
	return value, dropped, nil
}

// readString keeps a string as text, unless it can only be a measurement or its absence.
// Words such as "none" are states, except under a name that has held numbers.
func (p *parser) readString(c cell) (any, unit) {
	if isNonFinite(c.text) || c.column.numbers > 0 && isUsualMissing(c.text) {
		p.noteMissing(c)
		return nil, unit{}
	}
	number, suffix := c.column.spell(c.text)
	if suffix.symbol == "" {
		if number.plain && strings.Contains(c.text, ".") {
			p.note("%.40q holds a number in quotes, which is sent as text", c.column.name)
		}
		return c.text, unit{}
	}
	value, err := p.parseNumber(number, c.column, false)
	if err != nil {
		return c.text, unit{}
	}
	return value, suffix
}

func (p *parser) readBare(c cell, inRow bool) (any, unit, error) {
	truth, isBool := parseBool(c.text)
	if isBool {
		return truth, unit{}, nil
	}
	mostlyText := inRow && c.column.texts > c.column.numbers
	hasWords := c.column.texts > c.column.truths
	if (!mostlyText || !hasWords) && isUsualMissing(c.text) {
		p.noteMissing(c)
		return nil, unit{}, nil
	}
	number, suffix := c.column.spell(c.text)
	switch {
	case number.marks() != 0 && (!mostlyText || number.plain && suffix.symbol == ""):
		value, err := p.parseNumber(number, c.column, inRow)
		return value, suffix, err
	case !inRow || mostlyText || c.column.numbers == 0 || c.role == roleID:
		if !mostlyText && startsWithMeasure.MatchString(c.text) {
			p.note("%.40q under %.40q is sent as text, since what follows its number is not a known unit", c.text, c.column.name)
		}
		return c.text, unit{}, nil
	}
	return nil, unit{}, fmt.Errorf("%.40q is not a number like the rest of its column; see --missing and --text-column", c.text)
}

func (p *parser) noteMissing(c cell) {
	p.note("%q under %.40q is read as no value; --text-column keeps it as text", c.text, c.column.name)
}

// isMissing compares numbers by value, so that the mark -200 covers -200,0.
func (p *parser) isMissing(value any) bool {
	return slices.ContainsFunc(p.Missing, func(mark string) bool {
		number, err := spell(mark).value(eitherMark)
		return value == mark || err == nil && value == number
	})
}
