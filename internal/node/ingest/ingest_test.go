package ingest

import (
	"fmt"
	"io"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

// transcript returns a line for each reading or bad line, and then any error.
func transcript(source io.Reader, options Options) string {
	var out strings.Builder
	err := Read(source, options, func(record Record) error {
		if record.Err != nil {
			fmt.Fprintf(&out, "line %d: %v\n", record.Line, record.Err)
		} else {
			line, _ := record.Reading.MarshalJSON()
			fmt.Fprintf(&out, "%s\n", line)
		}
		return nil
	})
	if err != nil {
		fmt.Fprintln(&out, "error:", err)
	}
	return out.String()
}

const (
	cleanCSV = "time,node,temperature,note\n2026-03-14 12:00:00,café,21.5,ajar\n2026-03-15 13:30:00,shed,-3.25,shut\n"
	cleanOut = `{"time":"2026-03-14T12:00:00Z","node":"café","sensor":"","values":{"temperature":21.5,"note":"ajar"}}
{"time":"2026-03-15T13:30:00Z","node":"shed","sensor":"","values":{"temperature":-3.25,"note":"shut"}}
`
)

func TestFilesAsPeopleSaveThemGiveTheSameReadings(t *testing.T) {
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(cleanCSV)
	windows, _ := charmap.Windows1252.NewEncoder().String(cleanCSV)
	replace := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(cleanCSV) }
	for name, text := range map[string]string{
		"clean": cleanCSV, "mark": "\ufeff" + cleanCSV, "UTF-16": utf16, "Windows-1252": windows, "JSON lines": cleanOut,
		"CRLF":           replace("\n", "\r\n"),
		"tabs":           replace(",", "\t"),
		"decimal commas": replace(",", ";", ".", ","),
		"title":          "Greenhouse log\n\n" + cleanCSV,
		"empty rows":     replace("\n", ",,\n,,,,,\n\n"),
		"padded capital": replace("time,node,temperature,note", " Time , NODE,Temperature ,Note"),
		"day first":      replace("2026-03-14", "14/03/2026", "2026-03-15", "15/03/2026"),
		"month first":    replace("2026-03-14 12:00:00", "3/14/2026 12:00 PM", "2026-03-15 13:30:00", "3/15/2026 1:30 PM"),
		"two columns":    replace("time,", "date,time,", " 1", ",1"),
		"Unix time":      replace("2026-03-14 12:00:00", "1773489600", "2026-03-15 13:30:00", "1773581400000"),
		"zone":           replace(" 12:00:00", "T14:00:00+02:00"),
	} {
		for kind, source := range map[string]io.Reader{"file": strings.NewReader(text), "stream": io.MultiReader(strings.NewReader(text))} {
			if got := transcript(source, Options{}); got != cleanOut {
				t.Errorf("%s, as a %s:\n%s", name, kind, got)
			}
		}
	}
}

func TestOptionsSettleWhatInputLeavesOpen(t *testing.T) {
	const unsure = "date;t\n01/02/2026;-200,0\n03/02/2026;1,5\n"
	for _, c := range []struct {
		input   string
		options Options
		want    string
	}{
		{unsure, Options{}, "--date-order"},
		{unsure, Options{DateOrder: "dmy", Missing: []string{"-200"}, Zone: time.FixedZone("", 3600)}, `{"time":"2026-02-02T23:00:00Z","node":"","sensor":"","values":{"t":1.5}}`},
		{"a,when\n007,2026-01-02\n", Options{TimeColumns: []string{"none"}, TextColumns: []string{"a"}}, `"values":{"a":"007","when":"2026-01-02"}`},
		{"a,b\n1,2\n", Options{TimeColumns: []string{"c"}}, `no column is named "c"`},
		{"a=1 when=2026-01-02\n", Options{TimeColumns: []string{"when"}}, `{"time":"2026-01-02T00:00:00Z"`},
		{"a,b\n1,2\n3\n5,6\n", Options{}, "line 3: the row has 1 cells"},
		{"cpu,node=pi,core=0 load=0.5,n=3i,ok=t 1773489600000000000\n", Options{}, `{"time":"2026-03-14T12:00:00Z","node":"pi","sensor":"cpu","values":{"core":"0","load":0.5,"n":3,"ok":true,"tag_keys":"core"}}`},
		{"t=21.5 door=true note=\"wide open\"\n", Options{Sensor: "s"}, `"sensor":"s","values":{"t":21.5,"door":true,"note":"wide open"}`},
		{"{\"a\":23.6438}\n{\"a\":[1}\n", Options{}, "23.6438}}\nline 2: "},
		{"PK\x03\x04 and so on", Options{}, "save it as CSV"},
	} {
		if got := transcript(strings.NewReader(c.input), c.options); !strings.Contains(got, c.want) || strings.Contains(got, "-200") {
			t.Errorf("%q gives:\n%swant %s", c.input, got, c.want)
		}
	}
}

func TestAnIDIsNeverReadAsANumber(t *testing.T) {
	for _, id := range []string{"12345678901234567890123456789012", "1234567890123456789012345678e012", "1234567890123456e890123456789012"} {
		for _, input := range []string{"id,a\n" + id + ",1\n", "id=" + id + " a=1\n"} {
			if got := transcript(strings.NewReader(input), Options{}); got != `{"id":"`+id+`","node":"","sensor":"","values":{"a":1}}`+"\n" {
				t.Errorf("%q gives %s", input, got)
			}
		}
	}
}

func TestASecondNodeOrIDReplacesNothing(t *testing.T) {
	first, second := strings.Repeat("a", 32), strings.Repeat("b", 32)
	for input, want := range map[string]string{
		"m,node=pi node=\"n7\",a=1\n":              `"node":"pi","sensor":"m","values":{"node":"n7","a":1}`,
		"id=" + first + " ID=" + second + " a=1\n": `{"id":"` + first + `","node":"","sensor":"","values":{"ID":"` + second,
	} {
		if got := transcript(strings.NewReader(input), Options{}); !strings.Contains(got, want) {
			t.Errorf("%q gives %s", input, got)
		}
	}
}

func TestAssumptionsThatChangeAReadingAreNoted(t *testing.T) {
	for input, want := range map[string]string{
		"t=1 alarm=none\n":                       `"none" under "alarm" is read as no value`,
		"time,t,h\n2026-03-14T12:00:00Z,1,NaN\n": `"NaN" under "h" is read as no value`,
		"m a=1 1773489600\n":                     "not in nanoseconds",
		"m a=1 1773489600000000000\n":            "",
	} {
		var notes string
		transcript(strings.NewReader(input), Options{Note: func(note string) { notes += note }})
		if !strings.Contains(notes, want) || want == "" && notes != "" {
			t.Errorf("%q gives the notes %q, want %q", input, notes, want)
		}
	}
}
