package feed

import (
	"fmt"
	"strings"
)

// maxGaps bounds what an endless stream leaves to remember.
const maxGaps = 20

// gaps are the runs of lines that found no room. Even a file can have several:
// lines already on their way at the first refusal may fit, or meet a receipt.
type gaps struct {
	runs     []run
	open     bool // nothing has been accepted since the last run
	overflow bool // there were more than maxGaps
}

type run struct{ first, last int }

func (g *gaps) none() bool { return len(g.runs) == 0 }

// add notes a line that found no room. Lines come in order.
func (g *gaps) add(line int) {
	switch {
	case g.open:
		g.runs[len(g.runs)-1].last = line
	case len(g.runs) < maxGaps:
		g.runs = append(g.runs, run{first: line, last: line})
		g.open = true
	default:
		g.overflow = true
	}
}

// end notes that a line found room.
func (g *gaps) end() { g.open = false }

func (g *gaps) describe() string {
	var parts []string
	for i, r := range g.runs {
		if g.open && i == len(g.runs)-1 {
			parts = append(parts, fmt.Sprintf("from line %d on", r.first))
		} else {
			parts = append(parts, fmt.Sprintf("from line %d to %d", r.first, r.last))
		}
	}
	if g.overflow {
		parts = append(parts, "and at times after that")
	}
	return strings.Join(parts, ", ")
}
