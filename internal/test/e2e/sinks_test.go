package e2e

import (
	"errors"
	"fmt"
	"os"
	"testing"

	"github.com/necorpia/necorpia/internal/lab/testbed"
	"github.com/necorpia/necorpia/internal/lab/topology"
	"github.com/necorpia/necorpia/internal/test/need"
	"github.com/necorpia/necorpia/internal/test/need/postgres"
)

func TestPostgresHoldsOnceWhatAMovingNodeGaveTwoSinks(t *testing.T) {
	t.Parallel()
	db := postgres.New(t)
	// Node 1 stands between the sinks 0 and 2, and is in range of one at a time.
	near := func(sink int) [][]float64 {
		delivery := topology.Line(3, 1).Delivery
		delivery[1][sink], delivery[sink][1] = 1, 1
		return delivery
	}
	m := newMeshWith(t, topology.Line(3, 1), func(c *testbed.Config) { c.Sinks, c.Loopback = []int{0, 2}, true })
	for _, sink := range m.Sinks {
		need.NoError(t, m.Configure(sink, fmt.Sprintf("[postgres]\nurl = %q\npassword_file = %q", db.URL, db.PasswordFile)))
	}
	_, err := m.started().Send(t.Context(), 1, numbered(0, 8)...)
	need.NoError(t, err)
	spool, unreceipted := m.Path(1, "state/spool"), t.TempDir()
	need.NoError(t, os.CopyFS(unreceipted, os.DirFS(spool)))
	delivered := func() bool { return m.node(1).Pending == 0 }
	m.SetDelivery(near(0))
	need.Eventually(t, "the first sink has the readings", delivered)

	// The node moves on as if it had never heard the receipts.
	m.Process(1).Kill()
	need.NoError(t, errors.Join(os.RemoveAll(spool), os.CopyFS(spool, os.DirFS(unreceipted))))
	m.SetDelivery(near(2))
	m.start(1)
	m.deliver(1)
	need.Eventually(t, "the second sink has them too", delivered)
	need.Eventually(t, "both sinks have passed everything on", func() bool {
		second, err := m.SinkStatus(t.Context(), 2)
		return err == nil && second.Outputs[0].Behind == 0 && m.sink().Outputs[0].Behind == 0
	})
	if held, err := m.Stored(t.Context()); err != nil || len(held) != 17 || db.Count() != 9 {
		t.Errorf("the sinks hold %d readings, and PostgreSQL %d: %v", len(held), db.Count(), err)
	}
}
