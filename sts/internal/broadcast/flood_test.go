package broadcast_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/nc"
	"github.com/necorpia/necorpia/sts/internal/broadcast"
	"github.com/necorpia/necorpia/sts/internal/custody"
	"github.com/necorpia/necorpia/sts/internal/station"
	"github.com/necorpia/necorpia/sts/internal/ststest"
	"github.com/necorpia/necorpia/sts/internal/timing"
	"github.com/necorpia/necorpia/wire"
)

const (
	presentSlot = 10
	// round is the mean wait in the periodic mode.
	round = ststest.SlotLength / 40
	// later is when any wait is over, and air has been saved up.
	later = time.Minute

	alice, bob = 1, 2
)

// A node is a flood with its station and the header that it goes by.
type node struct {
	*broadcast.Flood
	t       *testing.T
	station *station.Station
	header  *message.Header
}

func newNode(t *testing.T, mode wire.Forwarding, seed uint64) node {
	n := node{t: t, station: ststest.Station(t, seed), header: ststest.Header(presentSlot).Header}
	n.header.Forwarding = mode
	n.Flood = broadcast.New(n.station, ststest.Random(seed))
	return n
}

func periodicNode(t *testing.T) node { return newNode(t, wire.Broadcast, 1) }

func (n node) pool(slot uint16, lane uint8) *broadcast.Pool {
	return n.PoolFor(n.header, ststest.Slot(presentSlot), ststest.Generation(slot, lane))
}

// hear absorbs a sender's numbered rows of the present slot, and returns how many were innovative.
func (n node) hear(now time.Duration, sender uint64, first, count int) int {
	rows := ststest.Rows(n.t, ststest.Generation(presentSlot, 0), first, count)
	return n.Absorb(now, n.header.Forwarding, n.pool(presentSlot, 0), rows, sender)
}

func (n node) rowsSentAt(now time.Duration) []nc.Row {
	n.Send(now)
	return ststest.RowsIn(ststest.Sent(n.t, n.station))
}

func TestOnlyTheBroadcastModesFlood(t *testing.T) {
	floods := map[wire.Forwarding]bool{
		wire.Broadcast:          true,
		wire.BroadcastImmediate: true,
		wire.Guided:             false,
		wire.GuidedImmediate:    false,
	}
	for mode, want := range floods {
		ststest.Equal(t, mode.String(), broadcast.Floods(mode), want)
	}
}

func TestGenerationIsOpenFromTheSlotBeforeToTheSlotAfter(t *testing.T) {
	n := periodicNode(t)
	for age, want := range map[int]bool{-2: false, -1: true, 0: true, 1: true, 2: false} {
		ststest.Equal(t, fmt.Sprint("open at age ", age), n.pool(uint16(presentSlot-age), 0) != nil, want)
	}
}

func TestClosedGenerationIsDroppedWithItsCredit(t *testing.T) {
	n := periodicNode(t)
	n.hear(0, alice, 0, 2)
	n.StartSlot(ststest.Slot(presentSlot + 1))
	ststest.Equal(t, "held one slot on", n.Held(), 2)
	n.StartSlot(ststest.Slot(presentSlot + 2))
	ststest.Equal(t, "held two slots on", n.Held(), 0)
	ststest.Len(t, "rows sent", n.rowsSentAt(later), 0)
}

func TestPoolsAreBounded(t *testing.T) {
	n := periodicNode(t)
	for lane := range uint8(custody.MaxGenerations) {
		ststest.Equal(t, "room up to the bound", n.pool(presentSlot, lane) != nil, true)
	}
	ststest.Equal(t, "room for one more", n.pool(presentSlot, custody.MaxGenerations) != nil, false)
	ststest.Equal(t, "a known pool is found", n.pool(presentSlot, 0) != nil, true)
}

func TestInnovativeRowEarnsOneAndAHalfCombinations(t *testing.T) {
	n := periodicNode(t)
	ststest.Equal(t, "innovative", n.hear(0, alice, 0, 10), 10)
	ststest.Len(t, "rows sent", n.rowsSentAt(later), 15)
	ststest.Equal(t, "next", n.Send(later), timing.Never)
}

func TestCreditIsRoundedUpAndTheExcessIsOwed(t *testing.T) {
	n := periodicNode(t)
	n.hear(0, alice, 0, 1)
	ststest.Len(t, "rows sent for the first", n.rowsSentAt(later), 2)
	n.hear(later, alice, 1, 1)
	ststest.Len(t, "rows sent for the second", n.rowsSentAt(2*later), 1)
}

