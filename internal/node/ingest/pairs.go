package ingest

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/necorpia/necorpia/sensing"
)

var (
	startsWithPair = regexp.MustCompile(`^[^\s=,;"]+\s*=`)
	// firstPair ends a value at its closing quote, or else at the next name.
	firstPair = regexp.MustCompile(`^([^=]+=\s*(?:"[^"]*"|.*?))(?:[\s,;]+([^\s=,;"]+\s*=.*))?$`)
)

// Arguments reads one reading from name=value arguments.
func Arguments(arguments []string, options Options) (sensing.Reading, error) {
	p := newParser(options)
	return p.finish(p.readPairs(arguments))
}

func (p *parser) parsePairs(text string) (sensing.Reading, error) {
	return p.readPairs(splitPairs(text))
}

func splitPairs(text string) (pairs []string) {
	for text != "" {
		match := firstPair.FindStringSubmatch(text)
		if match == nil {
			match = []string{text, text, ""}
		}
		pairs, text = append(pairs, match[1]), match[2]
	}
	return pairs
}

func (p *parser) readPairs(pairs []string) (sensing.Reading, error) {
	var r draft
	var timeText string
	for _, pair := range pairs {
		name, text, found := strings.Cut(pair, "=")
		if name, text = trim(name), trim(text); !found || name == "" || text == "" {
			return sensing.Reading{}, fmt.Errorf("%.40q is not name=value, such as temperature=21.5", pair)
		}
		c := p.newColumn(name)
		if len(text) > 1 && text[0] == '"' && text[len(text)-1] == '"' {
			text, c.textOnly = text[1:len(text)-1], true
		}
		if foldName(name) == "time" && timeText == "" {
			timeText = text
		} else if err := p.addCell(&r, &c, text); err != nil {
			return sensing.Reading{}, err
		}
	}
	reading := r.reading()
	if timeText == "" {
		return reading, nil
	}
	var err error
	reading.Time, err = p.parseTime(timeText, reading)
	return reading, err
}
