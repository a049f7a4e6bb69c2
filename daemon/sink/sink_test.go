package sink

import (
	"context"
	"database/sql"
	"net/http"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/necorpia/necorpia/daemon/internal/daemontest"
	"github.com/necorpia/necorpia/daemon/internal/service"
	"github.com/necorpia/necorpia/internal/host/keyfile"
	"github.com/necorpia/necorpia/internal/node/spool"
	"github.com/necorpia/necorpia/internal/sink/sinkstatus"
	"github.com/necorpia/necorpia/internal/sink/store"
	"github.com/necorpia/necorpia/internal/test/need"
	"github.com/necorpia/necorpia/sensing"
	"github.com/necorpia/necorpia/sts"
	"github.com/necorpia/necorpia/wire"
)

const (
	databaseFile = "state/" + store.FileName
	broadcast    = "forwarding = \"broadcast\"\n"
	refusal      = "the disk is full"
)

func newSink(t *testing.T) *daemontest.Daemon {
	d := daemontest.New(t, Run, "signing_key_file = \"sink.key\"\nslot = \"1s\"")
	d.Configure(daemontest.AnyPort)
	return d
}

// startNode gives the sink a neighbour with one reading to send. The spool that
// it returns is empty once the reading has its receipt.
func startNode(t *testing.T, d *daemontest.Daemon) (*spool.Spool, sensing.ID) {
	disk, err := spool.Open(t.TempDir(), spool.Options{})
	need.NoError(t, err)
	t.Cleanup(func() { disk.Close() })
	node, err := sts.NewNode(sts.NodeConfig{Keys: []wire.Key{d.Key}, Spool: disk, Random: service.NewRandom()})
	need.NoError(t, err)
	reading := sensing.Reading{Node: "shed", Values: []sensing.Field{{Name: "temperature", Value: 21.5}}}
	entry, id, err := node.Stamp(service.Uptime(), time.Now(), reading)
	need.NoError(t, err)
	_, err = disk.Append([]sts.Entry{entry})
	need.NoError(t, err)
	need.Background(t, func(ctx context.Context) { d.Link.Drive(ctx, node) })
	return disk, id
}

func awaitReceipt(t *testing.T, disk *spool.Spool) {
	t.Helper()
	need.Eventually(t, "the node has its receipt", func() bool { return disk.Len() == 0 })
}

func status(t *testing.T, d *daemontest.Daemon) sinkstatus.Report {
	t.Helper()
	report, err := sinkstatus.Ask(t.Context(), d.Socket())
	need.NoError(t, err)
	return report
}

// refuseReadings makes the database fail each insert, until mend is called.
func refuseReadings(t *testing.T, d *daemontest.Daemon) (mend func()) {
	execute := func(statement string) {
		database, err := sql.Open("sqlite", "file:"+d.Path(databaseFile)+"?_busy_timeout=60000")
		need.NoError(t, err)
		defer func() { need.NoError(t, database.Close()) }()
		_, err = database.ExecContext(t.Context(), statement)
		need.NoError(t, err)
	}
	execute("CREATE TRIGGER refuse BEFORE INSERT ON readings BEGIN SELECT RAISE(ABORT, '" + refusal + "'); END")
	return func() { execute("DROP TRIGGER refuse") }
}

func awaitStoreError(t *testing.T, d *daemontest.Daemon) {
	t.Helper()
	need.Eventually(t, "the status shows the failure", func() bool {
		return strings.Contains(status(t, d).StoreError, refusal)
	})
}

func TestAStartedSinkStoresAndGivesReceipts(t *testing.T) {
	d := newSink(t)
	d.Start()
	disk, id := startNode(t, d)
	awaitReceipt(t, disk)
	report := status(t, d)
	if report.Readings != 1 {
		t.Errorf("%d readings are stored", report.Readings)
	}
	if _, body := daemontest.Get(t, report.HTTP, "/api/v1/readings"); !strings.Contains(body, id.String()) {
		t.Errorf("the API lacks %v: %s", id, body)
	}
}

