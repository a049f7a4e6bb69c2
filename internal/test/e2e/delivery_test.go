package e2e

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/necorpia/necorpia/internal/lab/testbed"
	"github.com/necorpia/necorpia/internal/lab/topology"
	"github.com/necorpia/necorpia/internal/test/need"
	"github.com/necorpia/necorpia/sensing"
	"github.com/necorpia/necorpia/wire"
)

func TestReadingsCrossSixLossyHopsUnchanged(t *testing.T) {
	t.Parallel()
	m := newMesh(t, topology.Line(7, 0.2)).started()
	var input strings.Builder
	var want []string
	for i := range 457 {
		at := time.Date(2004, 2, 28, 15, 0, i, 301e6, time.UTC).Format(time.RFC3339Nano)
		line := fmt.Sprintf(`"time":%q,"node":"mote-%d","sensor":"","values":{"temperature":23.%d3,"door":%t,"note":"é %d"}}`, at, i%9, i, i%2 == 0, i)
		if i == 100 {
			line = strings.Replace(line, "é", strings.Repeat("long ", 1200), 1)
		}
		want = append(want, line)
		fmt.Fprintln(&input, "{"+line)
	}
	m.in(6, input.String(), "necorpiad", "send", "--wait", "--timeout", need.Patience.String(), "--file", "-").expect(t, 0, "457 readings accepted, 457 stored")

	m.Process(0).Stop() // export needs no running sink
	got := strings.Split(strings.TrimSpace(m.in(0, "", "necorpia-sink", "export", "--format", "jsonl").expect(t, 0).stdout), "\n")
	for i := range got {
		_, got[i], _ = strings.Cut(got[i], ",")
	}
	if !slices.Equal(got, want) {
		t.Errorf("%d readings came out, starting with %.200s", len(got), got[0])
	}
	if n := len(m.export("--node", "mote-1", "--from", "2004-02-28T15:01:00Z", "--to", "2004-02-28 15:02")); n != 7 {
		t.Errorf("the filters chose %d readings", n)
	}
}

func TestBroadcastMixesSourcesAndResolvesCollisions(t *testing.T) {
	t.Parallel()
	m := newMeshWith(t, topology.Grid(3, 2, 0.1), func(c *testbed.Config) { c.Forwarding = wire.Broadcast }).started()
	for node := 1; node < 6; node++ {
		_, err := m.Send(t.Context(), node, numbered(20*node, 20)...)
		need.NoError(t, err)
	}
	m.drain()
	if sink, relay := m.sink(), m.node(1); sink.Readings != 100 || sink.Collisions == 0 || relay.Counters.RowsMixed == 0 {
		t.Errorf("%d readings, %d collisions, %d rows mixed at a relay", sink.Readings, sink.Collisions, relay.Counters.RowsMixed)
	}
}

func TestSendKeepsGoodLinesAndNamesBadOnes(t *testing.T) {
	t.Parallel()
	m := newMesh(t, topology.Line(2, 0))
	m.in(1, "", "necorpiad", "send", "a=1").expect(t, 1, "not running")
	m.started()
	long := `{"text":"` + strings.Repeat("x", sensing.MaxPayload) + `"}`
	m.in(1, "{\"a\":1}\n{\"a\":\n{\"a\":3}\n"+long, "necorpiad", "send", "--file", "-").expect(t, 1, "line 2:", "line 4:", "the limit is 8192", "2 lines failed; 2 readings accepted")
	m.in(1, "", "necorpiad", "send", "temperature").expect(t, 1, "name=value")
	m.drain()
	if got := m.export(); len(got) != 2 || got[0].Node != "node-1" || got[0].Position == nil || time.Since(got[0].Time).Abs() > need.Patience {
		t.Errorf("stored: %+v", got)
	}
	m.in(1, "", "necorpiad", "status").expect(t, 0, "1 hop,", "neighbour")
	m.in(0, "", "necorpia-sink", "status", "--json").expect(t, 0, `"readings": 2`)
	m.in(1, "", "necorpiad", "doctor").expect(t, 0, "ok    sink")
	m.Process(1).Stop()
	m.in(1, "", "necorpiad", "doctor").expect(t, 1, "FAIL  daemon", "systemctl start")
}

