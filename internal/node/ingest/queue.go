package ingest

import (
	"errors"
	"fmt"
)

const (
	// maxWaiting bounds the rows that are judged together, in bytes.
	maxWaiting = 8 << 20
	// maxHeld bounds the ambiguous items that wait to be settled, in bytes.
	maxHeld = 32 << 20
	// itemOverhead is what an item costs beside its text.
	itemOverhead = 64
)

// A queue passes on the records of items, in order. A table's rows wait for those
// that arrive with them, since any row may tell how to read a column. An ambiguous
// item waits until a later one settles it; only on a stream that pauses, or past
// maxWaiting, do clear items overtake it.
type queue struct {
	parser *parser
	input  *lines
	each   func(Record) error
	err    error // why nothing more is passed on

	waiting     []item
	waitingSize int
	held        []item // found ambiguous, and older than any that is waiting
	heldSize    int
	heldCause   error // of the first one
	lessons     int   // the parser's, when the held items were last tried
}

func (q *queue) add(it item) error {
	if q.err != nil {
		return q.err
	}
	entries, err := q.parser.learnItem(it)
	mustWait := it.isRow && !q.parser.surveyed
	if !mustWait && len(q.waiting) == 0 && len(q.held) == 0 {
		q.lessons = q.parser.lessons
		q.pass(it, entries, err, q.parser.surveyed)
		return q.err
	}
	if len(q.waiting) == 0 {
		q.input.renewPatience()
	}
	q.waiting = append(q.waiting, it)
	q.waitingSize += len(it.text) + itemOverhead
	if q.waitingSize > maxWaiting {
		q.flush(false)
	}
	if q.heldSize > maxHeld {
		q.flush(true)
	}
	return q.err
}

// pause passes on every clear item, since the stream may be silent for long.
func (q *queue) pause() error {
	q.flush(false)
	if len(q.held) > 0 && q.err == nil {
		q.parser.note("line %d and its like are not sent until a later line settles this: %v", q.held[0].line, q.heldCause)
	}
	return q.err
}

// finish passes on what is left, or nothing of a table that is still ambiguous.
func (q *queue) finish() error {
	if err := q.parser.unsettled(); err != nil {
		return err
	}
	q.flush(true)
	return q.err
}

// flush tries each queued item. If that is final, an ambiguous one is refused.
func (q *queue) flush(final bool) {
	items := q.waiting
	if final || q.lessons != q.parser.lessons {
		items = append(q.held, q.waiting...)
		q.held = nil
		q.heldSize = 0
	}
	q.lessons = q.parser.lessons
	q.waiting = nil
	q.waitingSize = 0
	for _, it := range items {
		if q.err != nil {
			return
		}
		entries, err := q.parser.entries(it)
		q.pass(it, entries, err, final)
	}
}

// pass hands on the records of an item that split into entries, or failed to.
func (q *queue) pass(it item, entries []entry, splitErr error, final bool) {
	var records []Record
	if splitErr != nil {
		records = append(records, Record{Line: it.line, Err: splitErr})
	}
	for _, e := range entries {
		reading, err := q.parser.build(e)
		switch {
		case errors.Is(err, errAllMissing):
			q.parser.note("lines that hold no value are skipped, such as line %d", it.line)
		case isAmbiguous(err) && !final:
			q.hold(it, err)
			return
		case isAmbiguous(err) && it.isRow:
			q.err = fmt.Errorf("line %d: %w", it.line, err)
			return
		default:
			records = append(records, Record{Line: it.line, Reading: reading, Err: err})
		}
	}
	for _, record := range records {
		q.err = q.each(record)
		if q.err != nil {
			return
		}
	}
}

func (q *queue) hold(it item, cause error) {
	if len(q.held) == 0 {
		q.heldCause = cause
	}
	q.held = append(q.held, it)
	q.heldSize += len(it.text) + itemOverhead
}