func TestReloadChangesForwardingAndKeys(t *testing.T) {
	d := newSink(t)
	d.Start()
	fingerprint := d.ReplaceKey()
	d.Reload(broadcast+daemontest.AnyPort, "reloaded")
	if report := status(t, d); report.Forwarding != "broadcast" || !slices.Contains(report.Keys, fingerprint) {
		t.Errorf("forwarding is %s, with the keys %v", report.Forwarding, report.Keys)
	}
	disk, _ := startNode(t, d)
	awaitReceipt(t, disk) // so the new key is in use
}

func TestABadReloadChangesNothing(t *testing.T) {
	d := newSink(t)
	d.Start()
	before := status(t, d).Forwarding
	d.Reload(broadcast+"buffer_rows = 0\n"+daemontest.AnyPort, "the old one stays")
	d.Write("sink.key", keyfile.FormatSigning(keyfile.NewSigning()))
	d.Reload(broadcast+daemontest.AnyPort, "does not belong to")
	if forwarding := status(t, d).Forwarding; forwarding != before {
		t.Errorf("forwarding became %s", forwarding)
	}
	disk, _ := startNode(t, d)
	awaitReceipt(t, disk) // so the old key still signs
}

func TestReloadNamesWhatNeedsARestart(t *testing.T) {
	d := newSink(t)
	d.Start()
	address := status(t, d).HTTP
	d.Reload("retention = \"30d\"\n"+daemontest.Listen(""), "a change of http, retention needs a restart")
	if code, body := daemontest.Get(t, address, "/healthz"); code != http.StatusOK {
		t.Errorf("/healthz gives %d, %s", code, body)
	}
}

func TestAFailedStartNamesItsCauseAndHoldsNothing(t *testing.T) {
	newSink(t).CheckFailedStarts()
}

func TestAFileThatIsNoDatabaseStopsTheStartAndIsKept(t *testing.T) {
	d := newSink(t)
	notes := strings.Repeat("These are my notes.\n", 100)
	d.Write(databaseFile, []byte(notes))
	d.FailToStart("state_dir: database")
	if kept, err := os.ReadFile(d.Path(databaseFile)); err != nil || string(kept) != notes {
		t.Errorf("the file was changed: %v", err)
	}
}

func TestNoReceiptIsGivenUntilTheDatabaseTakesTheReading(t *testing.T) {
	d := newSink(t)
	d.Start()
	mend := refuseReadings(t, d)
	disk, _ := startNode(t, d)
	awaitStoreError(t, d)
	// Receipts ride on the header that opens a slot.
	slots := len(status(t, d).Slots)
	need.Eventually(t, "two more slots have opened", func() bool { return len(status(t, d).Slots) >= slots+2 })
	report := status(t, d)
	if report.Receipts != 0 || disk.Len() != 1 {
		t.Fatalf("the sink gave %d receipts, and the node holds %d readings", report.Receipts, disk.Len())
	}
	if code, _ := daemontest.Get(t, report.HTTP, "/healthz"); code != http.StatusServiceUnavailable {
		t.Errorf("/healthz gives %d", code)
	}

	mend()
	awaitReceipt(t, disk)
	if report := status(t, d); report.Readings != 1 || report.StoreError != "" {
		t.Errorf("%d readings are stored, and the error is %q", report.Readings, report.StoreError)
	}
}

func TestShutdownInTheMiddleOfACommitLosesNothing(t *testing.T) {
	d := newSink(t)
	stop := d.Start()
	address := status(t, d).HTTP
	mend := refuseReadings(t, d)
	disk, _ := startNode(t, d)
	awaitStoreError(t, d)
	stop()
	d.CheckStopped(address)

	mend()
	stop = d.Start()
	awaitReceipt(t, disk)
	stop()
	d.Start()
	if stored := status(t, d).Readings; stored != 1 {
		t.Errorf("%d readings are stored after two restarts", stored)
	}
}
