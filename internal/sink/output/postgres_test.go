package output

import (
	"strings"
	"testing"
	"time"

	"github.com/necorpia/necorpia/internal/sink/sinkconfig"
	"github.com/necorpia/necorpia/internal/sink/store"
	"github.com/necorpia/necorpia/internal/sink/store/storetest"
	"github.com/necorpia/necorpia/internal/test/need"
	server "github.com/necorpia/necorpia/internal/test/need/postgres"
	"github.com/necorpia/necorpia/sensing"
)

const partitionedTable = `CREATE TABLE readings (id text, time timestamptz NOT NULL, time_uncertain boolean NOT NULL,
	node text NOT NULL, sensor text NOT NULL, fields jsonb NOT NULL, lat double precision, lon double precision,
	PRIMARY KEY (id, time)) PARTITION BY RANGE (time);
CREATE TABLE march PARTITION OF readings FOR VALUES FROM ('2026-03-01Z') TO ('2026-04-01Z')`

func runPostgres(t *testing.T, db *server.Server, url string, s *store.Store) (o *Output, stop func()) {
	o, err := newPostgres(sinkconfig.Postgres{URL: url, PasswordFile: db.PasswordFile, Table: "readings"})
	need.NoError(t, err)
	return o, start(t, o, s)
}

func awaitRows(t *testing.T, db *server.Server, want int) {
	t.Helper()
	need.Eventually(t, "the table has its rows", func() bool { return db.Count() == want })
}

func TestPostgresWorksThroughPgBouncerAcrossRestarts(t *testing.T) {
	t.Parallel()
	db := server.New(t)
	url := db.Bouncer()
	s := storetest.Open(t)
	for run := range 3 {
		placed := hostile()
		placed.Position = &sensing.Position{Lat: 48.7130001, Lon: -2.2}
		storetest.Insert(t, s, append(workload.Readings(10*run, 9), storetest.Identified(placed))...)
		o, stop := runPostgres(t, db, url, s)
		caughtUp(t, o, s)
		stop()
	}
	var placed int
	need.NoError(t, db.Query("SELECT count(*) FROM readings WHERE lat = 48.7130001 AND time = '2026-03-01 12:00Z'", &placed))
	if db.Count() != 30 || placed != 3 {
		t.Errorf("%d rows, %d with their place and time", db.Count(), placed)
	}
}

func TestAPartitionedTableHoldsEachReadingOnce(t *testing.T) {
	t.Parallel()
	db := server.New(t)
	db.Exec(partitionedTable)
	// Two sinks have settled the time of one reading differently.
	undated := storetest.Reading(storetest.Start, "shed", "", "x", 1.0)
	undated.Provisional = true
	undated = storetest.Identified(undated)
	undated.Provisional = false
	for range 2 {
		undated.Time = undated.Time.Add(time.Second)
		s := storetest.Open(t, append(workload.Readings(0, 100), undated)...)
		o, _ := runPostgres(t, db, db.URL, s)
		caughtUp(t, o, s)
	}
	if db.Count() != 101 {
		t.Errorf("%d rows", db.Count())
	}
}

func TestAStrayRowIsPassedButALatePartitionIsAwaited(t *testing.T) {
	t.Parallel()
	db := server.New(t)
	db.Exec(partitionedTable)
	stray := storetest.Reading(time.Unix(0, 0), "shed", "", "x", 1.0)
	s := storetest.Open(t, workload.Readings(0, 50)...)
	storetest.Insert(t, s, stray)
	storetest.Insert(t, s, workload.Readings(50, 50)...)
	o, _ := runPostgres(t, db, db.URL, s)
	caughtUp(t, o, s)
	if status := o.Status(t.Context(), s); db.Count() != 100 || !strings.Contains(status.LastSkipped, stray.ID.String()) {
		t.Errorf("%d rows: %+v", db.Count(), status)
	}

	april := storetest.Mesh{Nodes: 10, Start: storetest.Start.AddDate(0, 1, 0)}
	storetest.Insert(t, s, append(april.Readings(200, 20), workload.Readings(100, 1)...)...)
	failsWith(t, o, s, "no partition")
	db.Exec(`CREATE TABLE april PARTITION OF readings FOR VALUES FROM ('2026-04-01Z') TO ('2026-05-01Z')`)
	caughtUp(t, o, s)
	if status := o.Status(t.Context(), s); db.Count() != 121 || status.Skipped != 1 {
		t.Errorf("%d rows: %+v", db.Count(), status)
	}
}

func TestALostTableIsFilledAgainByEverySink(t *testing.T) {
	t.Parallel()
	db := server.New(t)
	first := storetest.Open(t, workload.Readings(0, 10)...)
	o, _ := runPostgres(t, db, db.URL, first)
	caughtUp(t, o, first)
	db.Exec(`CREATE USER writer PASSWORD '` + server.Password + `'; GRANT INSERT ON readings TO writer;
		ALTER DEFAULT PRIVILEGES GRANT INSERT ON TABLES TO writer`)
	second := storetest.Open(t, workload.Readings(10, 5)...)
	inserter, _ := runPostgres(t, db, strings.Replace(db.URL, "sink@", "writer@", 1), second)
	caughtUp(t, inserter, second)

	db.Exec("DROP TABLE readings")
	awaitRows(t, db, 15)
	// Rows that someone has deleted stay so, until they are asked for.
	db.Exec("TRUNCATE readings")
	_, err := o.Resend(t.Context(), first, time.Time{})
	need.NoError(t, err)
	awaitRows(t, db, 10)

	db.Crash()
	failsWith(t, o, first, "")
}
