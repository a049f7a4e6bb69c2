package e2e

import (
	"database/sql"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"testing"
	"time"

	"github.com/necorpia/necorpia/internal/dating"
	"github.com/necorpia/necorpia/internal/sink/alert"
	"github.com/necorpia/necorpia/internal/sink/monitor/monitortest"
	"github.com/necorpia/necorpia/internal/sink/store"
	"github.com/necorpia/necorpia/internal/sink/store/storetest"
	"github.com/necorpia/necorpia/internal/test/need"
	"github.com/necorpia/necorpia/sensing"
	"github.com/necorpia/necorpia/sts"
)

// testdata/v2/sink-state is a database of version 2. It never changes. Its sink saw this on 1 March 2026:
//
//	12:00  Its clock is two days behind. Reading 1 comes.
//	12:01  NTP sets the clock, and so corrects reading 1.
//	13:00  It boots again, now two hours behind. The node relay reports, for the last time.
//	13:20  Readings 2 to 5 come, each tied to the clock in another way. Reading 2 is a frost.
//
// It ran with version2Rules, and could deliver no notice.
const version2Rules = `
[[alert]]
name = "frost"
value = "temperature"
below = 1

[[alert]]
name = "gone"
silent = "15m"

[notify]
command = ["true"]
`

func onFirstOfMarch(hour, minute, second int) time.Time {
	return time.Date(2026, time.March, 1, hour, minute, second, 0, time.UTC)
}

func copyOfState(t *testing.T, fixture string) string {
	dir := t.TempDir()
	need.NoError(t, os.CopyFS(dir, os.DirFS(fixture)))
	return dir
}

func openVersion2(t *testing.T) *store.Store {
	return storetest.OpenIn(t, copyOfState(t, "testdata/v2/sink-state"))
}

func expectEqual[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s: got %+v, want %+v", what, got, want)
	}
}

func describeRecords(records []store.Record) (lines []string) {
	for _, r := range records {
		lines = append(lines, fmt.Sprintf("%d %s %s uncertain=%v %s/%s %v",
			r.Seq, r.ID, r.Time.Format(time.DateTime), r.Uncertain, r.Node, r.Sensor, r.Values))
	}
	return lines
}

func TestADatabaseOfVersion2KeepsItsReadingsAndCursors(t *testing.T) {
	t.Parallel()
	database := openVersion2(t)
	need.NoError(t, database.Check(t.Context()))
	records, err := database.After(t.Context(), 0, 10)
	need.NoError(t, err)
	want := []string{
		"1 00000000000000010ff2f4789c450606 2026-03-01 12:00:00 uncertain=false shed/air [{temperature 5}]",
		"2 00000000000000028d287fdf4b38c346 2026-03-01 11:20:00 uncertain=true barn/air [{temperature -3}]",
		"3 0000000000000003355cac5fa892b3f3 2026-03-01 11:20:00 uncertain=true well/air [{temperature 8}]",
		"4 0000000000000004fb16bb82b0bc0e74 2026-03-01 12:00:30 uncertain=false gate/air [{temperature 9}]",
		"5 000000000000000584de7b4c69b3673f 2026-03-01 11:20:00 uncertain=true shed/air [{temperature 7}]",
	}
	expectEqual(t, "readings", describeRecords(records), want)
	corrected, _, err := database.Corrections(t.Context(), 0, 10)
	need.NoError(t, err)
	expectEqual(t, "corrections", describeRecords(corrected), want[:1])

	const destination = "127.0.0.1/sensors readings"
	for output, want := range map[string]store.Cursor{
		"postgres":                          {Destination: destination, Seq: 3, Identity: "16384", Skipped: 1, LastSkipped: "reading 2: too long"},
		store.CorrectionsCursor("postgres"): {Destination: destination, Seq: 1},
	} {
		got, err := database.Cursor(t.Context(), output)
		need.NoError(t, err)
		expectEqual(t, output, got, want)
	}
}

