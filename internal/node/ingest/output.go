package ingest

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/necorpia/necorpia/sensing"
)

// Output reads all that one run of a command printed, at the given time. It differs
// from Read in two ways. Times that name no zone are local unless the options say
// otherwise, and lines of pairs make one reading together, until a name comes again.
// It returns the good readings beside the first fault.
func Output(output []byte, options Options, now time.Time) (readings []sensing.Reading, fault error) {
	p := newParser(options)
	p.sampled = now
	err := p.read(bytes.NewReader(output), func(record Record) error {
		if record.Err != nil {
			fault = cmp.Or(fault, fmt.Errorf("line %d of its output: %w", record.Line, record.Err))
		} else {
			readings = append(readings, record.Reading)
		}
		return nil
	})
	if errors.Is(err, errNoSyntax) || errors.Is(err, errPacked) {
		return nil, fmt.Errorf("it printed %.40q; want name=value, JSON, or a table with a header", output)
	}
	return readings, cmp.Or(err, fault)
}

// A joiner makes one item of consecutive lines of pairs, until a name comes again.
type joiner struct {
	parser *parser
	lines  framer
	joined entry
	names  map[string]bool
	last   int // the latest line in joined
}

// joinIfSampled joins the lines of a command's output, which is one sample.
func (p *parser) joinIfSampled(lines framer) framer {
	if p.sampled.IsZero() {
		return lines
	}
	return &joiner{parser: p, lines: lines, names: make(map[string]bool)}
}

func (j *joiner) feed(current line) ([]item, error) {
	items, err := j.lines.feed(current)
	if len(items) == 0 || items[0].err != nil {
		return items, err
	}
	// A bad line must not spoil the lines that it would join.
	entries, err := items[0].split(items[0].text)
	if err == nil {
		_, err = j.parser.draftValues(entries[0])
	}
	if err != nil && !isAmbiguous(err) {
		return []item{{line: current.number, err: err}}, nil
	}
	if err != nil {
		return items, nil
	}
	e := entries[0]
	var complete []item
	if e.stamp != j.joined.stamp || slices.ContainsFunc(e.cells, func(c cell) bool { return j.names[c.column.name] }) {
		complete = j.finish()
	}
	for _, c := range e.cells {
		j.names[c.column.name] = true
	}
	j.joined.cells = append(j.joined.cells, e.cells...)
	j.joined.stamp = e.stamp
	j.last = current.number
	return complete, nil
}

func (j *joiner) finish() []item {
	joined := j.joined
	j.joined = entry{}
	j.names = make(map[string]bool)
	if len(joined.cells) == 0 {
		return nil
	}
	return []item{{line: j.last, split: func(string) ([]entry, error) { return []entry{joined}, nil }}}
}
