// Package textfile turns text as people save it into UTF-8 with "\n" line ends.
//
// It understands byte-order marks, UTF-16 (with or without a mark), UTF-32 with
// a mark, and CRLF or CR line ends. A byte that is not part of valid UTF-8 is
// read as Windows-1252.
package textfile

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"
)

const (
	byteOrderMark = '\ufeff'
	dosEndOfFile  = 0x1a
)

// Decode converts a whole file. It refuses binary data.
func Decode(data []byte) (string, error) {
	text, err := io.ReadAll(NewReader(bytes.NewReader(data)))
	if err != nil {
		return "", err
	}
	if bytes.IndexByte(text, 0) >= 0 {
		return "", errors.New("not a text file: it holds NUL bytes")
	}
	return string(text), nil
}

// NewReader converts a stream. It hands on each line as soon as its end has
// arrived, and passes NUL characters through for the caller to judge.
func NewReader(source io.Reader) *Reader {
	return &Reader{source: bufio.NewReader(source)}
}

// A Reader yields converted text.
type Reader struct {
	source  *bufio.Reader
	text    io.Reader // nil until the first Read, because detection blocks
	cleaner cleaner
}

// Guessed reports whether any byte so far was taken for Windows-1252.
func (r *Reader) Guessed() bool { return r.cleaner.guessed }

// Read implements io.Reader.
func (r *Reader) Read(p []byte) (int, error) {
	if r.text == nil {
		if _, err := r.source.Peek(2); err != nil && !errors.Is(err, io.EOF) {
			return 0, err
		}
		r.text = transform.NewReader(detect(r.source).NewDecoder().Reader(r.source), &r.cleaner)
	}
	return r.text.Read(p)
}

// detect tells the encoding from the first bytes. Text that has no mark is
// expected to start with a Latin character.
func detect(source *bufio.Reader) encoding.Encoding {
	starts := func(prefix string) bool {
		head, _ := source.Peek(len(prefix))
		return string(head) == prefix
	}
	head, _ := source.Peek(2)
	if len(head) < 2 {
		return encoding.Nop
	}
	switch first, second := head[0], head[1]; {
	case first == 0xff && second == 0xfe && starts("\xff\xfe\x00\x00"):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case first == 0 && second == 0 && starts("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case first == 0xff && second == 0xfe, first != 0 && second == 0 && !isNoise(source):
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case first == 0xfe && second == 0xff, first == 0 && second != 0 && !isStrayNUL(source):
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return encoding.Nop
}

// isStrayNUL reports whether a first NUL is noise before plain text, as from a serial
// port that was just opened. In UTF-16 the second character would hardly be two bytes of ASCII.
func isStrayNUL(source *bufio.Reader) bool {
	head, _ := source.Peek(4)
	return len(head) == 4 && min(head[2], head[3]) > 0 && max(head[2], head[3]) < utf8.RuneSelf
}

// isNoise reports whether a NUL in second place is noise too, as from a device that boots
// at another speed. In UTF-16 the second character is Latin, or the first line ends in two bytes.
func isNoise(source *bufio.Reader) bool {
	head, _ := source.Peek(4)
	if len(head) < 4 || head[3] == 0 {
		return false
	}
	for size := 4; size < source.Size(); size++ {
		head, _ = source.Peek(size + 1)
		if len(head) <= size {
			return false
		}
		if head[size-1] == '\n' {
			return head[size] != 0
		}
	}
	return false
}

// cleaner mends line ends and stray bytes. It drops marks at the start of any
// line, where joining files leaves them.
type cleaner struct {
	previous rune
	midLine  bool
	guessed  bool
}

func (c *cleaner) Reset() { *c = cleaner{} }

func (c *cleaner) Transform(dst, src []byte, atEOF bool) (written, read int, err error) {
	for read < len(src) {
		if !atEOF && !utf8.FullRune(src[read:]) {
			return written, read, transform.ErrShortSrc
		}
		if len(dst)-written < utf8.UTFMax {
			return written, read, transform.ErrShortDst
		}
		char, size := utf8.DecodeRune(src[read:])
		if char == utf8.RuneError && size == 1 {
			char = charmap.Windows1252.DecodeByte(src[read])
			c.guessed = true
		}
		switch {
		case char == '\n' && c.previous == '\r':
		case char == '\n' || char == '\r':
			written += utf8.EncodeRune(dst[written:], '\n')
			c.midLine = false
		case !c.midLine && (char == byteOrderMark || char == dosEndOfFile):
		default:
			written += utf8.EncodeRune(dst[written:], char)
			c.midLine = true
		}
		c.previous = char
		read += size
	}
	return written, read, nil
}
