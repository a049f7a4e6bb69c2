package ingest

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/necorpia/necorpia/sensing"
)

// Output reads all that one run of a command printed. Lines of name=value make
// one reading together, until a name comes again. It returns the good readings
// beside the first fault.
func Output(output []byte) (readings []sensing.Reading, fault error) {
	keep := func(record Record) error {
		if record.Err != nil {
			fault = cmp.Or(fault, fmt.Errorf("line %d of its output: %w", record.Line, record.Err))
		} else {
			readings = append(readings, record.Reading)
		}
		return nil
	}
	input := newLines(bytes.NewReader(output))
	format, err := detectFormat(input, Auto)
	switch {
	case err != nil:
		return nil, fmt.Errorf("it printed %.40q; want name=value or JSON lines", output)
	case format != Pairs:
		err = Read(bytes.NewReader(output), Options{Format: format}, keep)
		return readings, cmp.Or(err, fault)
	}
	for _, record := range joinPairs(input) {
		_ = keep(record)
	}
	return readings, fault
}

func joinPairs(input *lines) (records []Record) {
	p := newParser(Options{})
	var pairs []string
	names, last := make(map[string]bool), 0
	flush := func() {
		if len(pairs) > 0 {
			r, err := p.finish(p.readPairs(pairs))
			records, pairs = append(records, Record{Line: last, Reading: r, Err: err}), nil
		}
		clear(names)
	}
	for current, ok := input.next(); ok; current, ok = input.next() {
		text := trim(current.text)
		if isComment(text) {
			continue
		}
		more := splitPairs(text)
		if _, err := p.readPairs(more); err != nil {
			records = append(records, Record{Line: current.number, Err: err})
			continue
		}
		if slices.ContainsFunc(more, func(pair string) bool { return names[pairName(pair)] }) {
			flush()
		}
		for _, pair := range more {
			names[pairName(pair)] = true
		}
		pairs, last = append(pairs, more...), current.number
	}
	flush()
	return records
}

func pairName(pair string) string {
	name, _, _ := strings.Cut(pair, "=")
	return trim(name)
}
