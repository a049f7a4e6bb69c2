package clock_test

import (
	"testing"
	"time"

	"github.com/necorpia/necorpia/internal/dating"
	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/sensing"
	"github.com/necorpia/necorpia/sts/internal/clock"
	"github.com/necorpia/necorpia/sts/internal/ststest"
)

// A sinkClock is a sink whose time is off by that much.
type sinkClock struct {
	id   message.SinkID
	off  time.Duration
	news dating.News
}

func (s sinkClock) header(now time.Duration) *message.Header {
	return &message.Header{HeaderID: message.HeaderID{Sink: s.id}, Time: zero.Add(now + s.off), Clock: s.news}
}

func (s sinkClock) heardBy(c *clock.Clock, now time.Duration) {
	c.Sync(now, s.header(now), 0)
	c.Follow(s.header(now))
	c.SaveAnchor()
}

var (
	rightSink   = sinkClock{id: 1}
	doubtedSink = sinkClock{id: 2, off: -time.Hour, news: dating.News{{ID: 20, Doubt: dating.Doubted}}}
	wrongRTC    = sinkClock{id: 3, off: time.Hour, news: dating.News{{ID: 30, Doubt: dating.Unconfirmed}}}
	// A sink of the first release says nothing of its clock.
	wrongReleased = sinkClock{id: 4, off: time.Hour}
)

// A sent is what a sink gets of a reading.
type sent struct {
	off                             time.Duration
	provisional, uncertain, vouched bool
}

// send returns what the followed sink gets of a reading from the first minute of a boot.
func send(t *testing.T, c *clock.Clock, boot uint64) sent {
	t.Helper()
	id, payload := encoded(t, true)
	_, payload, err := c.Settle(payload, boot, time.Minute)
	ststest.NoError(t, err)
	a, err := message.ParseArrival(payload)
	ststest.NoError(t, err)
	ststest.Equal(t, "id", a.ID, id)
	return sent{off: a.Time.Sub(zero.Add(time.Minute)), provisional: a.Provisional, uncertain: a.Uncertain, vouched: a.Vouched}
}

func TestWhatANodeBelievesAfterHearingSinksInTurn(t *testing.T) {
	stepped := doubtedSink
	stepped.off = -time.Minute
	stepped.news = dating.News{{ID: 20, Shift: 59 * time.Minute, Doubt: dating.Unconfirmed}}
	for name, test := range map[string]struct {
		sinks []sinkClock
		want  sent
	}{
		"a doubted time stays open":          {[]sinkClock{doubtedSink}, sent{off: -time.Hour, provisional: true}},
		"and goes in base time after a step": {[]sinkClock{doubtedSink, stepped}, sent{off: -time.Hour, provisional: true}},
		"a right time replaces it":           {[]sinkClock{doubtedSink, rightSink}, sent{}},
		"a right time is kept from doubt":    {[]sinkClock{rightSink, doubtedSink}, sent{vouched: true}},
		"a lesser clock is disputed":         {[]sinkClock{rightSink, wrongRTC}, sent{off: time.Hour, provisional: true, uncertain: true}},
		"a better clock is not":              {[]sinkClock{wrongRTC, rightSink}, sent{}},
		"an equal clock is":                  {[]sinkClock{rightSink, wrongReleased}, sent{off: time.Hour, uncertain: true}},
		"until it is set":                    {[]sinkClock{rightSink, wrongReleased, {id: wrongReleased.id}}, sent{}},
		"a released sink's step is followed": {[]sinkClock{wrongReleased, {id: wrongReleased.id}}, sent{}},
	} {
		c := clock.New(newDisk(1), thisBoot)
		for i, s := range test.sinks {
			s.heardBy(c, time.Duration(i)*time.Minute)
		}
		ststest.Equal(t, name, send(t, c, thisBoot), test.want)
	}
}

func TestADisputeEndsAfterADayOnlyBetweenEquals(t *testing.T) {
	for _, wrong := range []sinkClock{wrongReleased, wrongRTC} {
		c := clock.New(newDisk(1), thisBoot)
		rightSink.heardBy(c, 0)
		wrong.heardBy(c, time.Minute)
		wrong.heardBy(c, 25*time.Hour)
		ststest.Equal(t, "marked", send(t, c, thisBoot).uncertain, wrong.id == wrongRTC.id)
	}
}

func TestATimeThatIsNotFinalGivesAnIDWithoutIt(t *testing.T) {
	c := clock.New(newDisk(0), thisBoot)
	wrongRTC.heardBy(c, 0)
	ststest.Equal(t, "provisional", c.Date(0, wrongWall, sensing.Reading{}).Provisional, true)
}

func TestADoubtedTimeIsNoSyncWithAnotherSink(t *testing.T) {
	c := clock.New(newDisk(0), thisBoot)
	doubtedSink.heardBy(c, 0)
	c.Follow(rightSink.header(0))
	ststest.Equal(t, "synced", c.Synced(), false)
}

func TestASpoolThatKeepsNoGradeKeepsNoDoubtedAnchor(t *testing.T) {
	d := newDisk(1)
	doubtedSink.heardBy(clock.New(d, earlierBoot), 0)
	c := clock.New(d, thisBoot)
	rightSink.heardBy(c, 0)
	ststest.Equal(t, "marked", send(t, c, earlierBoot).uncertain, true)
}
