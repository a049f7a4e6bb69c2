package ingest

import (
	"fmt"
	"time"
)

const (
	// maxColumns bounds the names that an endless stream leaves to remember.
	maxColumns = 1 << 15
	// maxNotesOfAKind bounds the notes that are given once for each name.
	maxNotesOfAKind = 20
)

// A parser holds what has been learnt about one input, and builds its readings.
type parser struct {
	Options
	// sampled is when a command printed the input, or zero for any other input.
	sampled time.Time

	columns   map[string]*column // by name, as written
	calendar  calendar
	marks     decimalMarks // seen in any column
	units     map[unitKey]unit
	zones     map[string]*time.Location // by label; nil for a label that names none
	doubts    []doubt
	doubted   map[doubtKey]bool
	lessons   int  // rises with each fact that could settle an ambiguity
	surveyed  bool // every row has been learnt from
	predating bool // a time before 1970 was read

	noted map[string]map[string]bool // by kind of note, then by subject
}

func newParser(options Options) *parser {
	return &parser{
		Options: options,
		columns: make(map[string]*column),
		units:   make(map[unitKey]unit),
		zones:   make(map[string]*time.Location),
		doubted: make(map[doubtKey]bool),
		noted:   make(map[string]map[string]bool),
	}
}

// note passes on the first remark of each kind.
func (p *parser) note(format string, args ...any) {
	p.noteAbout("", format, args...)
}

// noteAbout passes on the first remark of each kind about each subject.
func (p *parser) noteAbout(subject, format string, args ...any) {
	subjects := p.noted[format]
	if p.Note == nil || subjects[subject] || len(subjects) >= maxNotesOfAKind {
		return
	}
	if subjects == nil {
		subjects = make(map[string]bool)
		p.noted[format] = subjects
	}
	subjects[subject] = true
	p.Note(fmt.Sprintf(format, args...))
}