func TestRepeatedRowEarnsNothing(t *testing.T) {
	n := periodicNode(t)
	n.hear(0, alice, 0, 2)
	n.rowsSentAt(later)
	ststest.Equal(t, "innovative", n.hear(later, bob, 0, 2), 0)
	ststest.Equal(t, "next", n.Send(later), timing.Never)
}

func TestFullPoolEarnsNoMoreThanItsRankIsWorth(t *testing.T) {
	n := periodicNode(t)
	n.header.BufferRows = 4
	n.hear(0, alice, 0, 40)
	ststest.Equal(t, "held", n.Held(), 4)
	ststest.Len(t, "rows sent", n.rowsSentAt(later), 7)
}

func TestRowsSentAreCombinationsOfThoseHeard(t *testing.T) {
	id := ststest.Generation(presentSlot, 0)
	heard := custody.NewBuffer(id.Generation(ststest.Sink), 10)
	for _, row := range ststest.Rows(t, id, 0, 10) {
		heard.Add(row, nil)
	}
	n := periodicNode(t)
	n.hear(0, alice, 0, 10)
	sums := 0
	for _, row := range n.rowsSentAt(later) {
		ststest.Equal(t, "in the span of what was heard", heard.Contains(row), true)
		if !id.Generation(ststest.Sink).IsSource(row) {
			sums++
		}
	}
	ststest.Between(t, "sums among 15 rows", sums, 12, 15)
}

func TestRowsCountAsMixedOnlyWithSeveralSenders(t *testing.T) {
	n := periodicNode(t)
	n.hear(0, alice, 0, 2)
	n.rowsSentAt(later)
	ststest.Equal(t, "mixed with one sender", n.station.Counters().RowsMixed, 0)
	n.hear(later, bob, 2, 2)
	n.rowsSentAt(2 * later)
	ststest.Equal(t, "mixed with two", n.station.Counters().RowsMixed, 3)
}

func TestSendingWaitsAboutARoundOrAQuarterTick(t *testing.T) {
	means := map[wire.Forwarding]time.Duration{
		wire.Broadcast:          round,
		wire.BroadcastImmediate: ststest.Tick / 4,
	}
	for mode, mean := range means {
		for seed := range uint64(20) {
			n := newNode(t, mode, seed)
			n.hear(0, alice, 0, 1)
			ststest.Between(t, "wait in "+mode.String(), n.Send(0), mean/2, mean*3/2)
			ststest.Len(t, "datagrams before that", n.station.TakeOutbox(), 0)
		}
	}
}

func TestMoreRowsDoNotPutOffTheSending(t *testing.T) {
	n := periodicNode(t)
	n.hear(0, alice, 0, 1)
	due := n.Send(0)
	n.hear(due-1, alice, 1, 1)
	ststest.Len(t, "rows sent when first due", n.rowsSentAt(due), 3)
}

func TestEachSendingHasAWaitOfItsOwn(t *testing.T) {
	n := periodicNode(t)
	n.hear(0, alice, 0, 2)
	n.rowsSentAt(later)
	n.hear(later, alice, 2, 2)
	ststest.Between(t, "wait", n.Send(later)-later, round/2, round*3/2)
}

func TestFloodKeepsToTheRationOfAir(t *testing.T) {
	n := periodicNode(t)
	ststest.NoError(t, n.station.Configure(ststest.Keys, 0.0001))
	n.hear(0, alice, 0, 100)
	next := n.Send(later)
	ststest.Len(t, "datagrams", n.station.TakeOutbox(), 1)
	ststest.Equal(t, "next", next, n.station.AirAt(later))
}

func TestClearDropsRowsAndCredit(t *testing.T) {
	n := periodicNode(t)
	n.hear(0, alice, 0, 2)
	n.Clear()
	ststest.Equal(t, "held", n.Held(), 0)
	ststest.Equal(t, "next", n.Send(0), timing.Never)
}

func TestRowsAfterAClearHaveAWaitOfTheirOwn(t *testing.T) {
	n := periodicNode(t)
	n.hear(0, alice, 0, 2)
	n.Clear()
	n.hear(later, alice, 0, 2)
	ststest.Between(t, "wait", n.Send(later)-later, round/2, round*3/2)
}
