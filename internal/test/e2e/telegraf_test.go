package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/necorpia/necorpia/internal/lab/topology"
	"github.com/necorpia/necorpia/internal/test/need"
)

// telegrafSettings give each core's idle time to send, and to a file.
const telegrafSettings = `
[agent]
interval = "200ms"
flush_interval = "200ms"
omit_hostname = true

[[inputs.cpu]]
percpu = true
totalcpu = true
collect_cpu_time = true
fieldinclude = ["time_idle"]

[[outputs.execd]]
command = ["necorpiad", "send", "--file", "-"]
data_format = "influx"

[[outputs.file]]
files = [%q]
`

func TestTelegrafLosesNothingWhenItsNodeRestarts(t *testing.T) {
	t.Parallel()
	program := need.Tool(t, "telegraf")
	dir := t.TempDir()
	settings := filepath.Join(dir, "telegraf.conf")
	copied := filepath.Join(dir, "metrics")
	need.NoError(t, os.WriteFile(settings, fmt.Appendf(nil, telegrafSettings, copied), 0o600))
	measured := func() string {
		text, _ := os.ReadFile(copied) // absent until Telegraf has started
		return string(text)
	}
	awaitMore := func() {
		before := strings.Count(measured(), "cpu-total")
		need.Eventually(t, "Telegraf has measured again", func() bool { return strings.Count(measured(), "cpu-total") > before+3 })
	}

	m := newMesh(t, topology.Line(2, 0)).started()
	var log strings.Builder
	command := m.Command(1, program, "--config", settings)
	command.Stderr = &log
	telegraf, err := m.Start(1, command)
	need.NoError(t, err)
	t.Cleanup(telegraf.Kill)
	for _, end := range []func(){func() { m.Process(1).Stop() }, func() { m.Process(1).Kill() }} {
		awaitMore()
		end()
		awaitMore()
		m.start(1)
	}
	awaitMore()
	// Stop would signal send too. Telegraf's unit signals only Telegraf, which closes the pipe.
	need.NoError(t, command.Process.Signal(syscall.SIGTERM))
	telegraf.Wait()
	m.drain()

	if starts := strings.Count(log.String(), "Starting process"); starts != 1 {
		t.Errorf("Telegraf started send %d times:\n%s", starts, &log)
	}
	exported := m.in(0, "", "necorpia-sink", "export", "--format", "influx", "--sensor", "cpu")
	exported.expect(t, 0)
	got := coresAndTimes(exported.stdout)
	want := coresAndTimes(measured())
	if len(want) == 0 || !slices.Equal(got, want) {
		t.Errorf("Telegraf wrote %q, and the sink holds %q", want, got)
	}
}

var coreAndTime = regexp.MustCompile(`(?m)^cpu,cpu=([\w-]+)\S* time_idle=\S+ (\d+)$`)

// coresAndTimes returns the tag and the time of each line, sorted.
func coresAndTimes(lines string) (points []string) {
	for _, match := range coreAndTime.FindAllStringSubmatch(lines, -1) {
		points = append(points, match[1]+" "+match[2])
	}
	slices.Sort(points)
	return points
}
