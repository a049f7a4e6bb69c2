package e2e

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/necorpia/necorpia/internal/lab/topology"
	"github.com/necorpia/necorpia/internal/test/need"
)

const databaseFile = "state/readings.db"

// awaitUnhealthy waits until the sink's /healthz names a cause.
func (m mesh) awaitUnhealthy(cause string) {
	m.t.Helper()
	need.Eventually(m.t, "/healthz says "+cause, func() bool { return strings.Contains(m.get(0, m.sink().HTTP, "/healthz"), cause) })
}

// smallDisk gives a daemon a state folder on a file system of its own.
func (m mesh) smallDisk(node int, options string) (state string) {
	state = m.Path(node, "state")
	need.NoError(m.t, os.Mkdir(state, 0o700))
	if os.Getpid() != 1 || unix.Mount("tmpfs", state, "tmpfs", 0, options) != nil {
		need.Skip(m.t, "needs a mount namespace of its own")
	}
	m.t.Cleanup(func() { _ = unix.Unmount(state, unix.MNT_DETACH) })
	return state
}

func TestAReceiptMeansThatTheNextStartHasTheReading(t *testing.T) {
	t.Parallel()
	m := newMesh(t, topology.Line(2, 0)).started()
	database := m.Path(0, databaseFile)
	m.deliver(1)
	need.NoError(t, os.Remove(database+"-wal"))
	m.deliver(1)
	m.Process(0).Kill()
	m.start(0)
	if stored := m.sink().Readings; stored != 2 {
		t.Errorf("%d of 2 readings outlived the log", stored)
	}

	need.NoError(t, os.Remove(database))
	m.awaitUnhealthy("deleted, moved or replaced")
	accepted := m.sendNumbered(1, 0)
	need.Eventually(t, "the node tries again", func() bool { return m.node(1).Retries >= readingsPerNode })
	m.in(0, "", "necorpia-sink", "status").expect(t, 0, "FAILING", "restart the sink")
	m.Process(0).Kill()
	m.start(0)
	m.drain()
	expectStoredOnce(t, m.exportLines(0), accepted)
}

func TestABackupComesBackByRestoreAndNotByCopying(t *testing.T) {
	t.Parallel()
	m := newMesh(t, topology.Line(2, 0)).started()
	backup := filepath.Join(t.TempDir(), "backup.db")
	accepted := m.sendNumbered(1, 0)
	m.drain()
	m.in(0, "", "necorpia-sink", "backup", backup).expect(t, 0, "30 readings")
	m.in(0, "", "necorpia-sink", "restore", backup).expect(t, 1, "stop it first")

	// Only what follows this restart is in the log at the crash.
	_, err := m.Send(t.Context(), 1, numbered(100, 300)...)
	need.NoError(t, err)
	m.drain()
	m.Process(0).Stop()
	m.start(0)
	m.deliver(1)
	m.Process(0).Kill()
	content, err := os.ReadFile(backup)
	need.NoError(t, err)
	need.NoError(t, os.WriteFile(m.Path(0, databaseFile), content, 0o600))
	m.in(0, "", "necorpia-sink", "run").expect(t, 1, "is damaged", "necorpia-sink restore")
	m.in(0, "", "necorpia-sink", "export").expect(t, 1, "is damaged")

	m.in(0, "", "necorpia-sink", "restore", backup).expect(t, 0, "restored 30 readings", "replaced-")
	expectStoredOnce(t, m.exportLines(0), accepted)
	m.start(0)
	m.deliver(1)
}

// The kills are spread over the time that a start takes here.
func TestAStartThatIsKilledAnywhereLeavesNothingInTheWay(t *testing.T) {
	t.Parallel()
	const kills = 20
	for _, released := range []bool{false, true} {
		m := newMesh(t, topology.Line(2, 0))
		state := m.Path(0, "state")
		launch := func() {
			need.NoError(t, os.RemoveAll(state))
			if released {
				need.NoError(t, os.CopyFS(state, os.DirFS("testdata/v1/sink-state")))
			}
			need.NoError(t, m.Launch(0))
		}
		launch()
		began := time.Now()
		need.NoError(t, m.AwaitStart(t.Context(), 0))
		span := time.Since(began)
		want := m.exportLines(0)
		for kill := range time.Duration(kills) {
			m.Process(0).Kill()
			launch()
			time.Sleep(span * kill / kills)
			m.Process(0).Kill()
			m.start(0)
			if got := m.exportLines(0); got != want || released == (got == "") {
				t.Fatalf("after kill %d the export is %q, want %q", kill, got, want)
			}
		}
	}
}

func TestAFirstStartOnAFullDiskSucceedsOnceThereIsRoom(t *testing.T) {
	t.Parallel()
	const size, page = 1 << 20, 4096
	for _, free := range []int{0, page, 2 * page, 10 * page, 16 * page} {
		m := newMesh(t, topology.Line(2, 0))
		filler := filepath.Join(m.smallDisk(0, "size=1m"), "filler")
		need.NoError(t, os.WriteFile(filler, make([]byte, size-free), 0o600))
		m.in(0, "", "necorpia-sink", "run").expect(t, 1, "no space left")
		need.NoError(t, os.Remove(filler))
		m.start(0)
	}
}

func TestAReadOnlyDiskIsNamedAsSuch(t *testing.T) {
	t.Parallel()
	const cause = "is read-only"
	m := newMesh(t, topology.Line(2, 0))
	state := m.smallDisk(1, "size=1m")
	sinkState := m.smallDisk(0, "size=2m")
	need.NoError(t, unix.Mount("", sinkState, "", unix.MS_REMOUNT|unix.MS_RDONLY, ""))
	m.in(0, "", "necorpia-sink", "run").expect(t, 1, cause)
	need.NoError(t, unix.Mount("", sinkState, "", unix.MS_REMOUNT, ""))

	m.started().deliver(1)
	need.NoError(t, unix.Mount("", state, "", unix.MS_REMOUNT|unix.MS_RDONLY, ""))
	m.in(1, "", "necorpiad", "doctor").expect(t, 1, cause)
	m.in(1, "", "necorpiad", "status").expect(t, 0, "FAILING", cause)
	sent := m.in(1, "temperature=1\n", "necorpiad", "send", "--file", "-").expect(t, 1, cause)
	if strings.Contains(sent.stderr, "no room") {
		t.Errorf("send says: %s", sent.stderr)
	}

	need.NoError(t, unix.Mount("", state, "", unix.MS_REMOUNT, ""))
	m.in(1, "", "necorpiad", "doctor").expect(t, 0)
	m.deliver(1)

	m.Process(1).Stop()
	need.NoError(t, unix.Mount("", state, "", unix.MS_REMOUNT|unix.MS_RDONLY, ""))
	m.in(1, "", "necorpiad", "doctor").expect(t, 1, cause, "not running")
}