func TestSensorsFollowTheSinksWishWithinTheirLimits(t *testing.T) {
	t.Parallel()
	m := newMesh(t, topology.Line(2, 0))
	need.NoError(t, m.Configure(0, "[sensing]\nperiod = \"1s\"\nsensors = [\"probe\", \"stuck\"]"))
	need.NoError(t, m.Configure(1, `
[http]
listen = "127.0.0.1:0"
[[sensor]]
name = "probe"
type = "command"
command = ["echo", "depth=1.5"]
period = "1h"
min_period = "2s"
[[sensor]]
name = "stuck"
type = "command"
shell = "sleep 100"
timeout = "100ms"
[[sensor]]
type = "host"`))
	m.started()
	need.Eventually(t, "the probe has been read thrice", func() bool { return len(m.export("--sensor", "probe")) >= 3 })
	sensors := m.node(1).Sensors
	if sensors[0].Period != 2 || !strings.Contains(sensors[1].Error, "no answer") || sensors[2].Period != 0 {
		t.Errorf("sensors: %+v", sensors)
	}
	if metrics := m.get(1, m.node(1).HTTP, "/metrics"); !strings.Contains(metrics, `necorpia_sensor_failures_total{sensor="stuck"}`) {
		t.Errorf("the node's metrics:\n%s", metrics)
	}
	m.in(1, "", "necorpiad", "doctor").expect(t, 1, "FAIL  sensor stuck")
}

func TestKeyIsRotatedWithoutStoppingTheMesh(t *testing.T) {
	t.Parallel()
	m := newMesh(t, topology.Line(3, 0)).started()
	m.in(0, "", "necorpia-sink", "next-key", m.Dir+"/next.key").expect(t, 0)
	reload := func(node int, extra, outcome string) {
		before := strings.Count(m.Log(node), outcome)
		need.NoError(t, m.Configure(node, extra))
		m.Process(node).Signal(syscall.SIGHUP)
		need.Eventually(t, "the log says "+outcome, func() bool { return strings.Count(m.Log(node), outcome) > before })
	}
	reload(1, "nonsense = 1", "the old one stays")
	old := m.node(2).Keys[0]
	for _, step := range []string{
		`accept_key_files = ["../next.key"]`,
		"key_file = \"../next.key\"\naccept_key_files = [\"../network.key\"]",
		`key_file = "../next.key"`,
	} {
		for node := range 3 {
			if reload(node, step, "reloaded"); node == 1 {
				m.deliver(2)
			}
		}
	}
	m.deliver(2)
	if s := m.node(1); len(s.Keys) != 1 || s.Keys[0] == old || s.Counters.WrongKey > 0 {
		t.Errorf("the keys are %v, and %d datagrams were refused", s.Keys, s.Counters.WrongKey)
	}
	for _, name := range []string{"network.key", "sink.key", "next.key"} {
		content, err := os.ReadFile(m.Dir + "/" + name)
		need.NoError(t, err)
		lines := strings.Fields(string(content))
		if secret := lines[len(lines)-1][:16]; strings.Contains(m.Log(0)+m.Log(1), secret) {
			t.Errorf("%s is in a log", name)
		}
	}
	for path, want := range map[string]os.FileMode{m.Dir + "/network.key": 0o600, m.Dir + "/sink.key": 0o600, m.Path(1, "state/control.sock"): 0o660} {
		if info, err := os.Stat(path); err != nil || info.Mode().Perm() != want {
			t.Errorf("%s: %v, %v", path, info.Mode(), err)
		}
	}
}
