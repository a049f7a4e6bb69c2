package e2e

import (
	"fmt"
	"testing"

	"github.com/necorpia/necorpia/internal/lab/testbed"
	"github.com/necorpia/necorpia/internal/lab/topology"
	"github.com/necorpia/necorpia/internal/test/need"
	"github.com/necorpia/necorpia/internal/test/need/postgres"
)

func TestResendFillsAnOutputWithTheSinkRunningOrNot(t *testing.T) {
	t.Parallel()
	db := postgres.New(t)
	m := newMeshWith(t, topology.Line(2, 0), func(c *testbed.Config) { c.Loopback = true })
	need.NoError(t, m.Configure(0, fmt.Sprintf("[postgres]\nurl = %q\npassword_file = %q", db.URL, db.PasswordFile)))
	m.in(0, "", "necorpia-sink", "resend", "postgres").expect(t, 1, "readings.db")
	_, err := m.started().Send(t.Context(), 1, numbered(0, 5)...)
	need.NoError(t, err)
	filled := func() bool { return db.Count() == 5 && m.sink().Outputs[0].Behind == 0 }
	need.Eventually(t, "the table is filled", filled)

	db.Exec("TRUNCATE readings")
	m.in(0, "", "necorpia-sink", "resend", "mqtt").expect(t, 1, "no output")
	m.in(0, "", "necorpia-sink", "resend", "postgres", "--from", "soon").expect(t, 1, "--from")
	m.in(0, "", "necorpia-sink", "resend", "postgres", "--from", "2999-01-01").expect(t, 0, "0 readings")
	m.in(0, "", "necorpia-sink", "resend", "postgres", "--from", "1h").expect(t, 0, "5 readings", "now")
	need.Eventually(t, "the running sink fills it again", filled)

	m.Process(0).Stop()
	db.Exec("TRUNCATE readings")
	m.in(0, "", "necorpia-sink", "resend", "postgres").expect(t, 0, "5 readings", "when the sink starts")
	m.start(0)
	need.Eventually(t, "the next sink fills it again", filled)
}
