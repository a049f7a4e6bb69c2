package ingest

import (
	"errors"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// A logger repeats itself, and a banner does not. So lines vote for their syntax,
// and weigh most when their shape recurs. These weights give only an order.
const (
	// recurringWeight is that of a line whose shape recurs, and of a table's row.
	recurringWeight = 8
	// Chatter is often written as labels, and hardly ever as JSON.
	recurringLabelWeight = 3
	recurringJSONWeight  = 3 * recurringWeight
	// A single line of JSON outweighs any number of lines that never recur, and
	// gives way to two that do.
	loneJSONWeight = 2*recurringWeight - 1
	loneWeight     = 2
	maxLoneWeight  = loneJSONWeight - 1
	// leastWeight is for what counts only if nothing else does.
	leastWeight = 1
)

var (
	errPreamble = errors.New("it is not like the readings below it: a banner, or the rest of a cut line")
	errCutName  = errors.New("its first name is the end of a name below it, so the line's start is cut off")
)

// A verdict is the outcome of a vote.
type verdict struct {
	winner syntax
	clear  bool // a line ahead is surely a reading in that syntax
	firm   bool // more lines are not expected to change it
}

// countVotes weighs the clues of all lines seen. Only the lines ahead can start a table.
func countVotes(clues []*clue, ahead []line, format Format) verdict {
	repeats := countShapes(clues)
	recurs := func(c *clue) bool {
		return repeats[c.shape()] > 1 && (c.syntax != labelSyntax || c.clear || c.hasNumber)
	}
	var recurring, lone, least [tableSyntax]int
	for _, c := range clues {
		switch {
		case c.syntax == noSyntax || c.syntax == labelSyntax && !c.clear && !recurs(c):
		case c.syntax == jsonSyntax && recurs(c):
			recurring[c.syntax] += recurringJSONWeight
		case c.syntax == labelSyntax && recurs(c):
			recurring[c.syntax] += recurringLabelWeight
		case recurs(c):
			recurring[c.syntax] += recurringWeight
		case c.syntax == jsonSyntax && c.clear:
			lone[c.syntax] = loneJSONWeight
		case c.syntax != labelSyntax && c.clear:
			lone[c.syntax] = min(lone[c.syntax]+loneWeight, maxLoneWeight)
		default:
			least[c.syntax] = leastWeight
		}
	}
	// On a tie the later line wins, since banners and cut lines come first.
	var v verdict
	best := leastWeight
	for _, c := range clues {
		weight := max(recurring[c.syntax]+lone[c.syntax], least[c.syntax])
		if weight >= best {
			v.winner = c.syntax
			best = weight
		}
	}
	if format != Pairs {
		weight, clear := weighTable(ahead)
		if weight > best || weight > 0 && v.winner == noSyntax {
			return verdict{winner: tableSyntax, clear: clear, firm: true}
		}
	}
	for _, current := range ahead {
		c := current.clue
		if c.syntax == v.winner && c.syntax != noSyntax && (c.clear || recurs(c)) {
			v.clear = true
			v.firm = v.firm || c.spansLines || repeats[c.shape()] >= settlingRepeats && c.syntax != labelSyntax
		}
	}
	return v
}

func countShapes(clues []*clue) map[shape]int {
	repeats := make(map[shape]int)
	for _, c := range clues {
		repeats[c.shape()]++
	}
	return repeats
}

// weighTable returns the weight of the best table among the lines, and whether it is
// beyond doubt. Rows of mere text are no more than lines with commas in them.
func weighTable(ahead []line) (weight int, clear bool) {
	h := findHeader(ahead)
	hasMarks := slices.ContainsFunc(h.names, func(name string) bool { return strings.ContainsAny(name, ":=") })
	switch {
	case h.dataRows > 0 && h.named > 1:
		return (h.dataRows + 1) * recurringWeight, true
	case h.dataRows > 1:
		return h.dataRows * recurringWeight, true
	case h.dataRows > 0:
		return leastWeight, true
	case h.named > 1 && !hasMarks:
		isPhrase := func(name string) bool { return strings.Contains(name, " ") }
		return leastWeight, h.textRows > 2 || h.textRows > 0 && !slices.ContainsFunc(h.names, isPhrase) && !isUnits(h.below)
	}
	return 0, false
}

// refusePreamble marks the lines before the first reading, which might otherwise
// pass for readings: the rest of a cut line can be well formed, and so can a banner.
func refusePreamble(ahead []line, chosen syntax) {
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
	anyRecurs := false
	for _, c := range clues {
		for _, name := range c.names {
			uses[name]++
			anyRecurs = anyRecurs || uses[name] > 1 && c.clear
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
		case chosen == labelSyntax && anyRecurs && !slices.ContainsFunc(c.names, recurs):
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
