package e2e

import (
	"bufio"
	"encoding/json"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/necorpia/necorpia/internal/lab/topology"
	"github.com/necorpia/necorpia/internal/lab/workload"
	"github.com/necorpia/necorpia/internal/test/need"
)

var listedCommand = regexp.MustCompile(`(?m)^  ([a-z][a-z-]*(?: [a-z][a-z-]*)?)  +[A-Z]`)

func TestEveryCommandHasHelpWithAnExample(t *testing.T) {
	t.Parallel()
	for _, program := range []string{"necorpiad", "necorpia-sink", "necorpia-lab"} {
		run(t, "", program, "--version").expect(t, 0, program+" ")
		run(t, "", program, "nonsense").expect(t, 2, "--help")
		commands := listedCommand.FindAllStringSubmatch(run(t, "", program, "--help").expect(t, 0, "Example").stdout, -1)
		if len(commands) < 5 {
			t.Errorf("%s lists only %q", program, commands)
		}
		for _, command := range commands {
			run(t, "", program, append(strings.Fields(command[1]), "--help")...).expect(t, 0, "Example")
		}
	}
}

func TestInitMakesAWorkingSetAndNeverOverwrites(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	node, sink := filepath.Join(dir, "node.toml"), filepath.Join(dir, "sink.toml")
	run(t, "", "necorpia-sink", "init", dir, "--interface", "absent0").expect(t, 0, "network.key", "sink.key")
	key := run(t, "", "necorpiad", "check", "--config", node).expect(t, 0, "ok").stdout
	run(t, "", "necorpia-sink", "init", dir).expect(t, 1, "never overwritten")
	run(t, "", "necorpia-sink", "check", "--config", sink).expect(t, 0, key[strings.LastIndex(key, " "):])
	run(t, "", "necorpiad", "run", "--config", sink).expect(t, 1, "only a sink has this")

	taken, err := net.Listen("tcp", "127.0.0.1:0")
	need.NoError(t, err)
	defer taken.Close()
	text, err := os.ReadFile(sink)
	need.NoError(t, err)
	need.NoError(t, os.WriteFile(sink, []byte(strings.Replace(string(text), "127.0.0.1:8620", taken.Addr().String(), 1)), 0o600))
	run(t, "", "necorpia-sink", "run", "--config", sink).expect(t, 1, "is taken by another program")
}

func TestNodeLinksNoDatabaseBrokerOrPage(t *testing.T) {
	t.Parallel()
	packages, err := exec.Command("go", "list", "-buildvcs=false", "-deps", "../../../cmd/necorpiad").Output()
	need.NoError(t, err)
	if found := regexp.MustCompile(`(?m)^.*(sql|paho|pgx|internal/sink/web).*$`).FindAll(packages, -1); found != nil {
		t.Errorf("necorpiad links %s", found)
	}
}

func TestDemoStoresEveryReadingOnEitherMedium(t *testing.T) {
	t.Parallel()
	run(t, "", "necorpia-lab", "demo", "--duration", "2s").expect(t, 0, "http://127.0.0.1:", "simulated readings", "stored", "airtime")
	run(t, "", "necorpia-lab", "demo", "--duration", "2s", "--loopback").expect(t, 0, "simulated readings")
}

func TestDemoShowsAFrostAndASilentNodeAndStillStoresEveryReading(t *testing.T) {
	t.Parallel()
	demo := exec.CommandContext(t.Context(), filepath.Join(programs, "necorpia-lab"), "demo", "--duration", "100s")
	stdout, err := demo.StdoutPipe()
	need.NoError(t, err)
	need.NoError(t, demo.Start())
	awaited := []string{"ALERT frost: temperature at Orchard", "ALERT gone: Pump house"}
	for lines := bufio.NewScanner(stdout); lines.Scan(); {
		t.Log(lines.Text())
		if len(awaited) == 0 {
			continue
		}
		awaited = slices.DeleteFunc(awaited, func(alert string) bool { return strings.Contains(lines.Text(), alert) })
		if len(awaited) == 0 {
			need.NoError(t, demo.Process.Signal(syscall.SIGINT))
		}
	}
	need.NoError(t, demo.Wait()) // It fails if a reading is missing.
	if len(awaited) > 0 {
		t.Errorf("the demo never showed %q", awaited)
	}
}

