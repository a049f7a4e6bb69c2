// Package printable makes text from elsewhere safe to show in a terminal or a
// log: it can neither move the cursor, start a line nor reorder its neighbours.
package printable

import (
	"encoding/json"
	"fmt"
	"io"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

// Text returns s with everything but visible characters and spaces spelled as
// Go escapes, such as \x1b and \n.
func Text(s string) string {
	return replaceInvisible(s, func(character string) string {
		quoted := strconv.Quote(character)
		return quoted[1 : len(quoted)-1]
	})
}

// WriteJSON writes v as indented JSON, passed through JSON.
func WriteJSON(w io.Writer, v any) error {
	encoded, err := json.MarshalIndent(v, "", "  ")
	if err != nil {
		return err
	}
	_, err = fmt.Fprintln(w, JSON(encoded))
	return err
}

// JSON escapes what encoding/json leaves and terminals act on: DEL, the C1
// controls and the direction marks.
func JSON(encoded []byte) string {
	return replaceInvisible(string(encoded), func(character string) string {
		if character == "\n" { // indentation: those in strings are escaped already
			return character
		}
		var escaped strings.Builder
		for _, unit := range utf16.Encode([]rune(character)) {
			fmt.Fprintf(&escaped, `\u%04x`, unit)
		}
		return escaped.String()
	})
}

func replaceInvisible(s string, escape func(character string) string) string {
	var out strings.Builder
	for len(s) > 0 {
		r, size := utf8.DecodeRuneInString(s)
		if invalid := r == utf8.RuneError && size == 1; invalid || !strconv.IsGraphic(r) {
			out.WriteString(escape(s[:size]))
		} else {
			out.WriteString(s[:size])
		}
		s = s[size:]
	}
	return out.String()
}
