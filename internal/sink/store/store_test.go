package store_test

import (
	"bytes"
	"database/sql"
	"errors"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/necorpia/necorpia/internal/sink/store"
	"github.com/necorpia/necorpia/internal/sink/store/storetest"
	"github.com/necorpia/necorpia/sensing"
)

var (
	start = storetest.Start
	mesh  = storetest.Mesh{Nodes: 10, Start: start}
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func scan(t testing.TB, s *store.Store, f store.Filter) (readings []sensing.Reading) {
	t.Helper()
	for r, err := range s.Scan(t.Context(), f) {
		if err != nil {
			t.Fatal(err)
		}
		readings = append(readings, r)
	}
	return readings
}

func wantExactly(t *testing.T, s *store.Store, want []sensing.Reading) {
	t.Helper()
	if got := scan(t, s, store.Filter{}); !reflect.DeepEqual(got, want) {
		t.Errorf("the store holds %d readings that differ from the %d wanted; the first:\n%v\n%v",
			len(got), len(want), got[:min(3, len(got))], want[:min(3, len(want))])
	}
	if count := must(s.Count(t.Context())); count != int64(len(want)) {
		t.Errorf("Count = %d, want %d", count, len(want))
	}
}

// queryFile asks the database in stateDir for one value, as any SQLite client could.
func queryFile(t *testing.T, stateDir, query string) (value string) {
	t.Helper()
	db := must(sql.Open("sqlite", filepath.Join(stateDir, store.FileName)))
	if err := errors.Join(db.QueryRowContext(t.Context(), query).Scan(&value), db.Close()); err != nil {
		t.Fatal(err)
	}
	return value
}

func TestValuesComeBackUnchanged(t *testing.T) {
	s := storetest.Open(t)
	value := rapid.OneOf(
		rapid.Float64().AsAny(), rapid.Bool().AsAny(), rapid.String().AsAny(),
		rapid.Int64Range(1<<53+1, math.MaxInt64).AsAny(), rapid.Int64Range(math.MinInt64, -1<<53-1).AsAny(),
		rapid.SampledFrom([]any{23.6438, math.Copysign(0, -1), float64(1 << 53), float64(1 << 62), 5e-324, "", "true", `a":1,"b`, storetest.Hostile}),
	)
	name := rapid.StringN(1, 20, 80)
	rapid.Check(t, func(rt *rapid.T) {
		r := sensing.Reading{
			Time:      time.UnixMilli(rapid.Int64Range(-1e13, 1e14).Draw(rt, "time")),
			Node:      rapid.OneOf(name, rapid.SampledFrom([]string{"", "007", storetest.Hostile})).Draw(rt, "node"),
			Sensor:    name.Draw(rt, "sensor"),
			Uncertain: rapid.Bool().Draw(rt, "uncertain"),
		}
		if rapid.Bool().Draw(rt, "placed") {
			r.Position = &sensing.Position{Lat: rapid.Float64Range(-90, 90).Draw(rt, "lat"), Lon: 0}
		}
		for _, name := range rapid.SliceOfNDistinct(name, 1, 8, rapid.ID).Draw(rt, "names") {
			r.Values = append(r.Values, sensing.Field{Name: name, Value: value.Draw(rt, "value")})
		}
		r = storetest.Identified(r)
		storetest.Insert(t, s, r)
		got := must(s.Recent(t.Context(), 1))[0].Reading
		if !reflect.DeepEqual(got, r) || !bytes.Equal(must(got.Encode()), must(r.Encode())) {
			rt.Fatalf("got %#v, want %#v", got, r)
		}
	})
}

func TestOtherClientsCanReadTheValues(t *testing.T) {
	dir := t.TempDir()
	storetest.Insert(t, storetest.OpenIn(t, dir), storetest.Reading(start, "shed", "", "note", "say \"hi\"\n", "temperature", 23.6438))
	if got := queryFile(t, dir, `SELECT (fields ->> 'note') || (fields ->> 'temperature') FROM readings`); got != "say \"hi\"\n23.6438" {
		t.Errorf("got %q", got)
	}
}

func TestEachReadingIsStoredOnce(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "odd ?name#%41")
	readings := mesh.Readings(0, 30)
	s := must(store.Open(dir))
	if fresh := storetest.Insert(t, s, slices.Concat(readings[10:20], readings[10:15])...); fresh != 10 {
		t.Errorf("a batch with repeats gave %d fresh readings, want 10", fresh)
	}
	if err := s.Close(); err != nil {
		t.Fatal(err)
	}
	s = storetest.OpenIn(t, dir)
	if fresh := storetest.Insert(t, s, readings...); fresh != 20 {
		t.Errorf("after a restart, got %d fresh readings, want 20", fresh)
	}
	wantExactly(t, s, readings)
}

