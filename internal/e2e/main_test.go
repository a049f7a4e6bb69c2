// Package e2e tests the built programs as their users run them.
package e2e

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/necorpia/necorpia/internal/control"
	"github.com/necorpia/necorpia/internal/medium"
	"github.com/necorpia/necorpia/internal/need"
	"github.com/necorpia/necorpia/internal/testbed"
	"github.com/necorpia/necorpia/internal/topology"
	"github.com/necorpia/necorpia/sensing"
)

var programs string

func TestMain(m *testing.M) {
	err := medium.Isolate(func(box medium.Sandbox) error {
		dir, err := os.MkdirTemp("", "necorpia-programs-")
		if err != nil {
			return err
		}
		defer os.RemoveAll(dir)
		programs = dir
		build := exec.CommandContext(box.Interrupted, "go", "build", "-buildvcs=false", "-race="+fmt.Sprint(racing()), "-o", dir, "../../cmd/...")
		if output, err := build.CombinedOutput(); err != nil {
			return fmt.Errorf("%w: %s", err, output)
		}
		if m.Run() != 0 {
			return errors.New("tests failed")
		}
		return nil
	})
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func racing() bool {
	info, _ := debug.ReadBuildInfo()
	return slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
}

// result is how a command ended.
type result struct {
	status         int
	stdout, stderr string
}

func capture(command *exec.Cmd, input string, run func() int) result {
	var stdout, stderr strings.Builder
	command.Stdin, command.Stdout, command.Stderr = strings.NewReader(input), &stdout, &stderr
	status := run()
	return result{status, stdout.String(), stderr.String()}
}

// run runs one of the programs outside any mesh.
func run(t *testing.T, input, program string, args ...string) result {
	command := exec.CommandContext(t.Context(), filepath.Join(programs, program), args...)
	return capture(command, input, func() int {
		_ = command.Run()
		return command.ProcessState.ExitCode()
	})
}

// expect checks the exit status, and that the output holds each of the texts.
func (r result) expect(t *testing.T, status int, texts ...string) result {
	t.Helper()
	missing := slices.ContainsFunc(texts, func(text string) bool { return !strings.Contains(r.stdout+r.stderr, text) })
	if r.status != status || missing {
		t.Fatalf("want status %d and %q, got %d and:\n%.2000s\n%.2000s", status, texts, r.status, r.stdout, r.stderr)
	}
	return r
}

// A mesh is a testbed whose node 0 is the sink.
type mesh struct {
	*testbed.Testbed
	t *testing.T
}

func newMesh(t *testing.T, links *topology.Links) mesh {
	t.Helper()
	return newMeshWith(t, links, func(*testbed.Config) {})
}

func newMeshWith(t *testing.T, links *topology.Links, change func(*testbed.Config)) mesh {
	t.Helper()
	c := testbed.Config{Links: links, Sinks: []int{0}, Seed: 1, Slot: time.Second, Dir: t.TempDir(), Programs: programs}
	change(&c)
	bed, err := testbed.New(c)
	need.NoError(t, err)
	t.Cleanup(func() {
		bed.Close()
		for node := range links.Names {
			if log := bed.Log(node); t.Failed() || strings.Contains(log, "DATA RACE") || strings.Contains(log, "panic") {
				t.Errorf("the log of node %d:\n%s", node, log[max(0, len(log)-3000):])
			}
		}
	})
	return mesh{bed, t}
}

func (m mesh) started() mesh {
	m.t.Helper()
	need.NoError(m.t, m.LaunchAll(m.t.Context()))
	return m
}

func (m mesh) needNamespaces() mesh {
	if m.NoNamespaces != nil {
		need.Skip(m.t, "needs user namespaces: "+m.NoNamespaces.Error())
	}
	return m
}

func (m mesh) start(node int) {
	m.t.Helper()
	need.NoError(m.t, errors.Join(m.Launch(node), m.AwaitStart(m.t.Context(), node)))
}

// in runs a command in a node.
func (m mesh) in(node int, input string, words ...string) result {
	command := m.Command(node, words...)
	return capture(command, input, func() int {
		process, err := m.Start(node, command)
		need.NoError(m.t, err)
		return process.Wait()
	})
}

// deliver sends a reading from a node and waits for its receipt.
func (m mesh) deliver(node int) {
	m.t.Helper()
	m.in(node, "", "necorpiad", "send", "--wait", "--timeout", need.Patience.String(), "temperature=21.5").expect(m.t, 0)
}

func (m mesh) node(node int) control.NodeStatus {
	m.t.Helper()
	status, err := m.NodeStatus(m.t.Context(), node)
	need.NoError(m.t, err)
	return status
}

func (m mesh) sink() control.SinkStatus {
	m.t.Helper()
	status, err := m.SinkStatus(m.t.Context(), 0)
	need.NoError(m.t, err)
	return status
}

func (m mesh) drain() {
	m.t.Helper()
	for node := 1; node < len(m.Links.Names); node++ {
		need.Eventually(m.t, m.Name(node)+" has all its receipts", func() bool { return m.node(node).Pending == 0 })
	}
}

func (m mesh) export(args ...string) (readings []sensing.Reading) {
	m.t.Helper()
	for line := range strings.Lines(m.in(0, "", append([]string{"necorpia-sink", "export", "--format", "jsonl"}, args...)...).expect(m.t, 0).stdout) {
		var r sensing.Reading
		need.NoError(m.t, json.Unmarshal([]byte(line), &r))
		readings = append(readings, r)
	}
	return readings
}

func numbered(first, count int) (readings []sensing.Reading) {
	for n := first; n < first+count; n++ {
		readings = append(readings, sensing.Reading{Values: []sensing.Field{{Name: "n", Value: float64(n)}}})
	}
	return readings
}
