package ingest

import (
	"errors"
	"slices"
)

var errStrayLabels = errors.New("it is not like the readings around it: a banner, or a message")

// A labelFilter tells readings from messages such as "WiFi: connected", which are
// written alike. A line that is not clear needs a name that readings are known to have.
type labelFilter struct {
	known     map[string]bool
	repeating bool // a clear line recurs
}

func newLabelFilter() *labelFilter {
	return &labelFilter{known: make(map[string]bool)}
}

// learn takes the names of a state, such as "Door: open", that recurs about as often as
// any line. It takes a recurring mix of text and numbers only where nothing clearer
// recurs, since a device that wakes for each reading repeats its banner too. It takes
// every name if the whole input is one report, mostly of measurements.
func (f *labelFilter) learn(clues []*clue, whole bool) {
	repeats := countShapes(clues)
	most := 0
	balance := 0
	clearRecurs := false
	for _, c := range clues {
		if c.syntax != labelSyntax {
			continue
		}
		most = max(most, repeats[c.shape()])
		if c.clear {
			balance++
			clearRecurs = clearRecurs || repeats[c.shape()] > 1
		} else {
			balance--
		}
	}
	isReport := whole && most == 1 && balance >= 0
	f.repeating = clearRecurs
	for _, c := range clues {
		count := repeats[c.shape()]
		isRegular := count > 1 && count >= most-1 && (c.clear || len(c.names) == 1 || !clearRecurs)
		if c.syntax == labelSyntax && (isReport || isRegular) {
			f.add(c.names)
		}
	}
}

func (f *labelFilter) add(names []string) {
	for _, name := range names {
		if len(f.known) < maxColumns {
			f.known[name] = true
		}
	}
}

func (f *labelFilter) admits(c *clue) bool {
	if c.syntax != labelSyntax {
		return false
	}
	if c.clear {
		f.add(c.names)
	}
	return c.clear || f.knows(c)
}

func (f *labelFilter) knows(c *clue) bool {
	return slices.ContainsFunc(c.names, func(name string) bool { return f.known[name] })
}

// A labelFramer frames the lines that its filter admits, and refuses the others.
type labelFramer struct {
	*lineFramer
	filter *labelFilter
}

func (f *labelFramer) feed(current line) ([]item, error) {
	_, text := cutStamp(trim(current.text))
	if current.fault() == nil && !f.filter.admits(labelClue(text)) {
		current.refusal = errStrayLabels
	}
	return f.lineFramer.feed(current)
}
