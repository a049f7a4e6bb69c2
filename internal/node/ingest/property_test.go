package ingest

import (
	"bytes"
	"flag"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/necorpia/necorpia/internal/test/need"
	"github.com/necorpia/necorpia/internal/test/release"
	"github.com/necorpia/necorpia/sensing"
)

var seeds = flag.Uint64("seeds", 200, "how many inputs each property is tried on")

// chunked hands out its text in pieces of random sizes, now and then after a long pause.
type chunked struct {
	*dialect
	text   string
	pauses bool
}

func (c *chunked) Read(p []byte) (int, error) {
	if c.text == "" {
		return 0, io.EOF
	}
	if c.pauses && c.IntN(3) == 0 {
		time.Sleep(time.Minute)
	}
	count := copy(p[:min(len(p), 1+c.IntN(80))], c.text)
	c.text = c.text[count:]
	return count, nil
}

// sortedValues leaves out the order of values, which a new header changes, and that of
// readings, since a clear one may overtake one that waits.
func sortedValues(readings []sensing.Reading) string {
	return strings.Join(slices.Sorted(strings.Lines(listValues(readings))), "")
}

func TestReadingsComeBackTheSameHoweverTheyAreWrittenAndChunked(t *testing.T) {
	for seed := range *seeds {
		synctest.Test(t, func(t *testing.T) {
			d := newDialect(seed, false)
			text := d.write()
			sampled, _ := Output([]byte(text), Options{Zone: time.UTC}, time.Now())
			for kind, got := range map[string][]sensing.Reading{
				"file":        readingsOf(strings.NewReader(text), Options{}),
				"pipe":        readingsOf(&chunked{dialect: d, text: text}, Options{}),
				"slow stream": readingsOf(&chunked{dialect: d, text: text, pauses: true}, Options{}),
				"command":     sampled,
			} {
				if len(got) != len(d.readings) || sortedValues(got) != sortedValues(d.readings) {
					t.Fatalf("seed %d, as a %s:\n%q\ngives:\n%swant:\n%s", seed, kind, text, sortedValues(got), sortedValues(d.readings))
				}
			}
		})
	}
}

// A power loss cuts a line anywhere, leaves filler, and the logger starts again after it.
func TestALineThatIsCutLosesOnlyItself(t *testing.T) {
	for seed := range *seeds {
		d := newDialect(seed, true)
		lines := strings.FieldsFunc(d.write(), func(char rune) bool { return char == '\r' || char == '\n' })
		last := lines[len(lines)-1]
		cut := last[:1+d.IntN(len(last)-1)] + strings.Repeat("\x00", 2+d.IntN(600))
		text := strings.Join(lines[:len(lines)-1], "\n") + "\n" + cut + last + "\n"
		if got := readingsOf(strings.NewReader(text), Options{}); listValues(got) != listValues(d.readings) {
			t.Fatalf("seed %d: %q gives:\n%s", seed, text, transcript(strings.NewReader(text), Options{}))
		}
	}
}

func TestWhatAReleaseReadCorrectlyIsReadTheSame(t *testing.T) {
	for _, commit := range release.Commits {
		program := filepath.Join(release.Programs(t, commit), "necorpiad")
		path := filepath.Join(t.TempDir(), "input")
		var correct uint64
		for seed := range *seeds {
			d := newDialect(seed, true)
			text := d.write()
			need.NoError(t, os.WriteFile(path, []byte(text), 0o600))
			want, err := exec.Command(program, "send", "--dry-run", "--file", path).Output()
			if err != nil || listValues(readingsOf(bytes.NewReader(want), Options{})) != listValues(d.readings) {
				continue
			}
			correct++
			if got := transcript(strings.NewReader(text), Options{}); got != string(want) {
				t.Fatalf("seed %d: %q gives:\n%sbut gave:\n%s", seed, text, got, want)
			}
		}
		t.Logf("%.7s read %d of %d inputs correctly", commit, correct, *seeds)
		if correct < *seeds*3/4 {
			t.Error("that is too few to compare")
		}
	}
}
