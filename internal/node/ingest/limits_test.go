package ingest

import (
	"fmt"
	"io"
	"strings"
	"testing"
)

// endless repeats its text for good, and counts the bytes that it gave.
type endless struct {
	text  string
	given int
}

func (e *endless) Read(p []byte) (int, error) {
	for i := range p {
		p[i] = e.text[(e.given+i)%len(e.text)]
	}
	e.given += len(p)
	return len(p), nil
}

func TestEndlessInputIsRefusedOncePastItsLimit(t *testing.T) {
	for _, test := range []struct{ start, repeated, want string }{
		{"", "a=1 ", "longer than 65536 bytes"},
		{"a,b\n1,2\n", "1,", "longer than 65536 bytes"},
		{`{"a":`, "[", "nested more than 32 deep"},
		{`{"a":"`, "x", "longer than 1048576 bytes"},
		{"{\n", "\"a\": 1,\n", "longer than 1048576 bytes"},
		{"", "some prose\n", "cannot tell the format"},
		{"date,a\n", "01/02/2026," + strings.Repeat("x", 4000) + "\n", "--date-order"},
	} {
		// The limit makes a refusal that comes late a failure, and not a test that hangs.
		rest := io.LimitReader(&endless{text: test.repeated}, 2*maxHeld)
		source := io.MultiReader(strings.NewReader(test.start), rest, failAtEnd{t})
		err := Read(source, Options{}, func(record Record) error { return record.Err })
		if !strings.Contains(fmt.Sprint(err), test.want) {
			t.Errorf("%.30q: got %v, want %s", test.start+test.repeated, err, test.want)
		}
	}
}

type failAtEnd struct{ t *testing.T }

func (f failAtEnd) Read([]byte) (int, error) {
	f.t.Error("the input was read to its end")
	return 0, io.EOF
}

func numbered(count int, format, separator string) string {
	parts := make([]string, count)
	for i := range parts {
		parts[i] = fmt.Sprintf(format, i)
	}
	return strings.Join(parts, separator)
}

func TestWhatIsTooLargeLosesOnlyItself(t *testing.T) {
	const good = `{"node":"","sensor":"","values":{"a":1}}` + "\n"
	for input, want := range map[string]string{
		numbered(7000, "v%d=1", " ") + "\na=1\n":                                       "the limit is 8192",
		numbered(70000, "v%d=1", " ") + "\na=1\n":                                      "longer than 65536 bytes",
		`{"x":` + strings.Repeat("[", 50) + strings.Repeat("]", 50) + "}\n{\"a\":1}\n": "nested more than 32 deep",
		`{"x":[` + numbered(20000, "%d", ",") + "]}\n{\"a\":1}\n":                      "more than 8192 bytes",
		"a=2" + strings.Repeat("\x00", 4*maxLine) + "a=1\n":                            "cut short",
	} {
		refusal, rest, _ := strings.Cut(transcript(strings.NewReader(input), Options{}), "\n")
		if !strings.Contains(refusal, want) || rest != good {
			t.Errorf("%.30q: got %.200s, then %.200s", input, refusal, rest)
		}
	}
}

func TestLongInputOfSmallReadingsHasNoLimit(t *testing.T) {
	const count = 10_000
	for name, input := range map[string]string{
		"an array on one line": "[" + numbered(count, `{"température":%d}`, ",") + "]",
		"a long banner":        strings.Repeat("Starting up\n", 3*maxAhead) + numbered(count, "a=%d", "\n"),
		"a long comment":       strings.Repeat("# remark\n", 3*maxAhead) + "a,b\n" + numbered(count, "%d,1", "\n"),
		"a late date order":    "date,a\n" + numbered(count-1, "01/02/2026,%d", "\n") + "\n13/02/2026,1\n",
	} {
		for _, source := range []io.Reader{strings.NewReader(input), io.MultiReader(strings.NewReader(input))} {
			if got := len(readingsOf(source, Options{})); got != count {
				t.Errorf("%s, from a %T: %d readings", name, source, got)
			}
		}
	}
}

// BenchmarkRead reads each shape at a usual size and at ten times that. Time and memory
// are linear if MB/s holds, and B/op grows tenfold.
func BenchmarkRead(b *testing.B) {
	const usualLines, usualWidth = 10_000, 700
	for _, shape := range []struct {
		name  string
		usual int
		write func(size int) string
	}{
		{"table", usualLines, func(n int) string { return "time,t,rh\n" + numbered(n, "2026-03-14 10:00:00,%d.5,44", "\n") }},
		{"late-date-order", usualLines, func(n int) string {
			return "time,t\n" + numbered(n, "01/02/2026 10:00,%d.5", "\n") + "\n13/02/2026 10:00,1\n"
		}},
		{"new-headers", usualLines, func(n int) string { return numbered(n/2, "time,t%d\n2026-03-14T10:00:00Z,1", "\n") }},
		{"open-quotes", usualLines, func(n int) string { return "a,b\n1,2\n" + numbered(n, `%d,"x`, "\n") }},
		{"json", usualLines, func(n int) string { return numbered(n, `{"time":"2026-03-14T10:00:00Z","a":{"t":%d.5}}`, "\n") }},
		{"json-array", usualLines, func(n int) string { return "[" + numbered(n, `{"t":%d.5,"rh":44}`, ",") + "]" }},
		{"influx", usualLines, func(n int) string { return numbered(n, "air,room=a t=%d.5 1773482400000000000", "\n") }},
		{"pairs", usualLines, func(n int) string { return numbered(n, "t=%d.5C rh=44", "\n") }},
		{"labels", usualLines, func(n int) string { return numbered(n, "Temp: %d.5 C, Hum: 44", "\n") }},
		{"wide-pairs", usualWidth, func(n int) string { return numbered(n, "v%d=1", " ") }},
		{"wide-labels", usualWidth, func(n int) string { return numbered(n, "v%d:1", ",") }},
		{"wide-json", usualWidth, func(n int) string { return "{" + numbered(n, `"v%d":1`, ",") + "}" }},
		{"wide-table", usualWidth, func(n int) string { return numbered(n, "v%d", ",") + "\n" + numbered(n, "%d", ",") }},
	} {
		for _, scale := range []int{1, 10} {
			input := shape.write(scale * shape.usual)
			for kind, wrap := range []func(io.Reader) io.Reader{
				func(file io.Reader) io.Reader { return file },
				func(file io.Reader) io.Reader { return io.MultiReader(file) },
			} {
				b.Run(fmt.Sprintf("%s/%s/x%d", shape.name, []string{"file", "pipe"}[kind], scale), func(b *testing.B) {
					b.SetBytes(int64(len(input)))
					b.ReportAllocs()
					for b.Loop() {
						if err := Read(wrap(strings.NewReader(input)), Options{}, func(Record) error { return nil }); err != nil {
							b.Fatal(err)
						}
					}
				})
			}
		}
	}
}
