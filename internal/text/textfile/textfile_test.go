package textfile

import (
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/necorpia/necorpia/internal/test/need"
)

func TestEachWayOfSavingGivesTheSameText(t *testing.T) {
	const want = "a€\nb\n"
	for name, saved := range map[string]string{
		"UTF-8":              want,
		"CRLF":               "a€\r\nb\r\n",
		"CR":                 "a€\rb\r",
		"joined files":       "\ufeffa€\n\ufeffb\n\x1a",
		"Windows-1252":       "a\x80\nb\n",
		"UTF-16LE":           "\xff\xfea\x00\xac\x20\r\x00\n\x00b\x00\n\x00",
		"UTF-16LE, unmarked": "a\x00\xac\x20\n\x00b\x00\n\x00",
		"UTF-16BE":           "\xfe\xff\x00a\x20\xac\x00\n\x00b\x00\n",
		"UTF-16BE, unmarked": "\x00a\x20\xac\x00\n\x00b\x00\n",
		"UTF-32LE":           "\xff\xfe\x00\x00a\x00\x00\x00\xac\x20\x00\x00\n\x00\x00\x00b\x00\x00\x00\n\x00\x00\x00",
		"UTF-32BE":           "\x00\x00\xfe\xff\x00\x00\x00a\x00\x00\x20\xac\x00\x00\x00\n\x00\x00\x00b\x00\x00\x00\n",
	} {
		for _, source := range []io.Reader{strings.NewReader(saved), iotest.OneByteReader(strings.NewReader(saved))} {
			r := NewReader(source)
			if got, err := io.ReadAll(r); err != nil || string(got) != want || r.Guessed() != (name == "Windows-1252") {
				t.Errorf("%s: got %q, %v; guessed: %v", name, got, err, r.Guessed())
			}
		}
	}
}

func TestAFailedReadIsNotTheEnd(t *testing.T) {
	for _, start := range []string{"", "a", "a=1\n"} {
		source := io.MultiReader(strings.NewReader(start), iotest.ErrReader(os.ErrClosed))
		if _, err := io.ReadAll(NewReader(source)); err == nil {
			t.Errorf("after %q, the error was lost", start)
		}
	}
}

func TestReadFileNamesWhatItRefuses(t *testing.T) {
	path := filepath.Join(t.TempDir(), "file")
	for content, cause := range map[string]string{
		"": "", "a": "", strings.Repeat("a", 1024): "", strings.Repeat("a", 1025): "limit of 1 KiB", "ELF\x00": "not a text file",
	} {
		need.NoError(t, os.WriteFile(path, []byte(content), 0o600))
		text, err := ReadFile(path, 1024)
		if cause == "" && (err != nil || text != content) ||
			cause != "" && (err == nil || !strings.Contains(err.Error(), cause) || !strings.Contains(err.Error(), path)) {
			t.Errorf("%.10q: %v", content, err)
		}
	}
}

func TestOneStrayNULDoesNotMakeUTF16(t *testing.T) {
	for input, want := range map[string]string{
		"\x00t=1\n":           "\x00t=1\n",
		"r\x00l|\nt=1\n":      "r\x00l|\nt=1\n",
		"1\x00\x74\x5e\n\x00": "1年\n",
	} {
		got, err := io.ReadAll(NewReader(strings.NewReader(input)))
		if err != nil || string(got) != want {
			t.Errorf("%q: got %q, %v", input, got, err)
		}
	}
}
