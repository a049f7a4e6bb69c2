package ingest

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/necorpia/necorpia/internal/text/lazyregexp"
	"github.com/necorpia/necorpia/internal/text/textfile"
	"github.com/necorpia/necorpia/sensing"
)

const (
	// maxLine is the size limit of a line or a row, in bytes of UTF-8.
	maxLine = 64 << 10
	// longFill is the length from which a run of NULs is more than a cell's padding.
	longFill = 16
	// erasedFlash is how bytes of 0xff look once read as Windows-1252.
	erasedFlash = "ÿÿÿÿ"
)

var (
	errLongLine = fmt.Errorf("the line is longer than %d bytes, the limit; a reading takes at most %d",
		maxLine, sensing.MaxPayload)
	errCut = errors.New("it is cut short by filler bytes, as a power loss leaves them")
)

// colourCode matches what a device's console puts around a line to colour it.
var colourCode = lazyregexp.New(`\x1b\[[\d;]*m`)

// A line is a line of the input, or a piece of one that is longer than maxLine.
type line struct {
	number  int
	text    string
	partial bool // the next piece goes on with this line
	tail    bool // it goes on from the piece before
	unended bool // the input ends here, without a line end
	clocked bool // a terminal's clock was taken from its start
	guessed bool // the input so far was not all UTF-8

	padded  bool // it holds NULs where a fixed-width export would put them
	suspect bool // those NULs mark a cut, unless a neighbour is padded too
	cut     bool // its end is lost

	clue    *clue // set once the detector has seen it
	refusal error // set by the detector
}

// fault returns why a line that must be whole cannot be read, if it cannot.
func (l line) fault() error {
	switch {
	case l.partial:
		return errLongLine
	case l.cut:
		return errCut
	}
	return l.refusal
}

// A scanner decodes bytes into lines.
type scanner struct {
	text    *textfile.Reader
	buffer  *bufio.Reader
	count   int
	midLine bool
}

func newScanner(source io.Reader) *scanner {
	text := textfile.NewReader(source)
	return &scanner{text: text, buffer: bufio.NewReaderSize(&fillShortener{source: text}, maxLine+1)}
}

// scan waits for the next line. It gives several if filler stands between rows,
// and io.EOF with or after the last.
func (s *scanner) scan() ([]line, error) {
	data, err := s.buffer.ReadSlice('\n')
	current := line{
		text:    strings.TrimSuffix(string(data), "\n"),
		partial: errors.Is(err, bufio.ErrBufferFull),
		tail:    s.midLine,
		unended: errors.Is(err, io.EOF),
		guessed: s.text.Guessed(),
	}
	if current.partial {
		err = nil
	}
	// After a failed read, what came of the line may be cut short.
	if len(data) == 0 || err != nil && !current.unended {
		return nil, err
	}
	if !current.tail {
		s.count++
	}
	current.number = s.count
	s.midLine = current.partial
	if current.partial || current.tail {
		return []line{current}, err
	}
	clock := terminalClock.FindString(current.text)
	current.text = current.text[len(clock):]
	current.clocked = clock != ""
	if strings.HasPrefix(current.text, "\x1b[") {
		current.text = colourCode.ReplaceAllString(current.text, "")
	}
	return splitAtFill(current), err
}

// splitAtFill parts a row that a power loss cut from the row that the logger wrote
// after the filler.
func splitAtFill(whole line) (parts []line) {
	text := strings.ReplaceAll(whole.text, erasedFlash, "\x00\x00\x00\x00")
	if !strings.Contains(text, "\x00") {
		return []line{whole}
	}
	text = strings.TrimLeft(text, "\x00")
	last := whole
	for offset := 0; strings.Contains(text[offset:], "\x00"); {
		start := offset + strings.IndexByte(text[offset:], 0)
		after := strings.TrimLeft(text[start:], "\x00ÿ")
		length := len(text) - len(after) - start
		offset = start + length
		switch {
		case strings.TrimSpace(after) == "":
			before, _ := utf8.DecodeLastRuneInString(text[:start])
			last.padded = true
			last.suspect = whole.unended || length >= longFill || !unicode.IsLetter(before)
		case endsCell(after):
			last.padded = true
			last.suspect = last.suspect || length >= longFill
		case length > 1:
			parts = append(parts, line{number: whole.number, text: text[:start], cut: true})
			last = whole
			text = after
			offset = 0
		}
	}
	last.text = text
	return append(parts, last)
}

// endsCell reports whether text starts with a separator, perhaps after a closing quote.
func endsCell(text string) bool {
	text = strings.TrimPrefix(text, `"`)
	return text == "" || strings.ContainsAny(text[:1], ",;|\t ")
}

// A fillShortener cuts each run of NULs down to longFill, so that a row after a
// whole block of them stays within maxLine.
type fillShortener struct {
	source io.Reader
	run    int
}

func (f *fillShortener) Read(p []byte) (kept int, err error) {
	for kept == 0 && err == nil {
		var count int
		count, err = f.source.Read(p)
		for _, char := range p[:count] {
			f.run++
			if char != 0 {
				f.run = 0
			}
			if f.run <= longFill {
				p[kept] = char
				kept++
			}
		}
	}
	return kept, err
}

// trim also drops the NULs that pad a fixed-width export.
func trim(text string) string {
	return strings.TrimFunc(text, func(char rune) bool { return char == 0 || unicode.IsSpace(char) })
}

// isRemark reports whether a trimmed line is blank, a comment or a code fence.
// A bare # does not make a comment, since a table's row may start with #N/A.
func isRemark(text string) bool {
	return text == "" || text == "#" || strings.HasPrefix(text, "# ") || strings.HasPrefix(text, "```")
}

// isComment is isRemark for what is not a table.
func isComment(text string) bool {
	return isRemark(text) || text[0] == '#' || strings.HasPrefix(text, "// ")
}
