// Package testbed runs the real daemons as the nodes of a lossy mesh on one machine.
package testbed

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/necorpia/necorpia/internal/lab/medium"
	"github.com/necorpia/necorpia/internal/lab/sim"
	"github.com/necorpia/necorpia/internal/lab/topology"
	"github.com/necorpia/necorpia/internal/node/intake"
	"github.com/necorpia/necorpia/internal/node/nodestatus"
	"github.com/necorpia/necorpia/internal/sink/setup"
	"github.com/necorpia/necorpia/internal/sink/sinkstatus"
	"github.com/necorpia/necorpia/internal/sink/store"
	"github.com/necorpia/necorpia/internal/text/jsonvalue"
	"github.com/necorpia/necorpia/sensing"
	"github.com/necorpia/necorpia/wire"
)

// A daemon is asked every startPause whether it has started, for at most startPatience.
const (
	startPatience = time.Minute
	startPause    = 10 * time.Millisecond
)

// Config describes a testbed.
type Config struct {
	Links      *topology.Links
	Sinks      []int
	Seed       uint64
	Slot       time.Duration
	Forwarding wire.Forwarding
	// Dir is an empty folder for keys, configurations, state and logs.
	Dir string
	// Programs is the folder of necorpiad and necorpia-sink.
	Programs string
	// ProgramsOf gives some nodes another folder, such as that of an earlier release.
	ProgramsOf map[int]string
	// Loopback asks for the loopback medium even where namespaces work.
	Loopback bool
	// Unplaced keeps the layout's places from the nodes, and so out of their readings.
	Unplaced bool
	// SinkSections are added to each sink's configuration.
	SinkSections string
}

// A Testbed is a medium with a daemon in each node. Calls for different nodes
// may be concurrent.
type Testbed struct {
	Config
	*medium.Medium
	// NoNamespaces says why the loopback medium had to stand in, if it did.
	NoNamespaces error

	processes []*medium.Process
}

// FindPrograms returns the folder of the daemons: this program's own, or else one in PATH.
func FindPrograms() (string, error) {
	self, _ := os.Executable()
	for _, dir := range append([]string{filepath.Dir(self)}, filepath.SplitList(os.Getenv("PATH"))...) {
		_, nodeErr := exec.LookPath(filepath.Join(dir, "necorpiad"))
		if _, sinkErr := exec.LookPath(filepath.Join(dir, "necorpia-sink")); nodeErr == nil && sinkErr == nil {
			return filepath.Abs(dir)
		}
	}
	return "", errors.New("necorpiad and necorpia-sink are neither beside this program nor in PATH; install them too")
}

// New makes the medium, the keys and the configurations, and starts nothing.
func New(c Config) (t *Testbed, err error) {
	t = &Testbed{Config: c, processes: make([]*medium.Process, len(c.Links.Names))}
	if !c.Loopback {
		t.Medium, t.NoNamespaces = medium.New(c.Links, c.Seed)
	}
	t.Loopback = t.Medium == nil
	if t.Loopback {
		t.Medium, err = medium.NewLoopback(c.Links, c.Seed)
		if err != nil {
			return nil, err
		}
	}
	_, err = setup.Init(c.Dir, "mesh0")
	for i := 0; i < len(t.processes) && err == nil; i++ {
		err = t.Configure(i, "")
	}
	if err != nil {
		t.Medium.Close()
		return nil, err
	}
	return t, nil
}

// IsSink reports whether the node runs a sink.
func (t *Testbed) IsSink(node int) bool { return slices.Contains(t.Sinks, node) }

// Path returns one of a node's files: config.toml, log or state.
func (t *Testbed) Path(node int, name string) string {
	return filepath.Join(t.Dir, strconv.Itoa(node), name)
}

// Name returns what a node calls itself in readings.
func (t *Testbed) Name(node int) string { return "node-" + t.Links.Names[node] }

// Configure writes a node's configuration. extra follows its top-level keys.
func (t *Testbed) Configure(node int, extra string) error {
	text := fmt.Sprintf("interface = %q\nstate_dir = \"state\"\n", t.Interface(node))
	if !strings.Contains("\n"+extra, "\nkey_file") {
		text += "key_file = \"../network.key\"\n"
	}
	if t.IsSink(node) {
		text += "signing_key_file = \"../sink.key\"\n"
		text += fmt.Sprintf("slot = %q\nforwarding = %q\n%s\n", t.Slot, t.Forwarding, extra)
		text += t.SinkSections + "[http]\nlisten = \"127.0.0.1:0\"\n"
	} else {
		text += fmt.Sprintf("name = %s\n%s\n", jsonvalue.String(t.Name(node)), extra)
		if t.Links.Places != nil && !t.Unplaced && !strings.Contains(extra, "[position]") {
			p := sim.PositionOf(t.Links.Places[node])
			text += fmt.Sprintf("[position]\nlat = %.5f\nlon = %.5f\n", p.Lat, p.Lon)
		}
	}
	if err := os.MkdirAll(t.Path(node, ""), 0o700); err != nil {
		return err
	}
	return os.WriteFile(t.Path(node, "config.toml"), []byte(text), 0o600)
}

// Program returns the path of a node's daemon.
func (t *Testbed) Program(node int) string {
	if t.IsSink(node) {
		return filepath.Join(t.programsOf(node), "necorpia-sink")
	}
	return filepath.Join(t.programsOf(node), "necorpiad")
}

