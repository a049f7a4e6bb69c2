package sink

import (
	"testing"
	"time"

	"github.com/necorpia/necorpia/daemon/internal/daemontest"
	"github.com/necorpia/necorpia/daemon/internal/service"
	"github.com/necorpia/necorpia/internal/dating"
	"github.com/necorpia/necorpia/internal/sink/store"
	"github.com/necorpia/necorpia/internal/test/need"
)

// The lab measures latency by the time of arrival, so that must not be the time at which the clock was last read.
func TestAReadingArrivesAfterItIsMade(t *testing.T) {
	stale := dating.Observation{Uptime: service.Uptime() - time.Second, Wall: time.Now().Add(-time.Second), Synchronised: true}
	original := newObserver
	t.Cleanup(func() { newObserver = original })
	newObserver = func() func() dating.Observation { return func() dating.Observation { return stale } }

	d := newSink(t)
	d.Configure(daemontest.AnyPort)
	d.Start()
	made := time.Now().Truncate(time.Millisecond)
	disk, _ := startNode(t, d)
	awaitReceipt(t, disk)

	database, err := store.OpenReadOnly(d.Path("state"))
	need.NoError(t, err)
	defer database.Close()
	records, err := database.Recent(t.Context(), 1)
	need.NoError(t, err)
	if arrived := records[0].Stored; arrived.Before(made) {
		t.Errorf("a reading made at %v arrived at %v", made, arrived)
	}
}
