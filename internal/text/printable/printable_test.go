package printable

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/necorpia/necorpia/internal/test/need"
)

func TestTextSpellsOutOnlyWhatCannotBeSeen(t *testing.T) {
	for text, want := range map[string]string{
		`café 21 °C "a\b" 温度`: `café 21 °C "a\b" 温度`,
		"\x1b[2J\r\n\t\x00":   `\x1b[2J\r\n\t\x00`,
		"\u009b\u202e\u2028":  `\u009b\u202e\u2028`,
		"\xff\ufffd":          `\xff` + "\ufffd",
	} {
		if got := Text(text); got != want {
			t.Errorf("%q gives %q, want %q", text, got, want)
		}
	}
}

func TestJSONKeepsItsMeaning(t *testing.T) {
	const text = "é\n\x7f\u009b\u202e\U000e0001"
	var out strings.Builder
	need.NoError(t, WriteJSON(&out, []string{text}))
	var back []string
	need.NoError(t, json.Unmarshal([]byte(out.String()), &back))
	if want := "[\n  " + `"é\n\u007f\u009b\u202e\udb40\udc01"` + "\n]\n"; out.String() != want || back[0] != text {
		t.Errorf("got %q, which reads as %q", &out, back)
	}
}