func (t *Testbed) programsOf(node int) string { return cmp.Or(t.ProgramsOf[node], t.Programs) }

// Process returns a node's daemon as last started.
func (t *Testbed) Process(node int) *medium.Process { return t.processes[node] }

// Processes returns the same as a list.
func (t *Testbed) Processes(node int) []*medium.Process { return t.processes[node : node+1] }

// Launch starts a node's daemon, and does not wait for it.
func (t *Testbed) Launch(node int) (err error) {
	t.processes[node], err = t.StartLogged(node, t.Path(node, "log"),
		t.Program(node), "run", "--config", t.Path(node, "config.toml"))
	return err
}

// LaunchAll starts every daemon, and waits until each answers.
func (t *Testbed) LaunchAll(ctx context.Context) error {
	for node := range t.processes {
		if err := t.Launch(node); err != nil {
			return err
		}
	}
	for node := range t.processes {
		if err := t.AwaitStart(ctx, node); err != nil {
			return err
		}
	}
	return nil
}

// AwaitStart waits until a node's daemon answers.
func (t *Testbed) AwaitStart(ctx context.Context, node int) error {
	for deadline := time.Now().Add(startPatience); ; time.Sleep(startPause) {
		var err error
		if t.IsSink(node) {
			_, err = t.SinkStatus(ctx, node)
		} else {
			_, err = t.NodeStatus(ctx, node)
		}
		switch {
		case err == nil || ctx.Err() != nil:
			return ctx.Err()
		case !t.processes[node].Running() || time.Now().After(deadline):
			return fmt.Errorf("%s did not start: %s", t.Name(node), strings.TrimSpace(t.Log(node)))
		}
	}
}

// Log returns what a node's daemons have logged.
func (t *Testbed) Log(node int) string {
	log, _ := os.ReadFile(t.Path(node, "log"))
	return string(log)
}

func (t *Testbed) socket(node int) string { return t.Path(node, "state/control.sock") }

// NodeStatus asks a node.
func (t *Testbed) NodeStatus(ctx context.Context, node int) (nodestatus.Report, error) {
	return nodestatus.Ask(ctx, t.socket(node))
}

// Rows returns how many rows the running nodes have sent, and how many of those were sums.
func (t *Testbed) Rows(ctx context.Context) (sent, mixed uint64) {
	for node := range t.processes {
		if t.IsSink(node) {
			continue
		}
		if status, err := t.NodeStatus(ctx, node); err == nil {
			sent += status.Counters.RowsSent
			mixed += status.Counters.RowsMixed
		}
	}
	return sent, mixed
}

// SinkStatus asks a sink.
func (t *Testbed) SinkStatus(ctx context.Context, node int) (sinkstatus.Report, error) {
	return sinkstatus.Ask(ctx, t.socket(node))
}

// Send hands readings to a node, and returns the ids of those that it accepted.
func (t *Testbed) Send(ctx context.Context, node int, readings ...sensing.Reading) (ids []sensing.ID, err error) {
	items := make([]intake.Item, len(readings))
	for i, r := range readings {
		items[i].Reading = r
	}
	var refusal error
	err = intake.Send(ctx, t.socket(node), false, slices.Values(items), func(result intake.Result) {
		if result.Outcome == intake.Accepted {
			ids = append(ids, result.ID)
		} else {
			refusal = errors.New(result.Reason)
		}
	})
	return ids, errors.Join(err, refusal)
}

// Stored returns what the sinks hold.
func (t *Testbed) Stored(ctx context.Context) (records []store.Record, err error) {
	for _, sink := range t.Sinks {
		database, err := store.OpenReadOnly(t.Path(sink, "state"))
		if err != nil {
			return nil, err
		}
		held, err := database.After(ctx, 0, 1<<30)
		records = append(records, held...)
		if errors.Join(err, database.Close()) != nil {
			return nil, err
		}
	}
	return records, nil
}

// Arrivals returns when each reading was first stored.
func (t *Testbed) Arrivals(ctx context.Context) (map[sensing.ID]time.Time, error) {
	records, err := t.Stored(ctx)
	arrivals := make(map[sensing.ID]time.Time, len(records))
	for _, r := range records {
		if earlier, known := arrivals[r.ID]; !known || r.Stored.Before(earlier) {
			arrivals[r.ID] = r.Stored
		}
	}
	return arrivals, err
}

// Command returns a command that finds the daemons, and the node's configuration.
func (t *Testbed) Command(node int, words ...string) *exec.Cmd {
	// The shell looks the program up in the new PATH.
	command := exec.Command("/bin/sh", append([]string{"-c", `exec "$@"`, "sh"}, words...)...)
	sink := t.Sinks[0]
	if t.IsSink(node) {
		sink = node
	}
	command.Env = append(os.Environ(), "PATH="+t.programsOf(node)+":"+os.Getenv("PATH"),
		"NECORPIA_CONFIG="+t.Path(node, "config.toml"), "NECORPIA_SINK_CONFIG="+t.Path(sink, "config.toml"))
	return command
}

// Close kills the daemons and removes the medium.
func (t *Testbed) Close() {
	for _, process := range t.processes {
		if process != nil {
			process.Kill()
		}
	}
	t.Medium.Close()
}