func TestADatabaseOfVersion2KeepsItsClockAndIsStillCorrected(t *testing.T) {
	t.Parallel()
	const twoDays = 48 * time.Hour
	database := openVersion2(t)
	clock, err := database.SavedClock(t.Context())
	need.NoError(t, err)
	expectEqual(t, "clock", clock, dating.Clock{
		Run:      dating.Run{ID: 102, Doubt: dating.Doubted},
		Cause:    "neither NTP nor a real-time clock has set it since the machine started",
		Revision: 3,
		Latest:   onFirstOfMarch(12, 1, 0),
		Boot:     2,
		Zero:     onFirstOfMarch(10, 59, 0),
		Seen:     21 * time.Minute,
		Since:    time.Minute,
		From:     onFirstOfMarch(11, 0, 0),
		Earlier:  []dating.Run{{ID: 101, Shift: twoDays, Doubt: dating.Synchronised}},
		Wrong: []dating.Stretch{{
			From: onFirstOfMarch(12, 0, 0).Add(-twoDays),
			To:   onFirstOfMarch(12, 1, 0).Add(-twoDays),
			Step: twoDays,
		}},
		NewsUntil: onFirstOfMarch(11, 20, 0).AddDate(0, 0, 7),
	})

	ntp := dating.Observation{Boot: 2, Uptime: 22 * time.Minute, Wall: onFirstOfMarch(13, 21, 0), Synchronised: true}
	database.SetClock(clock.Observe(ntp))
	_, err = database.Correct(t.Context())
	need.NoError(t, err)
	records, err := database.After(t.Context(), 1, 10)
	need.NoError(t, err)
	// The ties were Disputed, Suspect, Independent and Following.
	expectEqual(t, "readings", describeRecords(records), []string{
		"2 00000000000000028d287fdf4b38c346 2026-03-01 13:20:00 uncertain=false barn/air [{temperature -3}]",
		"3 0000000000000003355cac5fa892b3f3 2026-03-01 11:20:00 uncertain=true well/air [{temperature 8}]",
		"4 0000000000000004fb16bb82b0bc0e74 2026-03-01 12:00:30 uncertain=false gate/air [{temperature 9}]",
		"5 000000000000000584de7b4c69b3673f 2026-03-01 13:20:00 uncertain=false shed/air [{temperature 7}]",
	})
}

func TestADatabaseOfVersion2KeepsItsNodesAndAlerts(t *testing.T) {
	t.Parallel()
	site := monitortest.Open(t, openVersion2(t), onFirstOfMarch(11, 22, 2), version2Rules)
	status, err := site.Status(t.Context())
	need.NoError(t, err)
	expectEqual(t, "alerts", status.Alerts, []alert.Notice{{
		Subject: alert.Subject{Alert: "frost", Kind: "threshold", Node: "barn", Sensor: "air", Quantity: "temperature"},
		State:   "firing",
		Value:   new(-3.0),
		Time:    onFirstOfMarch(11, 20, 2),
		Message: "frost: temperature at barn / air is -3, below 1",
	}, {
		Subject: alert.Subject{Alert: "gone", Kind: "silent_node", Node: "relay"},
		State:   "firing",
		Time:    onFirstOfMarch(11, 15, 1),
		Message: "gone: relay has not been heard for 15 min",
	}})
	// Those two wait, and two about shed's sensor, which fell silent and came back.
	expectEqual(t, "notices waiting", status.NoticesWaiting, 4)

	var names []string
	for _, node := range site.View().Nodes {
		names = append(names, node.Name)
	}
	if want := []string{"barn", "gate", "relay", "shed", "well"}; !reflect.DeepEqual(names, want) {
		t.Fatalf("the nodes are %q, want %q", names, want)
	}
	relay := site.View().Find("relay")
	expectEqual(t, "relay was heard", relay.Heard.UTC(), onFirstOfMarch(11, 0, 1))
	expectEqual(t, "relay is next to the sink", relay.Report.ViaSink, true)
	expectEqual(t, "relay's report", relay.Report.NodeHealth, sts.NodeHealth{
		Name:     "relay",
		ID:       "bbbb",
		NextHop:  monitortest.SinkID,
		Cost:     1.5,
		Hops:     1,
		Backlog:  7,
		Retries:  2,
		Faults:   3,
		Position: &sensing.Position{Lat: 48.72, Lon: 2.18},
	})
	shed := site.View().Find("shed")
	expectEqual(t, "shed's next hop", shed.Report.Via, "relay")
	expectEqual(t, "shed's position", shed.Position, &sensing.Position{Lat: 48.71, Lon: 2.17})
	expectEqual(t, "shed's latest readings", shed.Sensors[0].Values, map[string]int64{"temperature": 5})
}

// A step that is edited after its release never runs on the databases that users have.
func TestEveryFrozenDatabaseGetsTheSchemaOfANewOne(t *testing.T) {
	t.Parallel()
	want := schemaAfterOpening(t, t.TempDir())
	for _, fixture := range []string{"testdata/v1/sink-state", "testdata/v2/sink-state"} {
		expectEqual(t, fixture, schemaAfterOpening(t, copyOfState(t, fixture)), want)
	}
}

// schemaAfterOpening returns a line for each table, index and trigger, and for each table's columns.
func schemaAfterOpening(t *testing.T, stateDir string) (lines []string) {
	database, err := store.Open(stateDir)
	need.NoError(t, err)
	need.NoError(t, database.Close())
	db, err := sql.Open("sqlite", filepath.Join(stateDir, store.FileName))
	need.NoError(t, err)
	defer db.Close()
	rows, err := db.QueryContext(t.Context(), `SELECT concat_ws(' ', s.type, s.name, c.name, c.type, c."notnull", c.pk)
		FROM sqlite_schema s LEFT JOIN pragma_table_info(s.name) c ORDER BY s.name, c.cid`)
	need.NoError(t, err)
	defer rows.Close()
	for rows.Next() {
		var line string
		need.NoError(t, rows.Scan(&line))
		lines = append(lines, line)
	}
	need.NoError(t, rows.Err())
	return lines
}
