package ingest

import (
	"bytes"
	"cmp"
	"encoding/json"
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"testing/synctest"
	"time"
	_ "time/tzdata"

	"github.com/necorpia/necorpia/internal/test/need"
	"github.com/necorpia/necorpia/sensing"
)

var update = flag.Bool("update", false, "write each case's .golden file anew")

// A goldenCase is a file of testdata/cases. To add one, put the input there, with any
// Options as JSON in NAME.options, run "go test -run Golden -update", and check the
// NAME.golden that it writes.
type goldenCase struct {
	path    string
	input   []byte
	options Options
}

func goldenCases(t testing.TB) (cases []goldenCase) {
	paths, err := filepath.Glob("testdata/cases/*")
	need.NoError(t, err)
	for _, path := range paths {
		if filepath.Ext(path) == ".golden" || filepath.Ext(path) == ".options" {
			continue
		}
		c := goldenCase{path: path}
		c.input, err = os.ReadFile(path)
		need.NoError(t, err)
		text, err := os.ReadFile(path + ".options")
		if err == nil {
			var written struct {
				Options
				Zone string
			}
			need.NoError(t, json.Unmarshal(text, &written))
			c.options = written.Options
			c.options.Zone, err = ParseZone(written.Zone)
			need.NoError(t, err)
		}
		cases = append(cases, c)
	}
	if len(cases) == 0 {
		t.Fatal("there are no cases")
	}
	return cases
}

func eachCase(t *testing.T, test func(*testing.T, goldenCase)) {
	for _, c := range goldenCases(t) {
		t.Run(filepath.Base(c.path), func(t *testing.T) { test(t, c) })
	}
}

// outcome is the transcript, followed by the notes in sorted order.
func outcome(source io.Reader, options Options) string {
	var notes []string
	options.Note = func(note string) { notes = append(notes, "note: "+note+"\n") }
	text := transcript(source, options)
	slices.Sort(notes)
	return text + strings.Join(notes, "")
}

func readingsOf(source io.Reader, options Options) (readings []sensing.Reading) {
	_ = Read(source, options, func(record Record) error {
		if record.Err == nil {
			readings = append(readings, record.Reading)
		}
		return nil
	})
	return readings
}

func TestGolden(t *testing.T) {
	eachCase(t, func(t *testing.T, c goldenCase) {
		got := outcome(bytes.NewReader(c.input), c.options)
		if *update {
			need.NoError(t, os.WriteFile(c.path+".golden", []byte(got), 0o644))
		}
		want, err := os.ReadFile(c.path + ".golden")
		need.NoError(t, err)
		if got != string(want) {
			t.Errorf("got:\n%swant:\n%s", got, want)
		}
	})
}

func TestAPipeReadsAsAFileDoes(t *testing.T) {
	eachCase(t, func(t *testing.T, c goldenCase) {
		// The bubble's clock stands still, so a busy machine makes no pause.
		synctest.Test(t, func(t *testing.T) {
			want := transcript(bytes.NewReader(c.input), c.options)
			got := transcript(iotest.OneByteReader(bytes.NewReader(c.input)), c.options)
			if got != want {
				t.Errorf("got:\n%swant:\n%s", got, want)
			}
		})
	})
}

// A command joins lines of pairs into one reading, so values are compared one by one.
func TestACommandReadsAsAFileDoes(t *testing.T) {
	eachCase(t, func(t *testing.T, c goldenCase) {
		c.options.Zone = cmp.Or(c.options.Zone, time.UTC)
		sampled, _ := Output(c.input, c.options, time.Now())
		got := listValues(sampled)
		want := listValues(readingsOf(bytes.NewReader(c.input), c.options))
		if got != want {
			t.Errorf("got:\n%swant:\n%s", got, want)
		}
	})
}

func listValues(readings []sensing.Reading) string {
	var out strings.Builder
	for _, r := range readings {
		for _, field := range r.Values {
			fmt.Fprintf(&out, "%v %q %q %#v\n", r.Time.UTC(), r.Node, r.Sensor, field)
		}
	}
	return out.String()
}
