package ingest

import (
	"errors"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

var (
	errPreamble = errors.New("it is not like the readings below it: a banner, or the rest of a cut line")
	errCutName  = errors.New("its first name is the end of a name below it, so the line's start is cut off")
)

// refusePreamble marks the lines before the first reading, which might otherwise
// pass for readings: the rest of a cut line can be well formed, and so can a banner.
func refusePreamble(ahead []line, chosen syntax, labels *labelFilter) {
	var clues []*clue
	for _, current := range ahead {
		if current.clue != nil && current.clue.syntax == chosen {
			clues = append(clues, current.clue)
		}
	}
	if len(clues) == 0 {
		return
	}
	uses := make(map[string]int)
	for _, c := range clues {
		for _, name := range c.names {
			uses[name]++
		}
	}
	recurs := func(name string) bool { return uses[name] > 1 }
	for i := range ahead {
		c := ahead[i].clue
		switch {
		case c == nil:
			return
		case c.syntax != chosen:
			ahead[i].refusal = errPreamble
		case chosen == labelSyntax && labels.repeating && !labels.knows(c) && (!c.clear || !slices.ContainsFunc(c.names, recurs)):
			ahead[i].refusal = errPreamble
		case ahead[i].number == 1 && !recurs(c.names[0]) && isCutFrom(c, clues[1:]):
			ahead[i].refusal = errCutName
		default:
			return
		}
	}
}

// isCutFrom reports whether the first line's names are those of later lines, cut in
// the middle of a word. A single name needs two such lines.
func isCutFrom(first *clue, later []*clue) bool {
	matches := 0
	for _, c := range later {
		skipped := len(c.names) - len(first.names)
		if skipped < 0 || !slices.Equal(c.names[skipped+1:], first.names[1:]) {
			continue
		}
		lost, isEnd := strings.CutSuffix(c.names[skipped], first.names[0])
		lastLost, _ := utf8.DecodeLastRuneInString(lost)
		if isEnd && unicode.IsLetter(lastLost) {
			matches++
		}
	}
	return matches > 1 || matches == 1 && len(first.names) > 1 && first.syntax != influxSyntax
}
