package monitor_test

import (
	"database/sql"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/necorpia/necorpia/internal/sink/monitor/monitortest"
	"github.com/necorpia/necorpia/internal/sink/roster"
	"github.com/necorpia/necorpia/internal/sink/sinkstatus"
	"github.com/necorpia/necorpia/internal/sink/store"
	"github.com/necorpia/necorpia/internal/sink/store/storetest"
	"github.com/necorpia/necorpia/internal/test/need"
	"github.com/necorpia/necorpia/sts"
)

// No test here runs the outbox, so each notice stays in it and can be counted.
const rules = `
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

func statusOf(t *testing.T, site *monitortest.Site) sinkstatus.Report {
	t.Helper()
	report, err := site.Status(t.Context())
	need.NoError(t, err)
	return report
}

func sense(t *testing.T, site *monitortest.Site, node string, temperature float64) {
	t.Helper()
	storetest.Insert(t, site.Database, storetest.Reading(site.Pulse.Now, node, "air", "temperature", temperature))
}

// Opening a second monitor with no farewell from the first is what a kill leaves.
func TestAKillNeitherRepeatsNorLosesANotice(t *testing.T) {
	site := monitortest.Open(t, storetest.Open(t), time.Now(), rules)
	expect := func(firing, notices int) {
		t.Helper()
		site = monitortest.Open(t, site.Database, site.Pulse.Now.Add(time.Second), rules)
		if s := statusOf(t, site); len(s.Alerts) != firing || s.NoticesWaiting != notices {
			t.Fatalf("got %+v, want %d firing and %d notices", s.Site, firing, notices)
		}
	}
	sense(t, site, "a", 5)
	site.Pass(time.Second)
	sense(t, site, "a", -3) // the kill comes before the monitor has seen it
	expect(1, 1)
	sense(t, site, "a", -4)
	site.Pass(time.Second)
	expect(1, 1)
	sense(t, site, "a", 5)
	site.Pass(time.Second)
	expect(0, 2)
	expect(0, 2)
}

func TestARelayThatDiesWithTheSinkIsStillListed(t *testing.T) {
	site := monitortest.Open(t, storetest.Open(t), time.Now(), "")
	site.Pass(time.Second, sts.NodeHealth{Name: "relay", ID: "bbbb", NextHop: monitortest.SinkID, Backlog: 7})
	site = monitortest.Open(t, site.Database, site.Pulse.Now.Add(time.Hour), "")
	s := statusOf(t, site)
	if len(s.Nodes) != 1 || s.Nodes[0].Backlog != 7 || s.Nodes[0].Age != 3600 || len(s.SilentNodes) != 1 {
		t.Errorf("got %+v and %+v", s.Nodes, s.Site)
	}
}

func TestAReportCountsOnlyWhenItComes(t *testing.T) {
	site := monitortest.Open(t, storetest.Open(t), time.Now(), "")
	site.Pass(time.Second, sts.NodeHealth{Name: "relay"})
	came := site.Pulse.Now
	site.Pass(time.Minute, sts.NodeHealth{Name: "relay", Age: 60})
	if heard := site.View().Find("relay").Heard; !heard.Equal(came) {
		t.Errorf("heard at %v, want %v", heard, came)
	}
}

func TestSettingTheClockSilencesNoNode(t *testing.T) {
	for _, step := range []time.Duration{48 * time.Hour, -48 * time.Hour} {
		site := monitortest.Open(t, storetest.Open(t), time.Now(), rules)
		sense(t, site, "a", 5)
		site.Pass(time.Second)
		site.Pulse.Now = site.Pulse.Now.Add(step)
		site.Pass(time.Minute)
		n := site.View().Find("a")
		if age := site.Pulse.Now.Round(0).Sub(n.Heard); n.State != roster.OK || age.Round(time.Second) != time.Minute {
			t.Errorf("after a step of %v it is %s, heard %v ago", step, n.State, age)
		}
	}
}

func TestTheNodesOfAReleasedDatabaseAreKnownAtOnce(t *testing.T) {
	dir := t.TempDir()
	need.NoError(t, os.CopyFS(dir, os.DirFS("../../test/e2e/testdata/v1/sink-state")))
	database := storetest.OpenIn(t, dir)
	need.NoError(t, database.Summarize(t.Context()))
	stored, err := database.After(t.Context(), 0, 1)
	need.NoError(t, err)
	site := monitortest.Open(t, database, stored[0].Stored.Add(time.Hour), rules)
	n := site.View().Find(stored[0].Node)
	if n == nil || !n.Heard.Equal(stored[0].Stored) || n.State != roster.Silent || len(n.Sensors) != 1 {
		t.Errorf("got %+v", n)
	}
	if s := statusOf(t, site); s.NoticesWaiting != 0 {
		t.Errorf("the upgrade raised %+v", s.Alerts)
	}
}

func TestNoticesGoOutWhenNothingCanBeSaved(t *testing.T) {
	dir := t.TempDir()
	site := monitortest.Open(t, storetest.OpenIn(t, dir), time.Now(), rules)
	db, err := sql.Open("sqlite", filepath.Join(dir, store.FileName))
	need.NoError(t, err)
	defer db.Close()
	_, err = db.ExecContext(t.Context(), `CREATE TRIGGER full BEFORE INSERT ON memos BEGIN SELECT RAISE(ABORT, 'full'); END`)
	need.NoError(t, err)
	sense(t, site, "a", -3)
	site.Pass(time.Second)
	if s := statusOf(t, site); s.NoticesWaiting != 1 {
		t.Fatalf("got %+v", s.Site)
	}

	_, err = db.ExecContext(t.Context(), `DROP TRIGGER full`)
	need.NoError(t, err)
	site.Pass(2 * time.Minute)
	site = monitortest.Open(t, site.Database, site.Pulse.Now, rules)
	if s := statusOf(t, site); s.NoticesWaiting != 1 || len(s.Alerts) != 1 {
		t.Errorf("once there was room, it saved %+v", s.Site)
	}
}