func TestEqualReadingsWithDifferentIDsAreBothKept(t *testing.T) {
	s := storetest.Open(t)
	if fresh := storetest.Insert(t, s, storetest.Reading(start, "a", "", "x", 1.0), storetest.Reading(start, "a", "", "x", 1.0)); fresh != 2 {
		t.Errorf("got %d fresh readings, want 2", fresh)
	}
}

func provisional(at time.Time) sensing.Reading {
	return storetest.Identified(sensing.Reading{Time: at, Provisional: true, Values: []sensing.Field{{Name: "x", Value: 1.0}}})
}

func TestAProvisionalReadingIsStoredOnceWhateverItsTime(t *testing.T) {
	first := provisional(start)
	later, settled := first, first
	later.Time, later.Uncertain = start.Add(time.Second), true
	settled.Time, settled.Provisional = start.Add(-time.Hour), false
	for _, order := range [][]sensing.Reading{{first, later, settled}, {settled, later, first}} {
		s := storetest.Open(t)
		for _, r := range order {
			storetest.Insert(t, s, must(sensing.Decode(must(r.Encode()))))
		}
		want := order[0]
		want.Provisional = false
		wantExactly(t, s, []sensing.Reading{want})
	}
}

func TestFilters(t *testing.T) {
	readings := []sensing.Reading{
		storetest.Reading(start, "a", "air", "x", 0.0),
		storetest.Reading(start.Add(time.Second), "", "air", "x", 1.0),
		storetest.Reading(start.Add(2*time.Second), storetest.Hostile, "soil", "x", 2.0),
		storetest.Reading(start.Add(3*time.Second), "a", "soil", "x", 3.0),
	}
	s := storetest.Open(t, readings[3], readings[1], readings[0], readings[2])
	for name, test := range map[string]struct {
		filter store.Filter
		want   []float64
	}{
		"all":           {store.Filter{}, []float64{0, 1, 2, 3}},
		"half-open":     {store.Filter{From: readings[1].Time, To: readings[3].Time}, []float64{1, 2}},
		"microseconds":  {store.Filter{From: start.Add(time.Microsecond), To: readings[1].Time.Add(time.Microsecond)}, []float64{1}},
		"anonymous":     {store.Filter{Nodes: []string{""}}, []float64{1}},
		"two nodes":     {store.Filter{Nodes: []string{"a", storetest.Hostile}}, []float64{0, 2, 3}},
		"node + sensor": {store.Filter{Nodes: []string{"a"}, Sensors: []string{"soil"}}, []float64{3}},
		"injection":     {store.Filter{Nodes: []string{"' OR 1=1 --"}}, nil},
	} {
		var got []float64
		for _, r := range scan(t, s, test.filter) {
			got = append(got, r.Values[0].Value.(float64))
		}
		if !slices.Equal(got, test.want) {
			t.Errorf("%s: got %v, want %v", name, got, test.want)
		}
	}
}

func TestPagesNeitherSkipNorRepeatAmongEqualTimes(t *testing.T) {
	var readings []sensing.Reading
	for i := range 60 {
		readings = append(readings, storetest.Reading(start.Add(time.Duration(i/10)*time.Second), "ab"[i%2:][:1], "", "x", float64(i)))
	}
	s := storetest.Open(t, readings...)
	filter := store.Filter{From: start.Add(time.Second), To: start.Add(5 * time.Second)}
	for _, descending := range []bool{false, true} {
		var got []sensing.Reading
		q := store.Query{Filter: filter, Descending: descending, Limit: 7}
		for page := must(s.Page(t.Context(), q)); len(page) > 0; page = must(s.Page(t.Context(), q)) {
			for _, r := range page {
				got, q.After = append(got, r.Reading), new(r.Key())
			}
		}
		if descending {
			slices.Reverse(got)
		}
		if len(got) != 40 || !reflect.DeepEqual(got, scan(t, s, filter)) {
			t.Errorf("descending %v: the pages hold %d readings, want the 40 of a scan", descending, len(got))
		}
	}
}

func TestAScanLeavesOutLaterArrivals(t *testing.T) {
	dir := t.TempDir()
	writer := storetest.OpenIn(t, dir)
	storetest.Insert(t, writer, mesh.Readings(0, 2100)...)
	reader := must(store.OpenReadOnly(dir))
	defer func() { _ = reader.Close() }()
	count := 0
	for _, err := range reader.Scan(t.Context(), store.Filter{}) {
		if count++; err != nil {
			t.Fatal(err)
		} else if count == 1 {
			storetest.Insert(t, writer, mesh.Readings(2100, 5)...)
		}
	}
	if now := must(reader.Count(t.Context())); count != 2100 || now != 2105 {
		t.Errorf("scanned %d and then counted %d, want 2100 and 2105", count, now)
	}
	if _, err := reader.Insert(t.Context(), mesh.Readings(3000, 1)); err == nil {
		t.Error("a read-only store took a reading")
	}
}

