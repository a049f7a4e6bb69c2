package e2e

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/necorpia/necorpia/internal/need"
	"github.com/necorpia/necorpia/internal/topology"
)

// testdata/v1 is an installation of the first release: keys, configurations, a
// database with one reading and a spool with another. It never changes.
func TestWhatTheFirstReleaseStoredStillOpens(t *testing.T) {
	t.Parallel()
	m := newMesh(t, topology.Line(2, 0))
	for node, program := range []string{"sink", "node"} {
		dir := m.Path(node, "")
		need.NoError(t, os.CopyFS(dir, os.DirFS("testdata/v1")))
		text, err := os.ReadFile(filepath.Join(dir, program+".toml"))
		need.NoError(t, err)
		// Only what ties it to a machine is changed.
		local := strings.NewReplacer("mesh0", m.Interface(node), ":8620", ":0", program+"-state", "state").Replace(string(text))
		need.NoError(t, os.WriteFile(m.Path(node, "config.toml"), []byte(local), 0o600))
		need.NoError(t, os.Rename(filepath.Join(dir, program+"-state"), m.Path(node, "state")))
	}
	m.started().drain()
	want, err := os.ReadFile("testdata/v1.jsonl")
	need.NoError(t, err)
	if got := m.in(0, "", "necorpia-sink", "export", "--format", "jsonl").stdout; got != string(want) {
		t.Errorf("the export is:\n%s", got)
	}
}