func TestTestbedRunsCommandsAndLeavesNothingBehind(t *testing.T) {
	t.Parallel()
	for _, signal := range []syscall.Signal{syscall.SIGINT, syscall.SIGKILL} {
		name, scratch := t.TempDir(), t.TempDir()
		name = name[max(0, len(name)-40):]
		lab := exec.CommandContext(t.Context(), filepath.Join(programs, "necorpia-lab"), "testbed", "--line", "3", "--name", name)
		lab.Env = append(os.Environ(), "TMPDIR="+scratch)
		stderr, err := lab.StderrPipe()
		need.NoError(t, err)
		need.NoError(t, lab.Start())
		for lines := bufio.NewScanner(stderr); lines.Scan() && !strings.Contains(lines.Text(), "are up"); {
			t.Log(lines.Text())
		}
		run(t, "a=1\n", "necorpia-lab", "exec", "--name", name, "2", "necorpiad", "send", "--wait", "--file", "-").expect(t, 0, "1 stored")
		run(t, "", "necorpia-lab", "exec", "--name", name, "0", "necorpia-sink", "export").expect(t, 0, "node-2")
		run(t, "", "necorpia-lab", "exec", "--name", name, "1", "sh", "-c", "exit 7").expect(t, 7)
		run(t, "", "necorpia-lab", "exec", "--name", name, "9", "true").expect(t, 1, "no node")

		need.NoError(t, lab.Process.Signal(signal))
		if err := lab.Wait(); signal == syscall.SIGINT {
			need.NoError(t, err)
		}
		need.Eventually(t, "its processes and files are gone", func() bool {
			files, _ := os.ReadDir(scratch)
			environments, _ := filepath.Glob("/proc/[0-9]*/environ")
			for _, path := range environments {
				if environment, _ := os.ReadFile(path); strings.Contains(string(environment), scratch) {
					return false
				}
			}
			return len(files) == 0
		})
	}
}

func TestLabPrintsTheFiguresThatScriptsRead(t *testing.T) {
	t.Parallel()
	links := filepath.Join(t.TempDir(), "links.csv")
	need.NoError(t, os.WriteFile(links, []byte("from,to,delivery\na,b,0.9\nb,a,0.9\n"), 0o600))
	run(t, "", "necorpia-lab", "sim", "--links", links, "--sink", "a", "--protocol", "guided", "--seed", "2", "--json").
		expect(t, 0, `"readings": 120`, `"delivered": 120`, "airtime_ms_per_reading", "ideal_tree_ms_per_reading", "latency_p99_s")
	run(t, "", "necorpia-lab", "sim", "--links", links, "--sink", "c").expect(t, 1, `no node "c"`)
	run(t, "", "necorpia-lab", "bench", "--sub", "50,50", "--g", "60", "--runs", "3", "--json").expect(t, 0, "decode_us", "plain_us")
	run(t, "", "necorpia-lab", "paper", "ranks", "--sub", "50,50", "--g", "40", "--runs", "100", "--json").expect(t, 0, `"deficiency"`)
}

func TestCompareRunsEachSystem(t *testing.T) {
	t.Parallel()
	need.Tool(t, "babeld")
	need.Tool(t, "mosquitto")
	newMesh(t, topology.Line(2, 0)).needNamespaces()
	var outcomes map[string]workload.Outcome
	out := run(t, "", "necorpia-lab", "compare", "--line", "3", "--loss", "0", "--slot", "1s", "--period", "1s", "--warmup", "1s", "--duration", "15s", "--json")
	need.NoError(t, json.Unmarshal([]byte(out.expect(t, 0).stdout), &outcomes))
	for _, system := range []string{"coded", "guided", "guided_immediate", "babeld_mqtt"} {
		if o := outcomes[system]; o.Sent < 2 || o.Stored != o.Sent || o.NodeMemory == 0 || (o.Unicast > 0) != (system == "babeld_mqtt") {
			t.Errorf("%s: %+v", system, o)
		}
	}
}
