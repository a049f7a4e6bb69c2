package ingest

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// maxLabel bounds the length of a name that is examined for its meaning.
const maxLabel = 300

var errStrayLabels = errors.New("it is not like the readings around it: a banner, or a message")

var (
	// colonInValue matches the values that hold colons: hardware addresses, clocks and URLs.
	colonInValue = regexp.MustCompile(`\b[[:xdigit:]]{2}(?::[[:xdigit:]]{2}){5}\b|` +
		`(?:^|[\s:]|\dT)\d\d?:\d\d(?::\d\d)?(?:\.\d+)?(?:[+-]\d\d:\d\d)?|://`)
	// labelBreak matches what can only stand between two labelled values.
	labelBreak = regexp.MustCompile(`\s*[,;|\t]\s*|\s\s+|\s[-/]\s`)
)

// A label is a name and its value, as in "Temp: 18.5".
type label struct{ name, value string }

// splitLabels returns nil unless the whole line is labelled values.
func splitLabels(text string) (labels []label) {
	segments := splitAtColons(text)
	name := trim(segments[0])
	for i, segment := range segments[1:] {
		value := strings.TrimRight(trim(segment), pairSeparators+"|")
		nextName := ""
		if i < len(segments)-2 {
			value, nextName = cutLabel(trim(segment))
		}
		if value == "" || len(name) > maxLabel || !phrase.MatchString(name) {
			return nil
		}
		labels = append(labels, label{name: name, value: value})
		name = nextName
	}
	return labels
}

// splitAtColons cuts a line at each colon that ends a name.
func splitAtColons(text string) (segments []string) {
	masked := []byte(text)
	for _, match := range colonInValue.FindAllStringIndex(text, -1) {
		start := match[0]
		if !strings.HasPrefix(text[start:], "://") {
			start++ // the match may begin with the colon after a name
		}
		clear(masked[start:match[1]])
	}
	start := 0
	for i, char := range masked {
		if char == ':' {
			segments = append(segments, text[start:i])
			start = i + 1
		}
	}
	return append(segments, text[start:])
}

// cutLabel parts what stands between two colons into a value and the next name.
func cutLabel(segment string) (value, name string) {
	for _, gap := range slices.Backward(labelBreak.FindAllStringIndex(segment, -1)) {
		if startsWithLetter(segment[gap[1]:]) {
			return segment[:gap[0]], segment[gap[1]:]
		}
	}
	words := strings.Fields(segment)
	if len(words) < 2 {
		return "", ""
	}
	end := 1
	for end < len(words)-1 && (!startsWithLetter(words[end]) || units[words[end]].symbol != "") {
		end++
	}
	return strings.Join(words[:end], " "), strings.Join(words[end:], " ")
}

// cutRestatement parts a measurement from a copy in another unit, as in "18.5°C 65.3°F".
func cutRestatement(value string) (first string, restated bool) {
	if len(value) > longestMeasure {
		return value, false
	}
	for i, char := range value {
		if char != ' ' {
			continue
		}
		_, one, _ := cutUnit(value[:i])
		_, other, _ := cutUnit(strings.Trim(value[i:], " ()/~"))
		if one.quantity == "temperature" && other.quantity == one.quantity && one != other {
			return value[:i], true
		}
	}
	return value, false
}

// labelClue finds a line clear if it is mostly measurements. Memory addresses
// belong to a banner.
func labelClue(text string) *clue {
	labels := splitLabels(text)
	found := &clue{syntax: labelSyntax}
	measured := 0
	oneWordNames := true
	for _, l := range labels {
		if strings.HasPrefix(l.value, "0x") {
			return &clue{}
		}
		value, _ := cutRestatement(l.value)
		if isMeasure(value) || isNonFinite(value) || len(labels) > 1 && isStamp(value) {
			measured++
		}
		oneWordNames = oneWordNames && !strings.Contains(l.name, " ")
		found.names = append(found.names, l.name)
	}
	if len(labels) == 0 {
		return &clue{}
	}
	found.hasNumber = measured > 0
	found.clear = 2*measured > len(labels) || 2*measured == len(labels) && oneWordNames
	return found
}

func (p *parser) readLabels(text string) (entry, error) {
	stamp, text := cutStamp(text)
	labels := splitLabels(text)
	if labels == nil {
		return entry{}, fmt.Errorf("%.40q is not label: value, such as Temp: 21.5", text)
	}
	e := entry{stamp: stamp}
	for _, l := range labels {
		value, restated := cutRestatement(l.value)
		if restated {
			p.note("%.40q is given in two units, and the first is kept", l.name)
		}
		e.cells = append(e.cells, p.pairCell(l.name, value))
	}
	return e, nil
}

// A labelFilter tells readings from messages such as "WiFi: connected", which are
// written alike. A line that is not clear needs a name that readings are known to have.
type labelFilter struct {
	known map[string]bool
}

func newLabelFilter() *labelFilter {
	return &labelFilter{known: make(map[string]bool)}
}

// learn takes the names that recur about as often as any. It takes them all if the
// whole input is one report, mostly of measurements.
func (f *labelFilter) learn(clues []*clue, whole bool) {
	repeats := countShapes(clues)
	most := 0
	balance := 0
	for _, c := range clues {
		if c.syntax != labelSyntax {
			continue
		}
		most = max(most, repeats[c.shape()])
		if c.clear {
			balance++
		} else {
			balance--
		}
	}
	isReport := whole && most == 1 && balance >= 0
	for _, c := range clues {
		count := repeats[c.shape()]
		if c.syntax == labelSyntax && (isReport || count > 1 && count >= most-1) {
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
	return c.clear || slices.ContainsFunc(c.names, func(name string) bool { return f.known[name] })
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
