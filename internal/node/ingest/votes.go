package ingest

import (
	"slices"
	"strings"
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
	case h.named > 1 && h.textRows > sampleRows:
		return leastWeight, true
	case h.named > 1 && !hasMarks:
		return leastWeight, h.confirmed() && (h.textRows > 1 || !slices.ContainsFunc(h.names, isPhrase))
	}
	return 0, false
}
