package e2e

import (
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/necorpia/necorpia/internal/lab/testbed"
	"github.com/necorpia/necorpia/internal/lab/topology"
	"github.com/necorpia/necorpia/internal/sink/store"
	"github.com/necorpia/necorpia/internal/test/need"
)

// testKilledUpgrade kills today's sink at moments all through its first start on a
// released database. The store's own test cuts the migration's log at each frame.
func testKilledUpgrade(t *testing.T, released string) {
	t.Parallel()
	const (
		sink  = 0
		node  = 1
		kills = 12
	)
	m := newMeshWith(t, topology.Line(2, 0), func(c *testbed.Config) {
		c.ProgramsOf = map[int]string{sink: released, node: released}
	})
	m.setForwarding(sink, defaultMode)
	m.started().sendNumbered(node, 0)
	m.drain()
	m.Process(node).Kill()
	m.Process(sink).Kill() // the database is left with its write-ahead log
	want := m.exportLines(sink)
	state := m.Path(sink, "state")
	putBack := keepDatabase(t, state)
	clear(m.ProgramsOf)

	start := func() {
		need.NoError(t, m.Launch(sink))
		need.NoError(t, m.AwaitStart(t.Context(), sink))
	}
	began := time.Now()
	start()
	startTime := time.Since(began)
	m.Process(sink).Kill()
	for kill := range time.Duration(kills) {
		putBack()
		need.NoError(t, m.Launch(sink))
		time.Sleep(startTime * kill / kills)
		m.Process(sink).Kill()

		start()
		if got := m.exportLines(sink); got != want {
			t.Fatalf("after kill %d the export is:\n%s\nand was:\n%s", kill, got, want)
		}
		m.Process(sink).Kill()
	}

	// The node has been off since before the upgrade, and is still known.
	need.NoError(t, m.Configure(sink, "[[alert]]\nname = 'gone'\nsilent = '1s'\n"))
	start()
	need.Eventually(t, "the node is missed", func() bool {
		status, err := m.SinkStatus(t.Context(), sink)
		return err == nil && len(status.Alerts) == 1 && slices.Contains(status.SilentNodes, m.Name(node))
	})
}

// keepDatabase copies the files of a database, and returns what puts them back.
func keepDatabase(t *testing.T, stateDir string) (putBack func()) {
	paths, _ := filepath.Glob(filepath.Join(stateDir, store.FileName+"*"))
	files := make(map[string][]byte)
	for _, path := range paths {
		content, err := os.ReadFile(path)
		need.NoError(t, err)
		files[path] = content
	}
	return func() {
		for path, content := range files {
			need.NoError(t, os.WriteFile(path, content, 0o600))
		}
	}
}
