package export

import (
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/necorpia/necorpia/internal/series"
	"github.com/necorpia/necorpia/internal/sink/store"
	"github.com/necorpia/necorpia/internal/sink/store/storetest"
	"github.com/necorpia/necorpia/internal/test/need"
	"github.com/necorpia/necorpia/sensing"
)

func tagged(r sensing.Reading, keys ...string) sensing.Reading {
	series.Mark(&r, keys)
	return r
}

// cores returns what three cores give in 14 seconds.
func cores(sensor string, tags ...string) (readings []sensing.Reading) {
	for n := range 42 {
		at := storetest.Start.Add(time.Duration(n/3) * time.Second)
		r := storetest.Reading(at, "shed", sensor, "cpu", fmt.Sprint("cpu", n%3), "host", "pi", "usage_idle", float64(n))
		readings = append(readings, tagged(r, tags...))
	}
	return readings
}

func mixed() (readings []sensing.Reading) {
	for n, value := range []any{"error", 21.5, true, int64(1 << 60)} {
		at := storetest.Start.Add(time.Duration(n) * time.Second)
		readings = append(readings, storetest.Reading(at, "shed", "mixed", "x", value, "x_text", 1.0))
	}
	return readings
}

func TestLineProtocolKeepsSeriesAndTypesApart(t *testing.T) {
	want := `cpu,cpu=cpu0,host=pi,node=shed usage_idle=0 1772366400000000000
cpu,cpu=cpu1,host=pi,node=shed usage_idle=1 1772366400000000000
old,node=shed cpu="cpu0",host="pi",usage_idle=0 1772366400000000000
old,node=shed cpu="cpu1",host="pi",usage_idle=1 1772366400000000001
mixed,node=shed x_text_text="error",x_text=1 1772366400000000000
mixed,node=shed x=21.5,x_text=1 1772366401000000000
mixed,node=shed x_boolean=true,x_text=1 1772366402000000000
mixed,node=shed x_integer=1152921504606846976i,x_text=1 1772366403000000000
`
	readings := append(cores("cpu", "cpu", "host")[:2], cores("old")[:2]...)
	if got := written(t, "influx", append(readings, mixed()...)...); got != want {
		t.Errorf("got:\n%s", got)
	}
}

// parts exports a database second by second. Its sensors share the name "x".
func parts(t *testing.T) (exports []string) {
	second := func(n int) time.Time { return storetest.Start.Add(time.Duration(n) * time.Second) }
	s := storetest.Open(t,
		tagged(storetest.Reading(second(0), "shed", "probe", "bus", "a", "x", 21.5), "bus"),
		storetest.Reading(second(1), "barn", "probe", "x", "error"),
		storetest.Reading(second(2), "shed", "door", "x", true),
		storetest.Reading(second(3), "shed", "door", "x", "stuck"),
		storetest.Reading(second(4), "shed", "probe2", "x", "fine"),
	)
	need.NoError(t, s.Summarize(t.Context()))
	history := func(sensor, name string) (bool, error) { return s.HasQuantity(t.Context(), sensor, name) }
	for n := range 5 {
		var out strings.Builder
		need.NoError(t, Write(&out, "influx", s.Scan(t.Context(), store.Filter{From: second(n), To: second(n + 1)}), history))
		exports = append(exports, out.String())
	}
	return exports
}

func TestTextYieldsItsNameToValuesOutsideTheExport(t *testing.T) {
	want := `probe,bus=a,node=shed x=21.5 1772366400000000000
probe,node=barn x_text="error" 1772366401000000000
door,node=shed x=true 1772366402000000000
door,node=shed x_text="stuck" 1772366403000000000
probe2,node=shed x="fine" 1772366404000000000
`
	if got := strings.Join(parts(t), ""); got != want {
		t.Errorf("got:\n%s", got)
	}
}

// influxDB starts a server with the database "farm", and returns what posts to it.
func influxDB(t *testing.T) (post func(path, body string) string) {
	dir := t.TempDir()
	address := "127.0.0.1:" + need.FreePort(t)
	settings := fmt.Sprintf("reporting-enabled = false\nreporting-disabled = true\nbind-address = %q\n"+
		"[meta]\ndir = '%[2]s/meta'\n[data]\ndir = '%[2]s/data'\nwal-dir = '%[2]s/wal'\n"+
		"[monitor]\nstore-enabled = false\n[http]\nbind-address = %q\n", "127.0.0.1:"+need.FreePort(t), dir, address)
	need.NoError(t, os.WriteFile(filepath.Join(dir, "conf"), []byte(settings), 0o600))
	need.Server(t, exec.Command(need.Tool(t, "influxd"), "run", "-config", filepath.Join(dir, "conf")))
	need.Eventually(t, "InfluxDB makes the database", func() bool {
		response, err := http.PostForm("http://"+address+"/query", url.Values{"q": {"CREATE DATABASE farm"}})
		if err != nil {
			return false
		}
		defer response.Body.Close()
		// The status comes before the query has run, and the body after it.
		answer, err := io.ReadAll(response.Body)
		return err == nil && response.StatusCode == http.StatusOK && !strings.Contains(string(answer), "error")
	})
	return func(path, body string) string {
		request, err := http.NewRequestWithContext(t.Context(), http.MethodPost, "http://"+address+path, strings.NewReader(body))
		need.NoError(t, err)
		request.Header.Set("Accept", "application/csv")
		response, err := http.DefaultClient.Do(request)
		need.NoError(t, err)
		defer response.Body.Close()
		answer, err := io.ReadAll(response.Body)
		if err != nil || response.StatusCode >= http.StatusMultipleChoices {
			t.Fatalf("%s: %s %v", response.Status, answer, err)
		}
		return string(answer)
	}
}

func TestInfluxDBKeepsEveryValueOfAnExport(t *testing.T) {
	post := influxDB(t)
	const text = storetest.Hostile
	odd := storetest.Reading(storetest.Start, text, "odd", text, text, "time", "t", "_field", "f", "empty", "", "x", 1.0)
	for range 2 { // loading twice changes nothing
		for _, readings := range [][]sensing.Reading{
			cores("cpu", "cpu", "host"),
			cores("old"),
			mixed(),
			{tagged(odd, text, "time", "_field", "empty")},
		} {
			post("/write?db=farm", written(t, "influx", readings...))
		}
	}
	for _, part := range parts(t) {
		post("/write?db=farm", part)
	}
	for query, want := range map[string]string{
		"SELECT count(usage_idle) FROM cpu GROUP BY cpu": "cpu,cpu=cpu0,0,14 cpu,cpu=cpu1,0,14 cpu,cpu=cpu2,0,14",
		"SELECT count(usage_idle) FROM old":              "old,,0,42",
		"SELECT count(*) FROM mixed":                     "mixed,,0,1,1,1,4,1",
		"SELECT count(*) FROM probe":                     "probe,,0,1,1",
		"SELECT count(x) FROM odd":                       "odd,,0,1",
	} {
		answer := post("/query?db=farm&q="+url.QueryEscape(query), "")
		if rows := strings.Fields(answer); len(rows) == 0 || strings.Join(rows[1:], " ") != want {
			t.Errorf("%s gives:\n%s", query, answer)
		}
	}
}
