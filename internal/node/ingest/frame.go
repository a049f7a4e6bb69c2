package ingest

import "strings"

// An item is the text of one row, line or object, or the reason why there is none.
// It stays text until it is needed, so that a queue of items is little larger than
// their input.
type item struct {
	line  int
	text  string
	split func(text string) ([]entry, error)
	isRow bool // of a table
	err   error
}

// A framer cuts the lines of one syntax into items.
type framer interface {
	// feed takes the next line, and returns the items that it completes. An error
	// is about the input as a whole.
	feed(current line) ([]item, error)
	// finish returns what the end of the input leaves unfinished.
	finish() []item
}

// frame calls yield for each item of the input, until that fails.
func (p *parser) frame(input *lines, yield func(item) error) error {
	d := newDetector(p, input)
	var current framer = p.newLineFramer(nil)
	yieldAll := func(items []item) error {
		for _, it := range items {
			if err := yield(it); err != nil {
				return err
			}
		}
		return nil
	}
	for input.await(1) {
		changed, refused, err := d.review()
		if err != nil {
			return err
		}
		if changed != nil {
			refused = append(current.finish(), refused...)
			current = changed
		}
		if err := yieldAll(refused); err != nil {
			return err
		}
		if len(input.ahead) == 0 {
			continue
		}
		next := input.next()
		if next.guessed {
			p.note("the input is not UTF-8, so it is read as Windows-1252; save it as UTF-8 if it is in another code page")
		}
		if next.clocked {
			p.note("the terminal's clock before each line has no date, and is dropped")
		}
		items, err := current.feed(next)
		if err != nil {
			return err
		}
		if err := yieldAll(items); err != nil {
			return err
		}
	}
	if err := yieldAll(current.finish()); err != nil {
		return err
	}
	return input.err
}

// A lineFramer serves the syntaxes that have one entry a line.
type lineFramer struct {
	parser *parser
	split  func(text string) ([]entry, error)
}

func (p *parser) newLineFramer(read func(text string) (entry, error)) *lineFramer {
	split := func(text string) ([]entry, error) {
		e, err := read(text)
		return []entry{e}, err
	}
	return &lineFramer{parser: p, split: split}
}

func (f *lineFramer) feed(current line) ([]item, error) {
	text := trim(current.text)
	if current.tail || isComment(text) {
		return nil, nil
	}
	f.parser.noteUnended(current)
	return []item{{line: current.number, text: text, split: f.split, err: current.fault()}}, nil
}

func (*lineFramer) finish() []item { return nil }

// noteUnended warns of a last number that may have lost digits. It cannot be
// refused, since many whole files end without a line end.
func (p *parser) noteUnended(current line) {
	last := len(current.text) - 1
	if current.unended && current.number > 1 && last >= 0 && strings.ContainsAny(current.text[last:], digits+".") {
		p.note("line %d has no line end, and is taken to be whole", current.number)
	}
}
