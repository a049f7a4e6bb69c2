package ingest

import (
	"cmp"
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/necorpia/necorpia/sensing"
)

// A clock that was never set counts from the start of 1970, in some zone. A month
// covers the uptime of most devices, and line protocol in any coarser unit.
var (
	unsetClockStart = time.Date(1969, time.December, 31, 0, 0, 0, 0, time.UTC)
	unsetClockEnd   = time.Date(1970, time.February, 1, 0, 0, 0, 0, time.UTC)
	// resetClockDay is where real-time clock chips start after losing their battery.
	resetClockDay = time.Date(2000, time.January, 1, 0, 0, 0, 0, time.UTC)
)

var errNoStamp = errors.New("want a date and time such as 2026-03-01 12:00:00, or Unix time; see --time-column")

// timeHints are what stands near a time, and tells how to read it.
type timeHints struct {
	zone  string // a label, such as GMT-05:00
	order string // of dates
}

// timeText returns the entry's time as one text, or "" if it has none.
func (e entry) timeText() string {
	if len(e.times) == 0 {
		return e.stamp
	}
	return joinTime(e.cells, e.times)
}

// learnTime notes which orders of day and month the entry rules out.
func (p *parser) learnTime(e entry, line int) {
	for _, i := range e.times {
		c := e.cells[i]
		c.column.packedClock = c.column.packedClock || isPackedClock(c.text)
	}
	text := e.timeText()
	if text == "" || isISODate(text) {
		return
	}
	s, ok := scanStamp(text)
	if !ok {
		return
	}
	before := p.calendar.ruledOut
	doubtful := p.calendar.learn(s.date)
	if p.calendar.ruledOut != before {
		p.lessons++
	}
	if doubtful && e.isRow && !p.doubted[doubtKey{}] {
		p.addDoubt(doubtKey{}, line, func() error {
			_, err := p.resolveDate(s.date, e.hints.order)
			return aboutTime(text, err)
		})
	}
}

// isISODate is a quick test for a date that starts with its year, and so has one order.
func isISODate(text string) bool {
	const yearDigits = 4
	return len(text) > yearDigits && isDigits(text[:yearDigits]) && text[yearDigits] == '-'
}

func aboutTime(text string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("time %.40q: %w", text, err)
}

// readTime returns the time of reading r, which is made of e, or zero if it has none.
func (p *parser) readTime(e entry, r sensing.Reading) (time.Time, error) {
	for _, i := range e.times {
		if e.isRow && e.cells[i].text == "" {
			return time.Time{}, errors.New("the row has no time")
		}
	}
	switch {
	case len(e.times) == 0 && e.count != "":
		return p.readCount(e.count, r)
	case len(e.times) == 0 && len(p.timeColumns()) > 0:
		return time.Time{}, fmt.Errorf("no time under %q", p.TimeColumns)
	case len(e.times) == 0 && e.stamp == "":
		return time.Time{}, nil
	case len(e.times) == 0 && !hasDate(e.stamp):
		p.note("the time before each line has no date, so readings take the time of sending")
		return time.Time{}, nil
	}
	text := e.timeText()
	moment, err := p.parseTime(text, p.hintsOf(e), r)
	if err != nil {
		return time.Time{}, err
	}
	// A date alone comes from a record of the past, and not from a device's clock.
	const longestDate = len("1970-01-01")
	if len(text) > longestDate && p.isUnset(moment, r) {
		return time.Time{}, aboutTime(text, errors.New(
			"that is the start of 1970, so the device's clock is not set; --time-column none uses the time of sending"))
	}
	if moment.Sub(resetClockDay).Abs() < 24*time.Hour {
		p.note("time %.40q is where a clock starts after losing its battery; check it", text)
	}
	return moment, nil
}

// noteFuture tells of a time that has not come yet, as local time read as UTC is in the east.
func (p *parser) noteFuture(moment time.Time) {
	// This is below half an hour, the smallest common difference between two zones.
	const maxLead = 20 * time.Minute
	if p.Now != nil && !moment.IsZero() && moment.Sub(p.Now()) > maxLead {
		p.note("a reading is dated %s, ahead of this machine's clock; check --zone, and both clocks", moment.Format(time.RFC3339))
	}
}

// isUnset reports whether a time comes from a clock that was never set. A record that
// began before 1970 may pass through it, and a reading marked as uncertain claims nothing.
func (p *parser) isUnset(moment time.Time, r sensing.Reading) bool {
	p.predating = p.predating || moment.Before(unsetClockStart)
	return moment.Before(unsetClockEnd) && !p.predating && !r.Uncertain
}

// readCount reads a timestamp of line protocol: nanoseconds, unless a coarser unit
// gives a time in this century.
func (p *parser) readCount(text string, r sensing.Reading) (time.Time, error) {
	count, err := strconv.ParseInt(text, 10, 64)
	if err != nil {
		return time.Time{}, fmt.Errorf("timestamp %.40s is not a 64-bit integer", text)
	}
	literal := time.Unix(0, count).UTC()
	moment, ok := unixTime(text)
	if ok && moment.Year() > resetClockDay.Year() && !moment.Equal(literal) {
		p.note("timestamp %s is taken for %s, and so not in nanoseconds", text, moment.Format(time.RFC3339))
		return moment, nil
	}
	if p.isUnset(literal, r) {
		return time.Time{}, fmt.Errorf("timestamp %s falls in 1970: its precision is not nanoseconds, "+
			"or the device's clock is unset; --time-column none uses the time of sending", text)
	}
	return literal, nil
}

func (p *parser) parseTime(text string, hints timeHints, r sensing.Reading) (time.Time, error) {
	moment, err := time.Parse(time.RFC3339, text)
	if err == nil {
		return moment.UTC(), nil
	}
	s, ok := scanStamp(text)
	var day time.Time
	err = errNoStamp
	if ok {
		day, err = p.resolveDate(s.date, hints.order)
	}
	if err != nil {
		moment, ok = unixTime(text)
		if ok {
			return moment, nil
		}
		_, rounded := withoutExponent(text)
		if rounded {
			err = errRoundedTime
		}
		return time.Time{}, aboutTime(text, err)
	}
	zone, err := p.zoneOf(s, day.Add(s.clock), hints.zone)
	if err != nil {
		return time.Time{}, err
	}
	moment, err = p.place(day.Add(s.clock), zone, [2]string{r.Node, r.Sensor})
	return moment.UTC(), aboutTime(text, err)
}

// hintsOf adds to a header's hints the zone that a time's own name gives, or a cell beside it.
func (p *parser) hintsOf(e entry) timeHints {
	hints := e.hints
	for _, i := range e.times {
		hints.zone = cmp.Or(hints.zone, e.cells[i].column.timeName.zone)
	}
	for _, c := range e.cells {
		if c.column.timeName.key == zoneKey && c.role != roleOnlyValue && zoneLabel(c.text) != "" {
			hints.zone = cmp.Or(hints.zone, zoneLabel(c.text))
		}
	}
	return hints
}
