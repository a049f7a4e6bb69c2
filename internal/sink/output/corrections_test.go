package output

import (
	"strings"
	"testing"
	"time"

	"github.com/necorpia/necorpia/internal/sink/store/storetest"
	"github.com/necorpia/necorpia/internal/test/need"
	server "github.com/necorpia/necorpia/internal/test/need/postgres"
)

// awaitRight waits until the table holds just the workload's first readings, unmarked and at their times.
func awaitRight(t *testing.T, db *server.Server, count int) {
	t.Helper()
	last := workload.Readings(count-1, 1)[0].Time
	need.Eventually(t, "the times are corrected", func() bool {
		var right int
		query := "SELECT count(*) FROM readings WHERE NOT time_uncertain AND time BETWEEN '" +
			workload.Start.Format(time.RFC3339Nano) + "' AND '" + last.Format(time.RFC3339Nano) + "'"
		return db.Query(query, &right) == nil && right == count && db.Count() == count
	})
}

func TestCorrectedTimesReachPostgresAfterAnOutage(t *testing.T) {
	t.Parallel()
	const count = 2*batchSize + 1
	db := server.New(t)
	s := storetest.Open(t)
	machine := storetest.Boot(t, s, storetest.Start, -48*time.Hour)
	machine.Receive(workload.Readings(0, count))
	o, stop := runPostgres(t, db, db.URL, s)
	caughtUp(t, o, s)
	var marked int
	need.NoError(t, db.Query("SELECT count(*) FROM readings WHERE time_uncertain", &marked))
	if marked != count {
		t.Errorf("%d rows are marked", marked)
	}
	stop()

	machine.Set(0)
	deleted, err := s.Expire(t.Context(), storetest.Start.AddDate(1, 0, 0), time.Hour, []string{o.Name})
	if deleted != 0 || err != nil {
		t.Errorf("retention deleted %d readings whose corrections had not gone out; %v", deleted, err)
	}
	runPostgres(t, db, db.URL, s)
	awaitRight(t, db, count)
}

func TestACorrectionMovesARowBetweenPartitionsOrAddsIt(t *testing.T) {
	t.Parallel()
	db := server.New(t)
	db.Exec(partitionedTable + `; CREATE TABLE february PARTITION OF readings
		FOR VALUES FROM ('2026-02-01Z') TO ('2026-02-27 12:01Z')`)
	s := storetest.Open(t)
	machine := storetest.Boot(t, s, storetest.Start, -48*time.Hour)
	machine.Receive(workload.Readings(0, 400))
	o, _ := runPostgres(t, db, db.URL, s)
	failsWith(t, o, s, "no partition")
	machine.Set(0)
	awaitRight(t, db, 400)
}

func TestAUserThatMayOnlyInsertGoesOnAndIsWarned(t *testing.T) {
	t.Parallel()
	db := server.New(t)
	empty := storetest.Open(t)
	creator, _ := runPostgres(t, db, db.URL, empty)
	caughtUp(t, creator, empty)
	db.Exec(`CREATE USER writer PASSWORD '` + server.Password + `'; GRANT INSERT ON readings TO writer`)
	s := storetest.Open(t)
	machine := storetest.Boot(t, s, storetest.Start, time.Hour)
	machine.Receive(workload.Readings(0, 10))
	o, _ := runPostgres(t, db, strings.Replace(db.URL, "sink@", "writer@", 1), s)
	caughtUp(t, o, s)

	machine.Set(0)
	machine.Receive(workload.Readings(10, 10))
	awaitRows(t, db, 20)
	need.Eventually(t, "the status warns", func() bool { return strings.Contains(o.Status(t.Context(), s).Warning, "UPDATE") })
	db.Exec(`GRANT SELECT, UPDATE ON readings TO writer`)
	awaitRight(t, db, 20)
	need.Eventually(t, "the warning ends", func() bool { return o.Status(t.Context(), s).Warning == "" })
}
