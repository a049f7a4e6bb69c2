package ingest

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/necorpia/necorpia/internal/text/lazyregexp"
)

const (
	// maxObject is the size limit of a JSON object, in bytes. An array of them has none.
	maxObject = 1 << 20
	// maxDepth is the limit of nesting within an object.
	maxDepth = 32
)

var (
	errLongObject = fmt.Errorf("the object is longer than %d bytes, the limit", maxObject)
	errDeepObject = fmt.Errorf("the object is nested more than %d deep, the limit", maxDepth)
	errOpenObject = errors.New("not valid JSON: the object is never closed")
	errOpenArray  = errors.New("not valid JSON: the array is never closed, so its end may be lost")
	errNoObject   = errors.New(`not valid JSON: want an object such as {"temperature":21.5}, or an array of them`)
)

// scalarElement captures a string or a word that an array goes on or ends after.
var scalarElement = lazyregexp.New(`^("(?:[^"\\]|\\.)*"|[\w.+-]+)\s*[,\]]`)

// A jsonFramer finds the objects at the top of the input, or in an array there,
// however they are spread over lines. It only matches brackets; readJSON checks the rest.
type jsonFramer struct {
	parser *parser
	items  []item // completed by the current line

	arrayLine int  // where the open array began, or 0
	skipping  bool // the rest of the line is refused
	// oneALine is set while each object has had a line to itself.
	oneALine bool
	stamp    string // before the current line
	indent   int    // of the current line

	object *openObject // nil between objects
}

// An openObject is an object whose end has not come yet.
type openObject struct {
	line     int
	indent   int
	stamp    string
	text     []byte
	depth    int
	brackets [maxDepth]byte // those that are open
	inString bool
	escaped  bool
	last     byte // the latest byte that is neither a space nor inside a string
	refused  bool
	// swallowed holds the later lines that are whole objects, and would be readings if
	// this one turns out to be cut.
	swallowed []item
}

func (f *jsonFramer) feed(current line) ([]item, error) {
	f.items = nil
	text := current.text
	if !current.tail {
		text = f.startLine(current)
	}
	for i := 0; i < len(text) && !f.skipping; i++ {
		if f.object == nil {
			i += f.scanBetween(text[i:], current.number)
		}
		if f.object != nil {
			f.scanObject(text[i], current.number)
		}
	}
	switch {
	case f.object == nil || current.partial:
	case current.cut:
		f.abandon(errCut)
	default:
		f.object.inString = false // no string spans lines
		f.scanObject('\n', current.number)
	}
	return f.items, nil
}

// startLine returns the part of a line that is to be scanned. It gives up an open
// object if the line starts the next one.
func (f *jsonFramer) startLine(current line) string {
	f.skipping = false
	text := strings.TrimLeft(current.text, spaces+"\x00\x1e")
	f.indent = len(current.text) - len(text)
	if !current.partial {
		text = trim(text)
	}
	if isComment(text) {
		f.skipping = true
		return ""
	}
	stamp, rest := cutStamp(text)
	f.stamp = stamp
	startsObject := strings.HasPrefix(rest, "{")
	if startsObject {
		text = rest
	}
	o := f.object
	if o == nil || !startsObject || f.indent > o.indent {
		return text
	}
	whole := strings.HasSuffix(text, "}")
	switch {
	case !o.wantsValue() || o.refused || whole && f.oneALine:
		f.abandon(errOpenObject)
	case whole:
		o.swallowed = append(o.swallowed, f.newItem(current.number, text, stamp))
	}
	return text
}

func (o *openObject) wantsValue() bool {
	inArray := o.depth <= maxDepth && o.brackets[o.depth-1] == '['
	return o.last == ':' || o.last == '[' || o.last == ',' && inArray
}

// scanBetween takes the first byte of rest, which is outside any object. It returns
// how many more bytes it took.
func (f *jsonFramer) scanBetween(rest string, number int) (more int) {
	char := rest[0]
	switch {
	case char == '{':
		f.object = &openObject{line: number, indent: f.indent, stamp: f.stamp}
	case char == '[' && f.arrayLine == 0 && startsArray(rest[1:]):
		f.arrayLine = number
	case char == ']' && f.arrayLine > 0:
		f.arrayLine = 0
	case !strings.ContainsRune(pairSeparators+"\x00", rune(char)):
		return f.refuseStray(rest, number)
	}
	return 0
}

// refuseStray refuses an array's element that is no object, or else the rest of the line.
func (f *jsonFramer) refuseStray(rest string, number int) (more int) {
	element := scalarElement.FindStringSubmatch(rest)
	if f.arrayLine > 0 && element != nil {
		f.items = append(f.items, item{line: number, err: errNoObject})
		return len(element[1]) - 1
	}
	// A brace that closes nothing shows that the line's objects were parts of one whose start is lost.
	if f.arrayLine == 0 && strings.Count(rest, "}") > strings.Count(rest, "{") {
		f.items = slices.DeleteFunc(f.items, func(it item) bool { return it.line == number })
	}
	f.items = append(f.items, item{line: number, err: errNoObject})
	f.skipping = true
	return 0
}

// startsArray tells an array of objects from a log line such as "[boot] ok".
func startsArray(afterBracket string) bool {
	rest := strings.TrimLeft(afterBracket, spaces)
	return rest == "" || rest[0] == '{' || rest[0] == ']'
}

func (f *jsonFramer) scanObject(char byte, number int) {
	o := f.object
	if !o.refused {
		o.text = append(o.text, char)
	}
	o.scan(char)
	switch {
	case o.depth == 0:
		if !o.refused {
			f.items = append(f.items, f.newItem(o.line, string(o.text), o.stamp))
		}
		f.oneALine = o.line == number && f.arrayLine == 0
		f.object = nil
	case o.refused:
	case o.depth > maxDepth:
		f.refuse(errDeepObject)
	case len(o.text) > maxObject:
		f.refuse(errLongObject)
	}
}

func (o *openObject) scan(char byte) {
	switch {
	case o.escaped:
		o.escaped = false
	case o.inString:
		o.escaped = char == '\\'
		o.inString = char != '"'
	case char == '"':
		o.inString = true
	case char == '{' || char == '[':
		if o.depth < maxDepth {
			o.brackets[o.depth] = char
		}
		o.depth++
	case char == '}' || char == ']':
		o.depth--
	}
	if char > ' ' && (!o.inString || char == '"') {
		o.last = char
	}
}

// refuse reports the open object at once. The rest of it is scanned, but not kept.
func (f *jsonFramer) refuse(cause error) {
	o := f.object
	f.items = append(f.items, item{line: o.line, err: cause})
	f.items = append(f.items, o.swallowed...)
	o.refused = true
	o.text = nil
	o.swallowed = nil
}

func (f *jsonFramer) abandon(cause error) {
	if !f.object.refused {
		f.refuse(cause)
	}
	f.object = nil
}

func (f *jsonFramer) finish() []item {
	f.items = nil
	switch {
	case f.object != nil:
		f.abandon(errOpenObject)
	case f.arrayLine > 0:
		f.items = append(f.items, item{line: f.arrayLine, err: errOpenArray})
	}
	return f.items
}

func (f *jsonFramer) newItem(number int, text, stamp string) item {
	return item{line: number, text: text, split: func(text string) ([]entry, error) {
		entries, err := f.parser.readJSON(text)
		for i := range entries {
			entries[i].stamp = stamp
		}
		return entries, err
	}}
}
