package e2e

import (
	"cmp"
	"encoding/json"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/necorpia/necorpia/internal/lab/testbed"
	"github.com/necorpia/necorpia/internal/lab/topology"
	"github.com/necorpia/necorpia/internal/test/need"
	"github.com/necorpia/necorpia/internal/test/release"
	"github.com/necorpia/necorpia/sensing"
)

// defaultMode leaves forwarding out of a sink's configuration, so that each release picks its own default.
const defaultMode = ""

// The forwarding modes that a sink runs in a mixed mesh. Every release must know those of a released sink.
var (
	releasedSinkModes = []string{defaultMode}
	currentSinkModes  = []string{defaultMode, "guided", "guided-immediate"}
)

// readingsPerNode fills more than one datagram.
const readingsPerNode = 30

func TestReleasedProgramsWorkWithTodays(t *testing.T) {
	t.Parallel()
	for _, commit := range release.Commits {
		t.Run(commit[:7], func(t *testing.T) {
			t.Parallel()
			released := release.Programs(t, commit)
			t.Run("upgrade", func(t *testing.T) { testUpgrade(t, released) })
			t.Run("killed in the upgrade", func(t *testing.T) { testKilledUpgrade(t, released) })
			for _, mode := range releasedSinkModes {
				t.Run("released sink, "+cmp.Or(mode, "default"), func(t *testing.T) {
					testMixedMesh(t, released, released, mode)
				})
			}
			for _, mode := range currentSinkModes {
				t.Run("current sink, "+cmp.Or(mode, "default"), func(t *testing.T) {
					testMixedMesh(t, released, programs, mode)
				})
			}
		})
	}
}

// testMixedMesh runs a lossy line with the sink in its middle, so that each kind of node
// is next to the sink, and both above and below the other kind:
//
//	current - released - current - sink - released - current - released
func testMixedMesh(t *testing.T, released, sinkPrograms, mode string) {
	t.Parallel()
	const sink = 3
	nodes := []int{0, 1, 2, 4, 5, 6}
	m := newMeshWith(t, topology.Line(7, 0.1), func(c *testbed.Config) {
		c.Sinks = []int{sink}
		c.ProgramsOf = map[int]string{1: released, sink: sinkPrograms, 4: released, 6: released}
	})
	m.setForwarding(sink, mode)
	m.started()
	accepted := map[sensing.ID]float64{}
	for _, node := range nodes {
		maps.Copy(accepted, m.sendNumbered(node, node*readingsPerNode))
	}
	for _, node := range nodes {
		need.Eventually(t, m.Name(node)+" has all its receipts", func() bool { return m.node(node).Pending == 0 })
	}
	expectStoredOnce(t, m.exportLines(sink), accepted)
}

// testUpgrade has the released programs write keys, configurations, a database and a spool.
// Today's programs then take all of them over.
func testUpgrade(t *testing.T, released string) {
	t.Parallel()
	const sink, node = 0, 1
	m := newMeshWith(t, topology.Line(2, 0), func(c *testbed.Config) {
		c.ProgramsOf = map[int]string{sink: released, node: released}
	})
	written := t.TempDir()
	m.in(sink, "", "necorpia-sink", "init", written).expect(t, 0)
	run(t, "", "necorpia-sink", "check", "--config", filepath.Join(written, "sink.toml")).expect(t, 0, "ok")
	run(t, "", "necorpiad", "check", "--config", filepath.Join(written, "node.toml")).expect(t, 0, "ok")
	for _, key := range []string{"network.key", "sink.key"} {
		need.NoError(t, os.Rename(filepath.Join(written, key), filepath.Join(m.Dir, key)))
	}
	m.setForwarding(sink, defaultMode)

	accepted := m.started().sendNumbered(node, 0)
	m.drain()
	m.Process(sink).Kill() // the database is left with its write-ahead log
	storedBefore := m.exportLines(sink)
	maps.Copy(accepted, m.sendNumbered(node, readingsPerNode)) // these stay in the spool
	m.Process(node).Kill()

	clear(m.ProgramsOf)
	m.started().drain()
	storedAfter := m.exportLines(sink)
	expectStoredOnce(t, storedAfter, accepted)
	if !strings.HasPrefix(storedAfter, storedBefore) {
		t.Errorf("the released sink exported:\n%s\nand today's:\n%s", storedBefore, storedAfter)
	}
}

var forwardingLine = regexp.MustCompile(`(?m)^forwarding = .*$`)

// setForwarding rewrites the mode in a sink's configuration.
func (m mesh) setForwarding(sink int, mode string) {
	m.t.Helper()
	line := ""
	if mode != defaultMode {
		line = `forwarding = "` + mode + `"`
	}
	path := m.Path(sink, "config.toml")
	text, err := os.ReadFile(path)
	need.NoError(m.t, err)
	need.NoError(m.t, os.WriteFile(path, forwardingLine.ReplaceAllLiteral(text, []byte(line)), 0o600))
}

// sendNumbered has a node accept readings numbered from first, and returns the number of each.
func (m mesh) sendNumbered(node, first int) map[sensing.ID]float64 {
	m.t.Helper()
	ids, err := m.Send(m.t.Context(), node, numbered(first, readingsPerNode)...)
	need.NoError(m.t, err)
	numbers := map[sensing.ID]float64{}
	for i, id := range ids {
		numbers[id] = float64(first + i)
	}
	return numbers
}

// exportLines returns all that a sink holds, as its own program exports it.
func (m mesh) exportLines(sink int) string {
	m.t.Helper()
	return m.in(sink, "", "necorpia-sink", "export", "--format", "jsonl").expect(m.t, 0).stdout
}

func expectStoredOnce(t *testing.T, exported string, accepted map[sensing.ID]float64) {
	t.Helper()
	missing := maps.Clone(accepted)
	for line := range strings.Lines(exported) {
		var r sensing.Reading
		need.NoError(t, json.Unmarshal([]byte(line), &r))
		number, awaited := missing[r.ID]
		if !awaited || len(r.Values) != 1 || r.Values[0].Value != number {
			t.Errorf("stored twice, changed or invented: %s", line)
		}
		delete(missing, r.ID)
	}
	if len(missing) > 0 || len(accepted) == 0 {
		t.Errorf("%d of the %d accepted readings are not stored", len(missing), len(accepted))
	}
}
