// Package ingest reads readings from what people and programs write: JSON
// lines, CSV, InfluxDB line protocol and name=value pairs.
//
// It forgives whatever has one meaning. Where input has two, it stops and names
// the flag of "necorpiad send" that settles it.
package ingest

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/necorpia/necorpia/sensing"
)

// A Format is a kind of input.
type Format string

// The formats. The zero Format means Auto.
const (
	Auto      Format = "auto"
	JSONLines Format = "jsonl"
	CSV       Format = "csv"
	Influx    Format = "influx"
	Pairs     Format = "pairs"
)

// Options settle what input leaves open. The zero value detects everything.
type Options struct {
	Format       Format
	Node, Sensor string         // for readings that name none
	TimeColumns  []string       // joined to give the time; "none" for no such column
	TextColumns  []string       // never read as numbers
	Missing      []string       // marks that stand for no value
	Zone         *time.Location // of times that name none; nil: UTC, with a note
	DateOrder    string         // "dmy", "mdy" or "ymd"
	Decimal      string         // "point" or "comma"
	// Note hears of each assumption that the user should know about, once.
	Note func(string)
}

// A Record is one reading of the input, or the reason why its line is bad.
type Record struct {
	Line    int
	Reading sensing.Reading
	Err     error
}

// errNothing marks a line that is in order but holds no reading.
var errNothing = errors.New("no reading")

// An ambiguityError is about the way the input is written, not about one line.
type ambiguityError struct{ error }

func ambiguous(format string, args ...any) error {
	return ambiguityError{fmt.Errorf(format, args...)}
}

// A parser holds what has been learnt about one input.
type parser struct {
	Options
	calendar calendar
	marks    decimalMarks // seen in any column
	noted    map[string]bool
}

func newParser(options Options) *parser {
	return &parser{Options: options, noted: make(map[string]bool)}
}

// note passes on the first remark of each kind.
func (p *parser) note(format string, args ...any) {
	if p.Note != nil && !p.noted[format] {
		p.noted[format] = true
		p.Note(fmt.Sprintf(format, args...))
	}
}

// Read calls each for every reading and bad line of source, as soon as the line
// has arrived. It stops at an error from each, or if the input as a whole cannot
// be understood. CSV from a source that can seek is read twice, so that any row
// can settle the date order and an ambiguity stops it before the first call.
func Read(source io.Reader, options Options, each func(Record) error) error {
	p, input := newParser(options), newLines(source)
	format, err := detectFormat(input, options.Format)
	if err != nil {
		return err
	}
	next, err := p.open(input, format)
	if err != nil {
		return err
	}
	for {
		current, ok := input.next()
		if !ok {
			return input.err
		}
		if input.text.Guessed() {
			p.note("the input is not UTF-8, so it is read as Windows-1252; save it as UTF-8 if it is in another code page")
		}
		record := Record{Line: current.number, Err: current.err}
		if record.Err == nil {
			record.Reading, record.Err = p.finish(next(current.text))
		}
		if errors.Is(record.Err, errNothing) {
			continue
		}
		if format == CSV && errors.As(record.Err, new(ambiguityError)) {
			return fmt.Errorf("line %d: %w", record.Line, record.Err)
		}
		if err := each(record); err != nil {
			return err
		}
	}
}

type lineParser func(text string) (sensing.Reading, error)

func (p *parser) open(input *lines, format Format) (lineParser, error) {
	if (format == Influx || format == Pairs) && len(p.timeColumns()) > 0 {
		return nil, fmt.Errorf("--time-column is for csv and jsonl, but the input is read as %s; leave it out, or name the --format", format)
	}
	var parse lineParser
	switch format {
	case CSV:
		return p.openTable(input)
	case JSONLines:
		parse = p.parseJSON
	case Influx:
		parse = p.parseInflux
	case Pairs:
		parse = p.parsePairs
	default:
		return nil, fmt.Errorf("unknown format %q", format)
	}
	return func(text string) (sensing.Reading, error) {
		if text = trim(text); isComment(text) {
			return sensing.Reading{}, errNothing
		}
		return parse(text)
	}, nil
}

func (p *parser) finish(r sensing.Reading, err error) (sensing.Reading, error) {
	if err != nil {
		return sensing.Reading{}, err
	}
	r.Node, r.Sensor = cmp.Or(r.Node, p.Node), cmp.Or(r.Sensor, p.Sensor)
	return r, r.Validate()
}

// isRemark reports whether a trimmed line is blank, a comment or a code fence.
// A bare # does not make a comment, since a CSV row may start with #N/A.
func isRemark(text string) bool {
	return text == "" || text == "#" || strings.HasPrefix(text, "# ") || strings.HasPrefix(text, "```")
}

// isComment is isRemark for the formats other than CSV.
func isComment(text string) bool { return isRemark(text) || text[0] == '#' }
