package ingest

import (
	"strings"

	"github.com/necorpia/necorpia/internal/text/lazyregexp"
)

// A syntax is a way of writing readings. The format Pairs has two.
type syntax int

const (
	noSyntax syntax = iota
	jsonSyntax
	influxSyntax
	pairSyntax
	labelSyntax
	tableSyntax
)

// A clue is what one line, taken alone, says of the input's syntax. A table gives
// none, since it shows only in several lines together.
type clue struct {
	syntax syntax
	// clear is set if the line is unlikely to be a banner or the rest of a cut line.
	clear bool
	// names are those of the line's values, in order. JSON needs none.
	names []string
	// spansLines is set for JSON that is not one object a line.
	spansLines bool
	// hasNumber is set for labels of which one is a number.
	hasNumber bool
}

var (
	jsonStart  = lazyregexp.New(`^(?:\[\s*)?\{\s*(?:["'}]|$)|^\[\s*\]?$`)
	jsonMember = lazyregexp.New(`^"[^"]*"\s*:`)
)

// findClue considers only the syntaxes of the given format.
func findClue(current line, format Format) *clue {
	text := trim(current.text)
	if current.tail || current.cut || isComment(text) || separatorHint.MatchString(text) {
		return &clue{}
	}
	_, text = cutStamp(text)
	head := text[:min(len(text), maxLabel)]
	switch {
	case format != Pairs && jsonStart.MatchString(head):
		whole := strings.HasPrefix(text, "{") && strings.HasSuffix(text, "}")
		opensArray := strings.HasPrefix(text, "[") && len(text) > 1
		return &clue{syntax: jsonSyntax, clear: whole || opensArray || current.partial, spansLines: !whole}
	case format != Pairs && jsonMember.MatchString(head):
		return &clue{syntax: jsonSyntax, clear: !strings.HasSuffix(text, "}"), spansLines: true}
	case current.partial:
		return &clue{}
	case startsWithPair.MatchString(head):
		return pairClue(text)
	}
	if format != Pairs {
		found := influxClue(text)
		if found.syntax != noSyntax {
			return found
		}
	}
	found := labelClue(text)
	if found.syntax != noSyntax {
		return found
	}
	return pairClue(text)
}

// shape is the same for lines that one statement of a program printed.
func (c *clue) shape() shape {
	if len(c.names) == 0 {
		return shape{syntax: c.syntax}
	}
	return shape{syntax: c.syntax, firstName: c.names[0]}
}

type shape struct {
	syntax    syntax
	firstName string
}
