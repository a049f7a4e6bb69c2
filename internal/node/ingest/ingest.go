// Package ingest reads readings from what people and programs write: JSON,
// tables, InfluxDB line protocol, and name=value or label: value pairs.
//
// Input passes through four stages:
//
//  1. A detector weighs the first lines, and chooses a syntax.
//  2. That syntax's framer cuts the lines into items, such as rows or objects,
//     which split into entries of named cells. A framer interprets nothing.
//  3. The parser learns what it can from each entry, such as the order of dates,
//     while a queue holds back the items that later ones may explain.
//  4. The parser builds a reading from each entry. The rules for time, missing
//     values and units all stand there, and so are the same for every syntax.
//
// It forgives whatever has one meaning. Where input has two, it refuses, and names
// the flag of "necorpiad send" that settles it.
package ingest

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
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
	// Now, if set, is the clock beside which a time in the future is noted.
	Now func() time.Time
	// Note hears of each assumption that the user should know about, once.
	Note func(string)
}

// A Record is one reading of the input, or the reason why its line is bad.
type Record struct {
	Line    int
	Reading sensing.Reading
	Err     error
}

// An ambiguityError is about the way the input is written, not about one line.
// Later lines may settle it.
type ambiguityError struct{ error }

func ambiguous(format string, args ...any) error {
	return ambiguityError{fmt.Errorf(format, args...)}
}

func isAmbiguous(err error) bool {
	return err != nil && errors.As(err, new(ambiguityError))
}

// Read calls each for every reading and bad line of source. It stops at an error
// from each, or if the input as a whole cannot be understood.
//
// Lines that arrive together are judged together, so a file and a pipe give the
// same readings, and an ambiguous table is refused before the first call. When a
// stream pauses, its clear lines are passed on. If Read stops early, one read of a
// stream may still be under way; its goroutine ends when that read returns.
func Read(source io.Reader, options Options, each func(Record) error) error {
	return newParser(options).read(source, each)
}

func (p *parser) read(source io.Reader, each func(Record) error) error {
	file, start, isFile := asFile(source)
	if isFile {
		if err := p.survey(newLines(file)); err != nil {
			return err
		}
		if _, err := file.Seek(start, io.SeekStart); err != nil {
			return err
		}
	}
	input := newLines(source)
	q := &queue{parser: p, each: each, input: input}
	if !isFile {
		stop := input.follow(q.pause)
		defer stop()
	}
	err := p.frame(input, q.add)
	if q.err != nil {
		return q.err
	}
	return cmp.Or(q.finish(), err)
}

// asFile returns source and its offset, if it can be read twice.
func asFile(source io.Reader) (file io.ReadSeeker, offset int64, ok bool) {
	file, ok = source.(io.ReadSeeker)
	if !ok {
		return nil, 0, false
	}
	// Some devices accept a seek, and ignore it.
	described, hasStat := source.(fs.File)
	if hasStat {
		info, err := described.Stat()
		if err != nil || !info.Mode().IsRegular() {
			return nil, 0, false
		}
	}
	offset, err := file.Seek(0, io.SeekCurrent)
	return file, offset, err == nil
}

// survey learns from every row of a table in a file, which spares the queue from
// holding them. It leaves other input alone.
func (p *parser) survey(input *lines) error {
	errNoTable := errors.New("not a table")
	err := p.frame(input, func(it item) error {
		if !it.isRow && it.err == nil {
			return errNoTable
		}
		_, _ = p.learnItem(it) // the second pass reports a bad row
		return nil
	})
	if errors.Is(err, errNoTable) {
		return nil
	}
	p.surveyed = true
	return cmp.Or(err, p.unsettled())
}

// Arguments reads one reading from name=value arguments.
func Arguments(arguments []string, options Options) (sensing.Reading, error) {
	p := newParser(options)
	e, err := p.pairEntry(arguments)
	if err != nil {
		return sensing.Reading{}, err
	}
	p.findTime(&e)
	p.learn(e, 0)
	return p.build(e)
}
