package guided_test

import (
	"testing"
	"time"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/sts/internal/custody"
	"github.com/necorpia/necorpia/sts/internal/guided"
	"github.com/necorpia/necorpia/sts/internal/ststest"
	"github.com/necorpia/necorpia/sts/internal/timing"
)

// shortPatience is a quarter of a tick, as it is sent: in whole milliseconds.
const shortPatience = 13 * time.Millisecond

// atTurn returns a node whose turn in the slot has just come.
func atTurn(t *testing.T) *node {
	n := newNode(t)
	n.path.Slot.TurnCame = true
	n.now = n.path.Slot.Turn(n.path.Hops)
	return n
}

func (n *node) holdHealthReport() {
	id := ststest.Generation(presentSlot, 0)
	report := message.Health{Name: "barn"}.Packet()
	n.holdRows(id, alice, custody.Encode(id.Generation(ststest.Sink), []message.Packet{report}))
}

func TestRowsWaitForAFlush(t *testing.T) {
	n := newNode(t)
	n.hold(alice, 3, 8)
	n.RowsCame(false)
	ststest.Len(t, "datagrams before the flush", n.send(), 0)
	ststest.Equal(t, "next", n.next, timing.Never)
	n.Flush()
	ststest.Len(t, "rows after it", ststest.RowsIn(n.send()), 3)
}

func TestRowsLeaveAtOnceInTheImmediateModeOrInBulk(t *testing.T) {
	cases := map[string]struct {
		rows            int
		immediate, want bool
	}{
		"one row, immediate": {rows: 1, immediate: true, want: true},
		"just short of bulk": {rows: guided.BulkRows - 1},
		"bulk":               {rows: guided.BulkRows, want: true},
	}
	for name, c := range cases {
		n := newNode(t)
		n.hold(alice, c.rows, 8)
		n.RowsCame(c.immediate)
		ststest.Equal(t, name+": sent", len(n.send()) > 0, c.want)
	}
}

func TestFlushEndsWhenNothingIsPending(t *testing.T) {
	n := newNode(t)
	n.flushShort(1)
	n.round()
	n.ack(allTaken)
	ststest.Len(t, "datagrams with nothing pending", n.round(), 0)
	n.hold(alice, 1, 8)
	ststest.Len(t, "datagrams for a later row", n.round(), 0)
}

func TestNothingIsSentWithoutAParent(t *testing.T) {
	n := newNode(t)
	n.path.Parent = nil
	n.flushShort(1)
	n.Probe()
	ststest.Len(t, "datagrams", n.round(), 0)
}

func TestNodeThatHasNotJoinedOnlyPolls(t *testing.T) {
	n := newNode(t)
	n.path.Joined = false
	n.flushShort(1)
	sent := n.round()
	ststest.Len(t, "datagrams", sent, 1)
	ststest.Len(t, "rows", sent[0].Rows, 0)
}

func TestProbeAsksForTheHeadersUntilItIsAnswered(t *testing.T) {
	n := newNode(t)
	n.needs.ask = message.Ask{Newest: true, Wants: []message.Want{{Slot: 9}}}
	n.hold(alice, 1, 8)
	n.Probe()
	sent := n.round()
	ststest.Len(t, "datagrams", sent, 1)
	ststest.Len(t, "rows, which were not flushed", sent[0].Rows, 0)
	ststest.Equal(t, "asks for the newest", sent[0].Ask.Newest, true)
	ststest.List(t, "wants", sent[0].Ask.Wants, message.Want{Slot: 9})
	n.ack(allTaken)
	ststest.Len(t, "datagrams after the answer", n.round(), 0)
}

func TestProbeAtWaitsForItsTime(t *testing.T) {
	n := newNode(t)
	n.ProbeAt(n.now + time.Second)
	pause, sent := n.pause()
	ststest.Equal(t, "pause", pause, time.Second)
	ststest.Len(t, "datagrams", sent, 1)
}

func TestOnlyOneRoundIsOpenUntilItsDeadline(t *testing.T) {
	n := newNode(t)
	ststest.Equal(t, "overdue with no round", n.AckOverdue(n.now), false)
	n.flushShort(1)
	airtime := airtimeOf(n.send())
	ststest.Near(t, "wait for the ack", n.next-n.now, 3*airtime+shortPatience+timing.Turnaround, time.Millisecond)
	ststest.Len(t, "datagrams while it is open", n.send(), 0)
	ststest.Equal(t, "overdue just before", n.AckOverdue(n.next-1), false)
	ststest.Equal(t, "overdue at the deadline", n.AckOverdue(n.next), true)
}

