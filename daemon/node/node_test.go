package node

import (
	"context"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/necorpia/necorpia/daemon/internal/daemontest"
	"github.com/necorpia/necorpia/daemon/internal/service"
	"github.com/necorpia/necorpia/internal/node/intake"
	"github.com/necorpia/necorpia/internal/node/nodestatus"
	"github.com/necorpia/necorpia/internal/test/need"
	"github.com/necorpia/necorpia/sensing"
	"github.com/necorpia/necorpia/sts"
	"github.com/necorpia/necorpia/wire"
)

const (
	shed  = "name = \"shed\"\n"
	barn  = "name = \"barn\"\n"
	probe = "[[sensor]]\ntype = \"command\"\nname = \"probe\"\nshell = \"echo depth=3\"\nperiod = \"100ms\"\n"
)

func newNode(t *testing.T, settings string) *daemontest.Daemon {
	d := daemontest.New(t, Run, "")
	d.Configure(settings)
	return d
}

// A memorySink is the protocol's sink, with a list in place of the database.
type memorySink struct {
	*sts.Sink
	mu       sync.Mutex
	readings []sensing.Reading
}

func startSink(t *testing.T, d *daemontest.Daemon) *memorySink {
	machine, err := sts.NewSink(sts.SinkConfig{
		Keys:       []wire.Key{d.Key},
		SigningKey: d.Signer,
		Slot:       wire.MinSlot,
		Random:     service.NewRandom(),
	})
	need.NoError(t, err)
	sink := &memorySink{Sink: machine}
	need.Background(t, func(ctx context.Context) { d.Link.Drive(ctx, sink) })
	return sink
}

func (s *memorySink) Due(now time.Duration) ([][]byte, time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, reading := range s.Take() {
		s.readings = append(s.readings, reading)
		s.Stored([]sensing.ID{reading.ID})
	}
	return s.Sink.Due(now, time.Now())
}

// find returns the stored reading with the id, or fails the test.
func (s *memorySink) find(t *testing.T, id sensing.ID) sensing.Reading {
	t.Helper()
	s.mu.Lock()
	defer s.mu.Unlock()
	i := slices.IndexFunc(s.readings, func(r sensing.Reading) bool { return r.ID == id })
	if i < 0 {
		t.Fatalf("the sink lacks the reading %v", id)
	}
	return s.readings[i]
}

func status(t *testing.T, d *daemontest.Daemon) nodestatus.Report {
	t.Helper()
	report, err := nodestatus.Ask(t.Context(), d.Socket())
	need.NoError(t, err)
	return report
}

// send hands the node one reading, and passes each of its results to report.
func send(t *testing.T, d *daemontest.Daemon, wait bool, report func(intake.Result)) error {
	ctx, cancel := context.WithTimeout(t.Context(), need.Patience)
	defer cancel()
	reading := sensing.Reading{Values: []sensing.Field{{Name: "temperature", Value: 21.5}}}
	return intake.Send(ctx, d.Socket(), wait, slices.Values([]intake.Item{{Reading: reading}}), report)
}

func TestAStartedNodeAnswersAndDelivers(t *testing.T) {
	d := newNode(t, shed+daemontest.AnyPort+"[position]\nlat = 48.5\nlon = 2.25\n")
	d.Start()
	report := status(t, d)
	if report.Name != "shed" || report.Pending != 0 {
		t.Errorf("the status is %+v", report)
	}
	if code, body := daemontest.Get(t, report.HTTP, "/healthz"); code != http.StatusOK {
		t.Errorf("/healthz gives %d, %s", code, body)
	}

	sink := startSink(t, d)
	var results []intake.Result
	need.NoError(t, send(t, d, true, func(r intake.Result) { results = append(results, r) }))
	if len(results) != 2 || results[0].Outcome != intake.Accepted || results[1].Outcome != intake.Stored {
		t.Fatalf("the results are %+v", results)
	}
	reading := sink.find(t, results[0].ID)
	if reading.Node != "shed" || reading.Position == nil || reading.Position.Lat != 48.5 {
		t.Errorf("the node did not add its name and position: %+v", reading)
	}
	if _, body := daemontest.Get(t, report.HTTP, "/metrics"); !strings.Contains(body, "\nnecorpia_receipts_total 1\n") {
		t.Errorf("/metrics does not count the receipt:\n%s", body)
	}
}

func TestReloadChangesNameKeysAndSensors(t *testing.T) {
	d := newNode(t, shed)
	d.Start()
	fingerprint := d.ReplaceKey()
	d.Reload(barn+probe, "reloaded")
	if report := status(t, d); report.Name != "barn" || !slices.Contains(report.Keys, fingerprint) {
		t.Errorf("the node is %s, with the keys %v", report.Name, report.Keys)
	}
	need.Eventually(t, "the new sensor's reading is in the spool", func() bool { return status(t, d).Pending > 0 })
	startSink(t, d)
	need.Eventually(t, "a sink with the new key gives a receipt", func() bool { return status(t, d).Receipts > 0 })
}

func TestABadReloadChangesNothing(t *testing.T) {
	d := newNode(t, shed)
	d.Start()
	d.Reload(barn+"port = 0\n", "the old one stays")
	d.Reload(barn+"accept_key_files = [\"absent.key\"]\n"+probe, "the old one stays")
	if report := status(t, d); report.Name != "shed" || len(report.Keys) != 1 || len(report.Sensors) != 0 {
		t.Errorf("the status is %+v", report)
	}
}

func TestReloadNamesWhatNeedsARestart(t *testing.T) {
	d := newNode(t, shed)
	d.Start()
	before := status(t, d).Spool.Capacity
	d.Reload(barn+"[spool]\nmax_size = \"1MiB\"\n", "a change of spool needs a restart")
	if report := status(t, d); report.Name != "barn" || report.Spool.Capacity != before {
		t.Errorf("the node is %s, with a spool of %d bytes", report.Name, report.Spool.Capacity)
	}
}

func TestAFailedStartNamesItsCauseAndHoldsNothing(t *testing.T) {
	newNode(t, "").CheckFailedStarts()
}

func TestASpoolThatCannotOpenStopsTheStart(t *testing.T) {
	d := newNode(t, "")
	d.Write("state/spool", []byte("a file in place of the folder"))
	d.FailToStart("state_dir: opening the spool")
}

func TestShutdownKeepsWhatWasAcceptedForTheNextStart(t *testing.T) {
	d := newNode(t, shed+daemontest.AnyPort)
	stop := d.Start()
	address := status(t, d).HTTP
	var accepted intake.Result
	err := send(t, d, true, func(r intake.Result) {
		accepted = r
		stop()
	})
	need.Error(t, err, "the node stopped")
	d.CheckStopped(address)

	d.Start()
	if pending := status(t, d).Pending; pending != 1 {
		t.Fatalf("%d readings are pending after the restart", pending)
	}
	sink := startSink(t, d)
	need.Eventually(t, "the reading has its receipt", func() bool { return status(t, d).Pending == 0 })
	sink.find(t, accepted.ID)
}
