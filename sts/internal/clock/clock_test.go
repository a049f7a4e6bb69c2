package clock_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/sensing"
	"github.com/necorpia/necorpia/sts/internal/clock"
	"github.com/necorpia/necorpia/sts/internal/ststest"
)

const (
	earlierBoot = 1
	thisBoot    = 2
)

var (
	// zero is the sink's time at uptime 0.
	zero = time.Date(2030, time.May, 1, 12, 0, 0, 0, time.UTC)
	// wrongWall is what a node without a battery takes the time to be.
	wrongWall = time.Date(2001, time.January, 1, 0, 0, 0, 0, time.UTC)
)

// A disk is the part of a spool that a clock uses.
type disk struct {
	waiting int
	anchors map[uint64]time.Time
	writes  int
}

func newDisk(waiting int) *disk { return &disk{waiting: waiting, anchors: map[uint64]time.Time{}} }

func (d *disk) Len() int { return d.waiting }

func (d *disk) Anchor(boot uint64) (time.Time, bool) {
	anchor, known := d.anchors[boot]
	return anchor, known
}

func (d *disk) SetAnchor(boot uint64, anchor time.Time) {
	d.anchors[boot] = anchor
	d.writes++
}

func syncAt(c *clock.Clock, now time.Duration) {
	c.Sync(now, &message.Header{Time: zero.Add(now)}, 0)
}

// encoded returns the id and the payload of a reading that is dated wrongWall.
func encoded(t *testing.T, provisional bool) (sensing.ID, []byte) {
	t.Helper()
	r := sensing.Reading{
		Time:        wrongWall,
		Provisional: provisional,
		Values:      []sensing.Field{{Name: "rain", Value: true}},
	}
	ststest.NoError(t, r.Identify(1))
	payload, err := r.Encode()
	ststest.NoError(t, err)
	return r.ID, payload
}

// settle returns what becomes of a provisional reading that was taken a minute into a boot.
func settle(t *testing.T, c *clock.Clock, boot uint64) sensing.Reading {
	t.Helper()
	idBefore, payload := encoded(t, true)
	id, payload, err := c.Settle(payload, boot, time.Minute)
	ststest.NoError(t, err)
	r, err := sensing.Decode(payload)
	ststest.NoError(t, err)
	ststest.Equal(t, "id returned", id, idBefore)
	ststest.Equal(t, "id in the payload", r.ID, idBefore)
	ststest.Equal(t, "provisional", r.Provisional, false)
	return r
}

func TestSyncIsNeededAtFirstAndAfterFifteenMinutes(t *testing.T) {
	c := clock.New(newDisk(0), thisBoot)
	ststest.Equal(t, "synced at first", c.Synced(), false)
	ststest.Equal(t, "needed at first", c.NeedsSync(0), true)
	syncAt(c, time.Minute)
	ststest.Equal(t, "needed after 15 minutes", c.NeedsSync(16*time.Minute), false)
	ststest.Equal(t, "needed just later", c.NeedsSync(16*time.Minute+1), true)
	ststest.Equal(t, "synced", c.Synced(), true)
}

func TestSyncedClockDatesWithTheSinksTime(t *testing.T) {
	c := clock.New(newDisk(0), thisBoot)
	syncAt(c, time.Minute)
	r := c.Date(time.Hour, wrongWall, sensing.Reading{})
	ststest.Equal(t, "time", r.Time, zero.Add(time.Hour))
	ststest.Equal(t, "provisional", r.Provisional, false)
}

func TestUnsyncedClockDatesProvisionally(t *testing.T) {
	r := clock.New(newDisk(0), thisBoot).Date(time.Hour, wrongWall, sensing.Reading{})
	ststest.Equal(t, "time", r.Time, wrongWall)
	ststest.Equal(t, "provisional", r.Provisional, true)
}

func TestReadingKeepsATimeOfItsOwn(t *testing.T) {
	r := clock.New(newDisk(0), thisBoot).Date(time.Hour, wrongWall, sensing.Reading{Time: zero})
	ststest.Equal(t, "time", r.Time, zero)
	ststest.Equal(t, "provisional", r.Provisional, false)
}

func TestAnchorIsSavedOnceTheTimeIsKnownAndOnlyOnce(t *testing.T) {
	d := newDisk(0)
	c := clock.New(d, thisBoot)
	c.Date(0, wrongWall, sensing.Reading{})
	d.waiting = 1
	c.SaveAnchor()
	ststest.Equal(t, "writes before the time is known", d.writes, 0)

	syncAt(c, time.Minute)
	c.SaveAnchor()
	c.SaveAnchor()
	ststest.Equal(t, "writes", d.writes, 1)
	ststest.Equal(t, "anchor", d.anchors[thisBoot], zero)
}

func TestAnchorIsSavedForReadingsFromBeforeARestart(t *testing.T) {
	d := newDisk(1)
	c := clock.New(d, thisBoot)
	syncAt(c, time.Minute)
	c.SaveAnchor()
	ststest.Equal(t, "writes", d.writes, 1)
}

func TestNoAnchorIsSavedWhileNothingWaits(t *testing.T) {
	d := newDisk(0)
	c := clock.New(d, thisBoot)
	c.Date(0, wrongWall, sensing.Reading{})
	syncAt(c, time.Minute)
	c.SaveAnchor()
	ststest.Equal(t, "writes", d.writes, 0)
}

func TestNoAnchorIsSavedIfNoTimeWasProvisional(t *testing.T) {
	d := newDisk(0)
	c := clock.New(d, thisBoot)
	syncAt(c, time.Minute)
	c.Date(time.Hour, wrongWall, sensing.Reading{})
	d.waiting = 1
	c.SaveAnchor()
	ststest.Equal(t, "writes", d.writes, 0)
}

func TestReadingOfThisBootIsSettledByTheClock(t *testing.T) {
	c := clock.New(newDisk(1), thisBoot)
	syncAt(c, time.Hour)
	r := settle(t, c, thisBoot)
	ststest.Equal(t, "time", r.Time.UTC(), zero.Add(time.Minute))
	ststest.Equal(t, "uncertain", r.Uncertain, false)
}

func TestSavedAnchorSettlesItsBootThoughTheClockHasDrifted(t *testing.T) {
	anchor := zero.Add(-time.Second)
	for _, boot := range []uint64{earlierBoot, thisBoot} {
		d := newDisk(1)
		d.anchors[boot] = anchor
		c := clock.New(d, thisBoot)
		syncAt(c, time.Hour)
		ststest.Equal(t, fmt.Sprint("time in boot ", boot), settle(t, c, boot).Time.UTC(), anchor.Add(time.Minute))
	}
}

func TestReadingOfABootThatNeverSyncedIsUncertain(t *testing.T) {
	c := clock.New(newDisk(1), thisBoot)
	syncAt(c, time.Hour)
	r := settle(t, c, earlierBoot)
	ststest.Equal(t, "time", r.Time.UTC(), wrongWall)
	ststest.Equal(t, "uncertain", r.Uncertain, true)
}

func TestFinalTimeIsLeftAlone(t *testing.T) {
	c := clock.New(newDisk(1), thisBoot)
	syncAt(c, time.Hour)
	_, payload := encoded(t, false)
	_, settled, err := c.Settle(payload, thisBoot, time.Minute)
	ststest.NoError(t, err)
	ststest.List(t, "payload", settled, payload...)
}

func TestDamagedPayloadIsAnError(t *testing.T) {
	_, _, err := clock.New(newDisk(1), thisBoot).Settle([]byte{0xff}, thisBoot, 0)
	ststest.Equal(t, "failed", err != nil, true)
}
