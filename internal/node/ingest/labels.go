package ingest

import (
	"fmt"
	"slices"
	"strings"

	"github.com/necorpia/necorpia/internal/text/lazyregexp"
)

// maxLabel bounds the length of a name that is examined for its meaning.
const maxLabel = 300

var (
	// colonInValue matches the values that hold colons: hardware addresses, clocks and URLs.
	colonInValue = lazyregexp.New(`\b[[:xdigit:]]{2}(?::[[:xdigit:]]{2}){5}\b|` +
		`(?:^|[\s:]|\dT)\d\d?:\d\d(?::\d\d)?(?:\.\d+)?(?:[+-]\d\d:\d\d)?|://`)
	// labelBreak matches what can only stand between two labelled values.
	labelBreak = lazyregexp.New(`\s*[,;|\t]\s*|\s\s+|\s[-/]\s`)
)

// A label is a name and its value, as in "Temp: 18.5".
type label struct{ name, value string }

// splitLabels returns nil unless the whole line is labelled values.
func splitLabels(text string) (labels []label) {
	segments := splitAtColons(strings.TrimPrefix(text, ">")) // some plotters want that mark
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

// cutRestatement parts a measurement from a copy in another unit, as in "18.5°C 65.3°F",
// or from a remark in brackets.
func cutRestatement(value string) (first string, restated bool) {
	first, _, hasRemark := strings.Cut(value, " (")
	if hasRemark && strings.HasSuffix(value, ")") && isMeasure(trim(first)) {
		return trim(first), true
	}
	if len(value) > longestMeasure {
		return value, false
	}
	for i, char := range value {
		if char != ' ' {
			continue
		}
		if isNonFinite(value[:i]) && isNonFinite(trim(value[i:])) {
			return value[:i], true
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
			p.note("what follows the first number under %.40q is dropped", l.name)
		}
		e.cells = append(e.cells, p.pairCell(l.name, value))
	}
	return e, nil
}
