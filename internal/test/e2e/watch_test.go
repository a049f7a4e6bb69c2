package e2e

import (
	"bufio"
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/necorpia/necorpia/internal/lab/testbed"
	"github.com/necorpia/necorpia/internal/lab/topology"
	"github.com/necorpia/necorpia/internal/test/need"
	"github.com/necorpia/necorpia/internal/test/release"
)

func TestStatusWatchGradesASpotAmongReleasedNeighbours(t *testing.T) {
	t.Parallel()
	released := release.Programs(t, release.Commits[0])
	m := newMeshWith(t, topology.Line(3, 0), func(c *testbed.Config) {
		c.Slot = 10 * time.Second
		c.ProgramsOf = map[int]string{0: released, 1: released}
	})
	m.setForwarding(0, defaultMode)
	m.in(2, "", "necorpiad", "status", "--watch").expect(t, 1, "not running")
	m.started()
	run(t, "", "necorpiad", "status", "--watch", "--config", m.Path(1, "config.toml")).expect(t, 1, "another version")

	out, in, err := os.Pipe()
	need.NoError(t, err)
	defer out.Close()
	command := m.Command(2, "necorpiad", "status", "--watch")
	command.Stdout = in
	watcher, err := m.Start(2, command)
	need.NoError(t, err)
	in.Close()
	need.NoError(t, out.SetReadDeadline(time.Now().Add(need.Patience)))
	lines := bufio.NewScanner(out)
	await := func(grade, reason string) {
		t.Helper()
		for lines.Scan() {
			if line := lines.Text(); strings.Fields(line)[1] == grade && strings.Contains(line, reason) {
				return
			}
		}
		t.Fatalf("it never said %s, %s: %v", grade, reason, lines.Err())
	}

	await("good", "1 hop from a sink")
	links := topology.Line(3, 0).Delivery
	links[2][1] = 0 // it still hears, and is not heard
	m.SetDelivery(links)
	await("none", "no neighbour")
	links = topology.Line(3, 0).Delivery
	links[2][0], links[0][2] = 1, 1
	m.SetDelivery(links)
	m.Process(2).Kill()
	await("none", "not running")
	m.start(2)
	await("good", "answers")
	watcher.Signal(syscall.SIGINT)
	if status := watcher.Wait(); status != 0 {
		t.Errorf("Ctrl-C gives status %d", status)
	}
}
