package ingest

import (
	"slices"
	"strings"
)

// findTime chooses the cells that give the time of an entry outside a table.
func (p *parser) findTime(e *entry) {
	switch {
	case p.timeless():
		e.stamp = ""
		e.count = ""
	case len(p.TimeColumns) > 0:
		e.times = nil
		for _, name := range p.timeColumns() {
			i := slices.IndexFunc(e.cells, func(c cell) bool { return c.column.folded == name && c.kind != emptyCell })
			if i >= 0 {
				e.times = append(e.times, i)
			}
		}
	case e.count == "":
		e.times = p.guessTime(*e)
	}
}

func (p *parser) guessTime(e entry) []int {
	choices := findTimeChoices(e.cells)
	holds := func(group []int) bool { return holdsTime(e.cells, group) }
	found := firstGroup(choices.withClock, holds)
	if found == nil && e.stamp != "" && hasDate(e.stamp) {
		return nil
	}
	if found == nil {
		found = firstGroup(slices.Concat(choices.withClock, choices.likely), func(group []int) bool {
			return len(group) == 1 && e.isCertainTime(e.cells[group[0]])
		})
		if found != nil {
			return found
		}
		found = firstGroup(slices.Concat(choices.dateOnly, choices.likely), holds)
	}
	if found == nil {
		found = nestedTime(e.cells)
	}
	if found == nil {
		p.noteUnusedTime(e.cells)
		return nil
	}
	first := e.cells[found[0]].column
	first.gaveTime = first.gaveTime || len(found) == 1
	if first.folded != timeKey {
		p.noteAbout(first.name, "%.40q gives the time; --time-column changes that", first.name)
	}
	return found
}

// isCertainTime reports whether a cell must hold the time, or else spoil its line.
// Line protocol has its own place for the time, so a field of that name is a duration.
func (e entry) isCertainTime(c cell) bool {
	return c.column.gaveTime || c.column.folded == timeKey && !e.ownsTime
}

func firstGroup(groups [][]int, suits func([]int) bool) []int {
	i := slices.IndexFunc(groups, suits)
	if i < 0 {
		return nil
	}
	return groups[i]
}

// nestedTime finds a time inside a nested object, if there is only one.
func nestedTime(cells []cell) (found []int) {
	for i, c := range cells {
		if c.leaf == nil || c.role == roleOnlyValue {
			continue
		}
		isTimeName := slices.Contains([]string{timeKey, "timestamp", "datetime", likelyKey}, c.leaf.timeName.key)
		if isTimeName && holdsTime(cells, []int{i}) {
			found = append(found, i)
		}
	}
	if len(found) != 1 {
		return nil
	}
	return found
}

// noteUnusedTime tells of a cell that the user may have meant as the time.
func (p *parser) noteUnusedTime(cells []cell) {
	for _, c := range cells {
		key := c.column.timeName.key
		switch {
		case c.role == roleOnlyValue || c.kind == emptyCell:
		case key == "timestamp" || key == "datetime" || key == timeKey || key == dateKey:
			p.note("%.40q does not hold a date, so it is a value, and readings take the time of sending", c.column.name)
		case c.value == nil && strings.Contains(c.text, ":") && isStamp(c.text):
			p.note("%.40q is sent as text, and readings take the time of sending; --time-column names the time", c.column.name)
			return
		case p.Now != nil && isRecentUnixTime(c.text, p.Now()):
			p.note("%.40q looks like Unix time, but is sent as a value, and readings take the time of sending; "+
				"--time-column names the time", c.column.name)
			return
		}
	}
}

// guessTimeColumns chooses the columns that give a table's time, from its first rows.
// If no name does, it takes the first date of the first row.
func (p *parser) guessTimeColumns(names []string, samples [][]cell) []int {
	certain := certainTimeColumns(names)
	if len(samples) == 0 {
		return certain
	}
	row := samples[0]
	choices := findTimeChoices(row)
	holds := func(group []int) bool {
		count := 0
		for _, cells := range samples {
			if holdsTime(cells, group) {
				count++
			}
		}
		// "hr" may be a heart rate or a humidity, which only now and then passes for an hour.
		last := row[group[len(group)-1]]
		return count == len(samples) || count > 0 && last.column.folded != "hr"
	}
	columns := firstGroup(choices.withClock, holds)
	if columns == nil {
		columns = certain
	}
	if columns == nil {
		columns = firstGroup(choices.dateOnly, holds)
	}
	firstStamp := slices.IndexFunc(row, func(c cell) bool { return isStamp(c.text) })
	if columns == nil && firstStamp >= 0 {
		columns = []int{firstStamp}
	}
	if columns == nil {
		columns = firstGroup(choices.likely, holds)
	}
	if columns == nil {
		p.note("no column gives the time, so readings take the time of sending; --time-column names one")
		return nil
	}
	if !slices.Equal(columns, certain) {
		p.note("column %.40q gives the time; --time-column changes that", names[columns[0]])
	}
	return withClockBeside(row, columns)
}

// withClockBeside adds the next column to a date, if that holds a time of day.
func withClockBeside(row []cell, columns []int) []int {
	next := columns[len(columns)-1] + 1
	if next >= len(row) || slices.Contains(columns, next) {
		return columns
	}
	text := row[next].text
	isClock := strings.Contains(text, ":") || strings.Count(text, ".") == 2
	isHalf := strings.EqualFold(text, "am") || strings.EqualFold(text, "pm")
	longer := append(slices.Clone(columns), next)
	if (isClock || isHalf) && isStamp(joinTime(row, longer)) {
		return withClockBeside(row, longer)
	}
	return columns
}
