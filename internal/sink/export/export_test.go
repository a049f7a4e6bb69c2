package export

import (
	"encoding/csv"
	"encoding/json"
	"reflect"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/necorpia/necorpia/internal/node/ingest"
	"github.com/necorpia/necorpia/internal/sink/store/storetest"
	"github.com/necorpia/necorpia/sensing"
)

func written(t *testing.T, format string, readings ...sensing.Reading) string {
	t.Helper()
	var out strings.Builder
	err := Write(&out, format, func(yield func(sensing.Reading, error) bool) {
		for i := 0; i < len(readings) && yield(readings[i], nil); i++ {
		}
	}, func(string, string) (bool, error) { return false, nil })
	if err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func plain() sensing.Reading {
	r := storetest.Reading(storetest.Start.Add(250*time.Millisecond), "shed", "bme280", "temperature", -23.6438, "door", true, "note", "ajar")
	r.Position = &sensing.Position{Lat: 48.71, Lon: 2.17}
	return storetest.Identified(r)
}

func TestEachFormat(t *testing.T) {
	r := plain()
	for format, want := range map[string]string{
		"csv":    "id,time,time_uncertain,node,sensor,lat,lon,temperature,door,note\nID,2026-03-01T12:00:00.25Z,false,shed,bme280,48.71,2.17,-23.6438,true,ajar\n",
		"jsonl":  `{"id":"ID","time":"2026-03-01T12:00:00.25Z","node":"shed","sensor":"bme280","values":{"temperature":-23.6438,"door":true,"note":"ajar"},"position":{"lat":48.71,"lon":2.17}}` + "\n",
		"influx": `bme280,node=shed temperature=-23.6438,door=true,note="ajar",lat=48.71,lon=2.17 1772366400250000000` + "\n",
		"senml": `[
{"n":"necorpia:shed/bme280/temperature","t":1772366400.25,"v":-23.6438},
{"n":"necorpia:shed/bme280/door","t":1772366400.25,"vb":true},
{"n":"necorpia:shed/bme280/note","t":1772366400.25,"vs":"ajar"},
{"n":"necorpia:shed/bme280","u":"lat","t":1772366400.25,"v":48.71},
{"n":"necorpia:shed/bme280","u":"lon","t":1772366400.25,"v":2.17}
]
`,
		"geojson": `{"type":"FeatureCollection","features":[
{"type":"Feature","id":"ID","geometry":{"type":"Point","coordinates":[2.17,48.71]},"properties":{"time":"2026-03-01T12:00:00.25Z","node":"shed","sensor":"bme280","values":{"temperature":-23.6438,"door":true,"note":"ajar"}}}
]}
`,
	} {
		if got := written(t, format, r); got != strings.Replace(want, "ID", r.ID.String(), 1) {
			t.Errorf("%s:\n%s", format, got)
		}
	}
	for _, format := range []string{"senml", "geojson"} {
		if empty := written(t, format); !json.Valid([]byte(empty)) {
			t.Errorf("no readings as %s: %s", format, empty)
		}
	}
}

func TestSendReadsBackWhatExportWrites(t *testing.T) {
	for _, format := range []string{"csv", "jsonl", "influx"} {
		want := plain()
		var got sensing.Reading
		err := ingest.Read(strings.NewReader(written(t, format, want)), ingest.Options{}, func(record ingest.Record) error {
			got = record.Reading
			return record.Err
		})
		if format == "influx" {
			got.ID = want.ID // as a tag, it would make a series of each reading
		}
		if got.Time = got.Time.UTC(); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: %+v, %v", format, got, err)
		}
	}
}

func TestTextStaysText(t *testing.T) {
	const text = storetest.Hostile
	hostile := storetest.Reading(storetest.Start, text, "#"+text, text, text, "time", 1.0, "x", "a;=1+1")
	for _, format := range []string{"csv", "jsonl", "influx", "senml", "geojson"} {
		if out := written(t, format, hostile); strings.ContainsAny(out, "\x00\x1b\u009b\r") {
			t.Errorf("%s passes on control characters: %q", format, out)
		}
	}
	table := written(t, "csv", hostile)
	if rows, err := csv.NewReader(strings.NewReader(table)).ReadAll(); err != nil || len(rows) != 2 || rows[0][8] != "values.time" || regexp.MustCompile(`(^|[,;])"*[=+@]`).MatchString(table) {
		t.Errorf("a spreadsheet would get %q, %v", table, err)
	}
	points := 0
	_ = ingest.Read(strings.NewReader(written(t, "influx", hostile)), ingest.Options{Format: ingest.Influx}, func(record ingest.Record) error {
		if points++; record.Err != nil || len(record.Reading.Values) != 3 {
			t.Errorf("line protocol gives %+v", record)
		}
		return nil
	})
	var pack []struct{ N, Vs string }
	_ = json.Unmarshal([]byte(written(t, "senml", hostile)), &pack)
	if points != 1 || pack[0].Vs != text || !regexp.MustCompile(`^[A-Za-z0-9][-A-Za-z0-9:./_]*$`).MatchString(pack[0].N) {
		t.Errorf("%d points; SenML: %+v", points, pack)
	}
}

func TestValuesNamedLikeOurOwnColumnsStayApart(t *testing.T) {
	r := storetest.Reading(storetest.Start, "", "s", "values.time", 1.0, "time", 2.0, "values.x", 3.0, "Node", 4.0)
	for format, want := range map[string]string{
		"csv":    ",lon,values.values.time,values.time,values.x,values.Node\n",
		"influx": "s values.values.time=1,values.time=2,values.x=3,values.Node=4 ",
	} {
		if got := written(t, format, r); !strings.Contains(got, want) {
			t.Errorf("%s:\n%s", format, got)
		}
	}
}
