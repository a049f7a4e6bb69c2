package ingest

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/influxdata/line-protocol/v2/lineprotocol"

	"github.com/necorpia/necorpia/internal/text/jsonvalue"
	"github.com/necorpia/necorpia/internal/text/lazyregexp"
)

// bareMark starts a string that stands in for a value which its syntax does not allow,
// such as nan. It is a noncharacter, which Unicode keeps for such internal use.
const bareMark = "\ufdd0"

var (
	// pointHead matches the measurement and the tags.
	pointHead = lazyregexp.New(`^(?:[^ \\]|\\.)* `)
	// fieldValue matches a value with the equals sign before it.
	fieldValue = lazyregexp.New(`=(?:"(?:[^"\\]|\\.)*"|[^, ]+)`)
)

// A point is a line of line protocol.
type point struct {
	measurement string
	names       []string // of its tags, and then its fields
	values      []any
	tags        int
	count       string // its time, if it has one
}

// influxClue doubts a point that could be the end of a line of pairs, such as ".25 rh=44".
func influxClue(text string) *clue {
	pt, err := decodeLeniently(text)
	if err != nil {
		return &clue{}
	}
	return &clue{
		syntax: influxSyntax,
		clear:  startsWithLetter(pt.measurement) || pt.tags > 0 || pt.count != "",
		names:  append([]string{pt.measurement}, pt.names...),
	}
}

// readInflux takes the measurement as the sensor. Tags and fields are cells.
func (p *parser) readInflux(text string) (entry, error) {
	if p.Format != Influx && startsWithPair.MatchString(text) && !strings.Contains(text, `\`) {
		return entry{}, errors.New("not line protocol: it starts with name=value, and not with a measurement")
	}
	pt, err := decodeLeniently(text)
	var syntaxErr *lineprotocol.DecodeError
	if errors.As(err, &syntaxErr) {
		err = fmt.Errorf("not line protocol at column %d: %w", syntaxErr.Column, syntaxErr.Err)
	}
	if err != nil {
		return entry{}, err
	}
	e := entry{count: pt.count, ownsTime: true}
	e.given.Sensor = pt.measurement
	for i, value := range pt.values {
		c := p.typedCell(pt.names[i], value)
		if i < pt.tags { // a tag is a name, whatever it looks like
			c.kind = exactCell
			c.value = value
			// If the tag has become the node, a value of that name is a field.
			if c.role != roleNode || !slices.Contains(pt.names[pt.tags:], pt.names[i]) {
				e.tags = append(e.tags, c.column.name)
			}
		}
		e.cells = append(e.cells, c)
	}
	return e, nil
}

// typedCell makes a cell of a string, a boolean or a number.
func (p *parser) typedCell(name string, value any) cell {
	text, isText := value.(string)
	if !isText {
		c := p.newCell(name, exactCell, string(jsonvalue.Of(value)))
		c.value = value
		return c
	}
	bare, isBare := strings.CutPrefix(text, bareMark)
	if isBare {
		return p.newCell(name, bareCell, bare)
	}
	return p.newCell(name, stringCell, text)
}

// isBareValue reports whether a word that its syntax does not allow still has a meaning.
func isBareValue(word string) bool {
	_, suffix, _ := cutUnit(word)
	return suffix.symbol != "" || isUsualMissing(word)
}

// decodeLeniently also takes marks for no value, and numbers with units.
func decodeLeniently(text string) (point, error) {
	pt, err := decodePoint(text)
	if err == nil {
		return pt, nil
	}
	head := pointHead.FindString(text)
	fields := fieldValue.ReplaceAllStringFunc(text[len(head):], func(match string) string {
		if isBareValue(match[1:]) {
			return `="` + bareMark + match[1:] + `"`
		}
		return match
	})
	mended, mendedErr := decodePoint(head + fields)
	if mendedErr != nil {
		return point{}, err
	}
	return mended, nil
}

func decodePoint(text string) (point, error) {
	decoder := lineprotocol.NewDecoderWithBytes([]byte(text))
	if !decoder.Next() {
		return point{}, errors.New("the line is empty")
	}
	measurement, err := decoder.Measurement()
	if err != nil {
		return point{}, err
	}
	pt := point{measurement: string(measurement)}
	for {
		key, value, err := decoder.NextTag()
		if err != nil {
			return point{}, err
		}
		if key == nil {
			break
		}
		pt.names = append(pt.names, string(key))
		pt.values = append(pt.values, string(value))
		pt.tags++
	}
	for {
		key, value, err := decoder.NextField()
		if err != nil {
			return point{}, err
		}
		if key == nil {
			break
		}
		plain := value.Interface()
		if value.Kind() == lineprotocol.Int || value.Kind() == lineprotocol.Uint {
			plain, err = jsonvalue.ParseNumber(fmt.Sprint(plain))
			if err != nil {
				return point{}, fmt.Errorf("field %.40q: %w", key, err)
			}
		}
		pt.names = append(pt.names, string(key))
		pt.values = append(pt.values, plain)
	}
	count, err := decoder.TimeBytes()
	pt.count = string(count)
	return pt, err
}
