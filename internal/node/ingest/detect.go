package ingest

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
)

const (
	// maxPreamble is the number of lines within which a syntax must show.
	maxPreamble = 1000
	// settlingRepeats is how many lines of one shape end the weighing of a stream.
	settlingRepeats = 3
	// unclearLines is how many lines a stream may give, with no syntax, before the
	// user is told.
	unclearLines = 5
)

var (
	errNoSyntax = errors.New("cannot tell the format: want JSON, a table with a header row, " +
		"line protocol, or name=value pairs; --format names it")
	errPacked = errors.New("this is a spreadsheet or a compressed file, not text: unpack it, or save it as CSV")
)

// A detector chooses the input's syntax. On a stream it chooses as soon as a line is
// clear, and chooses again with each line until the evidence is firm, so that it
// comes to the choice that it would make for a file.
type detector struct {
	parser  *parser
	input   *lines
	clues   []*clue // of the lines seen, consumed or not
	chosen  syntax
	settled bool
	labels  *labelFilter
	// dropped holds the numbers of lines that were passed over to look further,
	// remarks apart. passed counts those too.
	dropped []int
	passed  int
}

func newDetector(p *parser, input *lines) *detector {
	return &detector{parser: p, input: input, labels: newLabelFilter()}
}

// review is called before each line is consumed. It returns a framer if the syntax
// has changed, and items for any lines that it consumed and refuses.
func (d *detector) review() (changed framer, refused []item, err error) {
	first := d.input.ahead[0]
	if d.settled || first.clue != nil {
		return nil, nil, nil
	}
	if first.number == 1 && isPacked(first.text) {
		return nil, nil, errPacked
	}
	var best syntax
	switch d.parser.Format {
	case JSONLines:
		best = d.settle(jsonSyntax)
	case Influx:
		best = d.settle(influxSyntax)
	case CSV:
		best = d.settle(tableSyntax)
	case Pairs, Auto, "":
		// An overlong line is refused at once, without waiting for its end.
		if first.tail || first.partial && findClue(first, d.parser.Format).syntax == noSyntax {
			return nil, nil, nil
		}
		best, err = d.choose()
	default:
		err = fmt.Errorf("unknown format %q", d.parser.Format)
	}
	if err != nil || best == d.chosen {
		return nil, nil, err
	}
	d.chosen = best
	return d.open()
}

func (d *detector) settle(chosen syntax) syntax {
	d.settled = true
	return chosen
}

// choose waits until a line ahead is clear, or no more can be weighed.
func (d *detector) choose() (syntax, error) {
	for {
		d.input.renewPatience()
		d.input.gather()
		d.examine()
		v := countVotes(d.clues, d.input.ahead, d.parser.Format)
		full := d.input.full()
		switch {
		case v.clear || v.winner != noSyntax && (d.input.ended || full && d.chosen != noSyntax):
			d.settled = v.firm || len(d.clues) >= maxAhead
			d.labels.learn(d.clues, d.input.ended)
			return v.winner, nil
		case d.input.ended || d.passed >= maxPreamble:
			return d.giveUp()
		case full:
			d.passOver()
		default:
			if len(d.input.ahead) >= unclearLines && d.chosen == noSyntax {
				d.parser.note("no line so far shows a format, so nothing is sent yet; a table needs a header row")
			}
			d.input.await(len(d.input.ahead) + 1)
		}
	}
}

func (d *detector) examine() {
	for i := range d.input.ahead {
		current := &d.input.ahead[i]
		if current.clue == nil {
			current.clue = findClue(*current, d.parser.Format)
			d.clues = append(d.clues, current.clue)
		}
	}
}

// passOver drops the older half of the lines ahead, which show no syntax.
func (d *detector) passOver() {
	half := (len(d.input.ahead) + 1) / 2
	for _, current := range d.input.ahead[:half] {
		if !current.tail && !isComment(trim(current.text)) {
			d.dropped = append(d.dropped, current.number)
		}
	}
	d.passed += half
	d.input.skip(half)
	d.clues = slices.Clone(d.clues[half:])
}

// giveUp is for input that shows no syntax. Pairs will name each bad line.
func (d *detector) giveUp() (syntax, error) {
	isText := func(current line) bool {
		return !current.tail && !current.partial && !isRemark(trim(current.text))
	}
	if d.parser.Format == Pairs || len(d.dropped) == 0 && !slices.ContainsFunc(d.input.ahead, isText) {
		return d.settle(pairSyntax), nil
	}
	return noSyntax, cmp.Or(d.input.err, errNoSyntax)
}

func (d *detector) open() (opened framer, refused []item, err error) {
	p := d.parser
	if d.chosen == tableSyntax {
		return p.openTable(d.input)
	}
	for _, number := range d.dropped {
		refused = append(refused, item{line: number, err: errPreamble})
	}
	d.dropped = nil
	switch d.chosen {
	case jsonSyntax:
		return &jsonFramer{parser: p}, refused, nil
	case influxSyntax:
		opened = p.newLineFramer(p.readInflux)
	case pairSyntax:
		opened = p.joinIfSampled(p.newLineFramer(p.readPairs))
	default:
		opened = p.joinIfSampled(&labelFramer{lineFramer: p.newLineFramer(p.readLabels), filter: d.labels})
	}
	if p.Format != Influx {
		refusePreamble(d.input.ahead, d.chosen, d.labels)
	}
	return opened, refused, nil
}

// isPacked knows the first bytes of zip (xlsx, ods), gzip and xls files, as
// they look once read as Windows-1252.
func isPacked(firstLine string) bool {
	return slices.ContainsFunc([]string{"PK\x03\x04", "\x1f‹", "ÐÏ\x11"}, func(magic string) bool {
		return strings.HasPrefix(firstLine, magic)
	})
}