func TestBurstAndNextRoundKeepToTheRationOfAir(t *testing.T) {
	n := newNode(t)
	ststest.NoError(t, n.station.Configure(ststest.Keys, 0.0001))
	n.flushLong(4)
	ststest.Len(t, "datagrams in the burst", n.round(), 1)
	n.ack(allTaken)
	n.send()
	ststest.Equal(t, "next", n.next, n.station.AirAt(n.now))
}

func TestHelloAndHealthAreWorthThreeRoundsAndAllElseMore(t *testing.T) {
	const unlimited = 7
	cases := map[string]struct {
		prepare func(*node)
		want    int
	}{
		"a hello":         {prepare: func(*node) {}, want: 3},
		"a health report": {prepare: (*node).holdHealthReport, want: 3},
		"a reading":       {prepare: func(n *node) { n.flushShort(1) }, want: unlimited},
		"lacking headers": {prepare: func(n *node) { n.needs.lacking = true }, want: unlimited},
		"joining":         {prepare: func(n *node) { n.path.Joined = false }, want: unlimited},
	}
	for name, c := range cases {
		n := newNode(t)
		c.prepare(n)
		n.Flush()
		n.Probe()
		ststest.Equal(t, "rounds for "+name, n.unansweredRounds(unlimited), c.want)
	}
}

func TestHelloGetsItsRoundsBackInAHelloSlotOrOnJoining(t *testing.T) {
	cases := map[string]struct {
		happen func(*node)
		want   int
	}{
		"an ordinary slot": {happen: func(n *node) { n.StartSlot(ststest.Slot(timing.HelloSlots + 1)) }},
		"a hello slot":     {happen: func(n *node) { n.StartSlot(ststest.Slot(timing.HelloSlots)) }, want: 3},
		"joining":          {happen: (*node).Joined, want: 3},
	}
	for name, c := range cases {
		n := newNode(t)
		n.Probe()
		n.unansweredRounds(10)
		c.happen(n)
		n.Probe()
		ststest.Equal(t, "rounds after "+name, n.unansweredRounds(10), c.want)
	}
}

func TestFewRowsOnASureLinkLetTheAckWaitForTheParentsTurn(t *testing.T) {
	n := atTurn(t)
	n.flushShort(8)
	want := n.path.Slot.FirstTriesEnd(n.path.Hops-1) - n.now + shortPatience
	ststest.Near(t, "patience", n.send()[0].Ask.Patience, want, time.Millisecond)
}

func TestOtherwiseTheAckWaitsOnlyForTheSiblings(t *testing.T) {
	lastSlot := ststest.Generation(presentSlot-1, 0)
	cases := map[string]func(*node){
		"nine rows":      func(n *node) { n.flushShort(8) },
		"an unsure link": func(n *node) { n.path.Parent = link(1, 2) },
		"a late row":     func(n *node) { n.holdRows(lastSlot, bob, ststest.Rows(t, lastSlot, 0, 1)) },
		"the sink as parent": func(n *node) {
			n.path.Hops = 1
			n.now = n.path.Slot.Turn(1)
		},
	}
	for name, prepare := range cases {
		n := atTurn(t)
		n.flushShort(1)
		prepare(n)
		want := n.path.Slot.FirstTriesEnd(n.path.Hops) - n.now + shortPatience
		ststest.Near(t, "patience with "+name, n.send()[0].Ask.Patience, want, time.Millisecond)
	}
}

func TestAckIsWantedAtOnceOutsideTheWindowInDoubtOrInBulk(t *testing.T) {
	cases := map[string]func(*node){
		"before the turn":   func(n *node) { n.path.Slot.TurnCame = false },
		"after the window":  func(n *node) { n.now += ststest.SlotLength },
		"in immediate mode": func(n *node) { n.path.Immediate = true },
		"after a miss":      func(n *node) { n.path.Parent.Missed() },
		"while joining":     func(n *node) { n.path.Joined = false },
		"with more to come": func(n *node) { n.path.MoreToCome = true },
		"with rows in bulk": func(n *node) { n.flushLong(20) },
	}
	for name, prepare := range cases {
		n := atTurn(t)
		n.flushShort(1)
		prepare(n)
		sent := n.send()
		ststest.Equal(t, "patience "+name, sent[len(sent)-1].Ask.Patience, shortPatience)
	}
}

func TestAckIsNotWantedBeforeTheBurstIsOver(t *testing.T) {
	n := newNode(t)
	n.flushLong(2)
	sent := n.round()
	ststest.Len(t, "datagrams", sent, 2)
	ststest.Between(t, "patience in the first", sent[0].Ask.Patience, airtimeOf(sent), 2*airtimeOf(sent))
	ststest.Equal(t, "patience in the last", sent[1].Ask.Patience, shortPatience)
}
