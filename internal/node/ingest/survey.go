package ingest

import (
	"errors"
	"fmt"
	"slices"
)

// likelyMissing are numbers that data sets use in place of a measurement.
var likelyMissing = []float64{-99, -99.9, -127, -200, -999, -999.9, -9999, -32768}

// survey learns from every row of a seekable input, reports what would still be
// ambiguous, and returns to the first row.
func (t *table) survey() error {
	if !t.input.seekable {
		return nil
	}
	// Whatever settles one doubtful cell settles the like in its column.
	type doubt struct {
		line, column int
		cell         string
	}
	var doubts []doubt
	doubted := make(map[[2]int]bool)
	add := func(d doubt, kind int) {
		if key := [2]int{d.column, kind}; !doubted[key] {
			doubted[key], doubts = true, append(doubts, d)
		}
	}
	for current, ok := t.input.next(); ok; current, ok = t.input.next() {
		row, err := t.nextRow(current.text)
		if err != nil {
			continue
		}
		if text := t.timeText(row); text != "" {
			if s, ok := scanStamp(text); ok && t.calendar.learn(s.date) {
				add(doubt{current.number, -1, text}, 0)
			}
		}
		for i, cell := range row {
			if number := t.learn(&t.columns[i], cell); number.doubtful() {
				add(doubt{current.number, i, cell}, len(number.point)-len(cell))
			} else {
				t.noteLikelyMissing(number, current.number)
			}
		}
	}
	for _, d := range doubts {
		var err error
		if d.column < 0 {
			_, err = t.parseTime(d.cell, draft{}.Reading)
		} else {
			err = t.addCell(new(draft), &t.columns[d.column], d.cell)
		}
		if errors.As(err, new(ambiguityError)) {
			return fmt.Errorf("line %d: %w", d.line, err)
		}
	}
	t.surveyed, t.started, t.calendar.repeated = true, false, nil
	if err := t.input.rewind(); err != nil {
		return err
	}
	for range t.header.index + 1 {
		t.input.next()
	}
	return nil
}

func (t *table) noteLikelyMissing(number spelling, line int) {
	if len(t.Missing) > 0 || number.marks() == 0 || number.cell[0] != '-' {
		return
	}
	value, _ := number.value(eitherMark)
	if value, ok := value.(float64); ok && slices.Contains(likelyMissing, value) {
		t.note("line %d holds %v, which is sent as a value; if it marks a missing one, give --missing=%[2]v", line, value)
	}
}