func TestWhatIsNotOursIsRefusedUntouched(t *testing.T) {
	for name, test := range map[string]struct {
		make func(dir string)
		want string
	}{
		"foreign": {func(dir string) { queryFile(t, dir, "CREATE TABLE notes (text); SELECT 1") }, "another program"},
		"garbage": {func(dir string) {
			_ = os.WriteFile(filepath.Join(dir, store.FileName), bytes.Repeat([]byte("text"), 2000), 0o600)
		}, "not a database"},
	} {
		dir := t.TempDir()
		test.make(dir)
		path := filepath.Join(dir, store.FileName)
		before := must(os.ReadFile(path))
		for _, open := range []func(string) (*store.Store, error){store.Open, store.OpenReadOnly} {
			if _, err := open(dir); err == nil || !strings.Contains(err.Error(), test.want) || !strings.Contains(err.Error(), path) {
				t.Errorf("%s: got %v, want %q and the path", name, err, test.want)
			}
		}
		if !bytes.Equal(must(os.ReadFile(path)), before) {
			t.Errorf("%s: the file was changed", name)
		}
	}
}

func TestReadingCreatesNothing(t *testing.T) {
	dir := t.TempDir()
	if _, err := store.OpenReadOnly(dir); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("got %v, want fs.ErrNotExist", err)
	}
	if entries := must(os.ReadDir(dir)); len(entries) != 0 {
		t.Errorf("the folder now holds %v", entries)
	}
}

func TestRetentionAndSummaries(t *testing.T) {
	readings := storetest.Mesh{Nodes: 4, Start: storetest.Start}.Readings(0, 24_000) // 50 hours
	s, ctx := storetest.Open(t, readings...), t.Context()
	whole := store.Filter{From: storetest.Start, To: storetest.Start.Add(50 * time.Hour)}
	chart, err := s.Chart(ctx, "temperature", whole) // from the summaries
	latest, _ := s.Latest(ctx, 10)
	if err != nil || len(chart.Series) != 4 || len(latest) != 4 || latest[0].Seq <= 23_996 {
		t.Fatalf("%d series, %d latest, %v", len(chart.Series), len(latest), err)
	}
	least, charted := math.Inf(1), math.Inf(1)
	for _, r := range readings {
		if r.Node == chart.Series[0].Node {
			least = min(least, r.Values[0].Value.(float64))
		}
	}
	for _, point := range chart.Series[0].Points {
		charted = min(charted, point[2])
	}
	if charted != least {
		t.Errorf("the least value is %v, and the chart's %v", least, charted)
	}

	if deleted, _ := s.Expire(ctx, time.Now(), time.Hour, nil); deleted != 0 {
		t.Errorf("%d readings were deleted as soon as they had arrived", deleted)
	}
	later := time.Now().AddDate(10, 0, 0)
	if deleted, _ := s.Expire(ctx, later, time.Hour, []string{"new"}); deleted != 0 {
		t.Errorf("%d readings were deleted before an output had them", deleted)
	}
	if err := s.SetCursor(ctx, "new", store.Cursor{Seq: 100}); err != nil {
		t.Fatal(err)
	}
	if deleted, _ := s.Expire(ctx, later, time.Hour, []string{"new"}); deleted != 100 || storetest.Insert(t, s, readings[0]) != 0 {
		t.Errorf("%d readings were deleted, or a late duplicate came back", deleted)
	}
}

// A Pi without a clock starts in the past, and learns the time later.
func TestReadingsThatArrivedWithTheClockUnsetGetTheirFullTime(t *testing.T) {
	dir, now := t.TempDir(), time.Now().AddDate(10, 0, 0)
	s := storetest.OpenIn(t, dir)
	storetest.Insert(t, s, storetest.Reading(time.Unix(60, 0), "shed", "", "a", 1.0))
	queryFile(t, dir, `UPDATE readings SET stored = 60000 RETURNING seq`)
	for _, step := range []struct {
		after   time.Duration
		deleted int64
	}{{0, 0}, {59 * time.Minute, 0}, {61 * time.Minute, 1}} {
		if deleted, err := s.Expire(t.Context(), now.Add(step.after), time.Hour, nil); err != nil || deleted != step.deleted {
			t.Errorf("%v after the clock was set: %d deleted, %v", step.after, deleted, err)
		}
	}
}
