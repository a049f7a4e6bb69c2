package ingest

import (
	"fmt"
	"strings"

	"github.com/necorpia/necorpia/internal/text/lazyregexp"
)

const (
	spaces = " \t\f"
	// pairSeparators stand between one pair and the next.
	pairSeparators = spaces + ",;"
)

var (
	startsWithPair = lazyregexp.New(`^[^\s=,;"]+\s*=`)
	// packedPairs matches a line whose pairs have only & or | between them.
	packedPairs = lazyregexp.New(`^[\w.-]+=[^\s=&|"]+(?:[&|][\w.-]+=[^\s=&|"]+)+$`)
	// phrase matches a name of a few words, which a sentence or a log line is not.
	phrase = lazyregexp.New(`^\pL[^\s=,;:"|{}]*(?: +[^\s=,;:"|{}]+){0,4}$`)
)

func pairClue(text string) *clue {
	found := &clue{syntax: pairSyntax, clear: true}
	for i, pair := range splitPairs(text) {
		name, value, err := cutPair(pair)
		// A line of prose may hold an equals sign, but hardly a measurement after it.
		isProse := i == 0 && strings.ContainsAny(name, spaces) && (!phrase.MatchString(name) || !isMeasure(value))
		if err != nil || isProse || strings.Contains(name, ",") {
			return &clue{}
		}
		found.names = append(found.names, name)
	}
	if len(found.names) == 0 {
		return &clue{}
	}
	return found
}

func (p *parser) readPairs(text string) (entry, error) {
	stamp, text := cutStamp(text)
	pairs := splitPairs(text)
	if len(pairs) > 0 {
		name, _, _ := strings.Cut(pairs[0], "=")
		if strings.ContainsAny(trim(name), spaces+",") && !phrase.MatchString(trim(name)) {
			return entry{}, notAPair(pairs[0])
		}
	}
	e, err := p.pairEntry(pairs)
	e.stamp = stamp
	return e, err
}

func (p *parser) pairEntry(pairs []string) (entry, error) {
	var e entry
	for _, pair := range pairs {
		name, text, err := cutPair(pair)
		if err != nil {
			return entry{}, err
		}
		e.cells = append(e.cells, p.pairCell(name, text))
	}
	return e, nil
}

// pairCell keeps what is in quotes as it is.
func (p *parser) pairCell(name, text string) cell {
	if len(text) < 2 || text[0] != '"' || text[len(text)-1] != '"' {
		return p.newCell(name, bareCell, text)
	}
	c := p.newCell(name, exactCell, text[1:len(text)-1])
	c.value = c.text
	return c
}

func cutPair(pair string) (name, value string, err error) {
	name, value, found := strings.Cut(pair, "=")
	name = trim(name)
	value = trim(value)
	if !found || name == "" || value == "" {
		return "", "", notAPair(pair)
	}
	return name, value, nil
}

func notAPair(text string) error {
	return fmt.Errorf("%.40q is not name=value, such as temperature=21.5", text)
}

// splitPairs cuts a line before each name. A value ends at its closing quote, or else
// at the next name, so it may hold spaces.
func splitPairs(text string) (pairs []string) {
	if strings.ContainsAny(text, "&|") && packedPairs.MatchString(text) {
		return strings.FieldsFunc(text, func(char rune) bool { return char == '&' || char == '|' })
	}
	for text != "" {
		equals := strings.IndexByte(text, '=')
		if equals < 0 {
			return append(pairs, text)
		}
		end, next := findNextPair(text, equals+1)
		pair := text[:end]
		// Some programs end every value with a separator, the last one too.
		shorter := strings.TrimRight(pair, pairSeparators+"|")
		if len(shorter) < len(pair) && isMeasure(trim(shorter[equals+1:])) {
			pair = shorter
		}
		pairs = append(pairs, pair)
		text = text[next:]
	}
	return pairs
}

// findNextPair returns where the value that starts at from ends, and where the next
// pair starts. It passes over each byte at most twice.
func findNextPair(text string, from int) (end, next int) {
	value := strings.TrimLeft(text[from:], spaces)
	if strings.HasPrefix(value, `"`) {
		closing := strings.IndexByte(value[1:], '"')
		after := value[closing+2:] // the whole value but its quote, if that is never closed
		if closing >= 0 && (after == "" || strings.ContainsAny(after[:1], pairSeparators)) {
			from = len(text) - len(after)
		}
	}
	for {
		length := strings.IndexByte(text[from:], '=')
		if length < 0 {
			return len(text), len(text)
		}
		before := strings.TrimRight(text[from:from+length], spaces)
		boundary := strings.LastIndexAny(before, pairSeparators+`"`)
		if boundary >= 0 && boundary < len(before)-1 && before[boundary] != '"' {
			return from + len(strings.TrimRight(before[:boundary], pairSeparators)), from + boundary + 1
		}
		from += length + 1
	}
}
