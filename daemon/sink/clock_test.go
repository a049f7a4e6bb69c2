package sink

import (
	"io"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/necorpia/necorpia/daemon/internal/daemontest"
	"github.com/necorpia/necorpia/daemon/internal/service"
	"github.com/necorpia/necorpia/internal/dating"
	"github.com/necorpia/necorpia/internal/sink/store"
	"github.com/necorpia/necorpia/internal/test/need"
)

// wrongClock gives sinks a machine without a real-time clock, whose time is off by
// that much until NTP comes with the call of synchronise.
func wrongClock(t *testing.T, off time.Duration) (synchronise func()) {
	var synchronised atomic.Bool
	original := newObserver
	t.Cleanup(func() { newObserver = original })
	newObserver = func() func() dating.Observation {
		return func() dating.Observation {
			o := dating.Observation{Uptime: service.Uptime(), Wall: time.Now(), Synchronised: synchronised.Load()}
			if !o.Synchronised {
				o.Wall = o.Wall.Add(off)
			}
			return o
		}
	}
	return func() { synchronised.Store(true) }
}

func onlyRecord(t *testing.T, d *daemontest.Daemon) store.Record {
	t.Helper()
	database, err := store.OpenReadOnly(d.Path("state"))
	need.NoError(t, err)
	defer database.Close()
	records, err := database.Recent(t.Context(), 2)
	if err != nil || len(records) != 1 {
		t.Fatalf("%d readings are stored; %v", len(records), err)
	}
	return records[0]
}

func get(t *testing.T, d *daemontest.Daemon, path string) (code int, body string) {
	t.Helper()
	response, err := http.Get("http://" + status(t, d).HTTP + path)
	need.NoError(t, err)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	need.NoError(t, err)
	return response.StatusCode, string(text)
}

func TestASinkInDoubtSaysSoDeliversAndCorrectsAfterARestart(t *testing.T) {
	synchronise := wrongClock(t, -48*time.Hour)
	d := newSink(t)
	stop := d.Start()
	before := time.Now()
	disk, id := startNode(t, d)
	after := time.Now()
	awaitReceipt(t, disk)
	_, metrics := get(t, d, "/metrics")
	if !status(t, d).Clock.InDoubt || !strings.Contains(metrics, "clock_in_doubt 1") || !strings.Contains(d.Log(), "in doubt") {
		t.Errorf("the status has %+v, or the metrics or the log do not tell", status(t, d).Clock)
	}
	if r := onlyRecord(t, d); !r.Uncertain {
		t.Errorf("the time %v is not marked", r.Time)
	}

	stop()
	synchronise()
	d.Start()
	need.Eventually(t, "the mark is gone", func() bool { return !onlyRecord(t, d).Uncertain })
	const hops = 30 * time.Second // generous, since a busy machine delays datagrams
	r := onlyRecord(t, d)
	if r.ID != id || r.Time.Before(before.Add(-hops)) || r.Time.After(after.Add(hops)) || status(t, d).Clock.InDoubt {
		t.Errorf("reading %v of %v, want %v of %v; %+v", r.ID, r.Time, id, before, status(t, d).Clock)
	}
}

func TestTrustClockEndsTheDoubtAtAReload(t *testing.T) {
	wrongClock(t, 0)
	d := newSink(t)
	d.Start()
	disk, _ := startNode(t, d)
	awaitReceipt(t, disk)
	d.Reload("trust_clock = true\n"+daemontest.AnyPort, "the clock is unconfirmed")
	need.Eventually(t, "the mark is gone", func() bool { return !onlyRecord(t, d).Uncertain })
}
