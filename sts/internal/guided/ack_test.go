package guided_test

import (
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/sts/internal/guided"
	"github.com/necorpia/necorpia/sts/internal/ststest"
	"github.com/necorpia/necorpia/sts/internal/timing"
)

// burstsWhenAllArrives returns the lengths of that many rounds that are each taken whole.
func (n *node) burstsWhenAllArrives(rounds int) (bursts []int) {
	for range rounds {
		bursts = append(bursts, len(n.round()))
		n.ack(allTaken)
	}
	return bursts
}

// grownNode returns a node with a backlog, whose next burst has six datagrams.
func grownNode(t *testing.T) *node {
	n := newNode(t)
	n.flushLong(60)
	n.burstsWhenAllArrives(4)
	return n
}

// ackWait sends a probe, and returns how long its ack is waited for.
func (n *node) ackWait() time.Duration {
	n.Probe()
	n.round()
	return n.next - n.now
}

// ackLate answers a probe that long after it left.
func (n *node) ackLate(delay time.Duration) {
	n.ackWait()
	n.now += delay
	n.ack(allTaken)
}

func TestAckGivesUpOnlyTheRowsThatWereTaken(t *testing.T) {
	n := newNode(t)
	n.flushLong(2)
	sent := n.round()
	n.ack(onlyLatestTaken)
	ststest.Equal(t, "held", n.store.Held(), rowsInADatagram)
	again := ststest.RowsIn(n.round())
	ststest.Len(t, "rows sent again", again, rowsInADatagram)
	ststest.List(t, "first of them", again[0], sent[0].Rows[0]...)
}

func TestAckOfALongPastOrFutureDatagramIsNotBelieved(t *testing.T) {
	n := newNode(t)
	n.chatter(100)
	n.flushShort(1)
	n.round()
	ststest.Equal(t, "64 behind", n.ackBehind(64, allTaken), false)
	ststest.Equal(t, "one ahead", n.ackBehind(math.MaxUint32, allTaken), false)
	ststest.Equal(t, "63 behind", n.ackBehind(63, allTaken), true)
	ststest.Equal(t, "held", n.store.Held(), 1)
}

func TestAckSpeaksOnlyOfItsWindow(t *testing.T) {
	for since, wantHeld := range map[int]int{message.AckWindow - 1: 0, message.AckWindow: 1} {
		n := newNode(t)
		n.flushShort(1)
		n.round()
		n.chatter(since)
		n.ack(allTaken)
		ststest.Equal(t, fmt.Sprintf("held with %d datagrams since", since), n.store.Held(), wantHeld)
	}
}

func TestAckInTheMiddleOfABurstLeavesTheRoundOpen(t *testing.T) {
	n := newNode(t)
	n.flushLong(2)
	n.round()
	n.ackBehind(1, allTaken)
	ststest.Equal(t, "held", n.store.Held(), rowsInADatagram)
	ststest.Equal(t, "round can still time out", n.AckOverdue(n.next), true)
	n.timeOut()
	ststest.Equal(t, "misses, since it was answered", n.path.Parent.Misses(), 0)
}

func TestAckAfterABurstEndsTheRoundThoughItsTailWasLost(t *testing.T) {
	n := newNode(t)
	n.flushLong(2)
	n.now += airtimeOf(n.round())
	n.ackBehind(1, allTaken)
	ststest.Equal(t, "round can still time out", n.AckOverdue(n.next), false)
	ststest.Len(t, "rows sent again", ststest.RowsIn(n.round()), rowsInADatagram)
}

func TestRoundCountsAsOneSampleOfTheLink(t *testing.T) {
	n := newNode(t)
	n.flushShort(1)
	n.round()
	n.timeOut()
	ststest.Equal(t, "misses after a timeout", n.path.Parent.Misses(), 1)
	n.round()
	n.ack(allTaken)
	ststest.Equal(t, "misses after an ack", n.path.Parent.Misses(), 0)
	roundTrip := n.path.Parent.RoundTrip()
	n.ack(allTaken)
	ststest.Equal(t, "round trip after a second ack", n.path.Parent.RoundTrip(), roundTrip)
}

func TestBurstGrowsFromTwoToEightWhileItArrivesWhole(t *testing.T) {
	n := newNode(t)
	n.flushLong(60)
	ststest.List(t, "bursts", n.burstsWhenAllArrives(8), 2, 3, 4, 5, 6, 7, 8, 8)
}

func TestBurstDoesNotGrowOnRoundsThatDoNotFillIt(t *testing.T) {
	n := newNode(t)
	for range 3 {
		n.flushShort(1)
		n.burstsWhenAllArrives(1)
	}
	n.flushLong(10)
	ststest.Len(t, "datagrams", n.round(), 2)
}

func TestLossHalvesWhatTheBurstHasGained(t *testing.T) {
	n := grownNode(t)
	ststest.Len(t, "datagrams before the loss", n.round(), 6)
	n.ack(onlyLatestTaken)
	ststest.Len(t, "datagrams after it", n.round(), 4)
}

func TestTimeoutHalvesWhatTheBurstHasGained(t *testing.T) {
	n := grownNode(t)
	n.round()
	n.timeOut()
	n.Restart()
	ststest.Len(t, "datagrams", n.round(), 4)
}

func TestNewSinkStartsFromTheLeastBurstWithNothingToFlush(t *testing.T) {
	n := grownNode(t)
	n.ChangeSink()
	ststest.Len(t, "datagrams before a flush", n.round(), 0)
	n.Flush()
	ststest.Len(t, "datagrams after one", n.round(), 2)
}

func TestRestartSendsAllThatIsUnconfirmedAgainAtOnce(t *testing.T) {
	n := newNode(t)
	n.flushLong(2)
	n.round()
	n.Restart()
	ststest.Len(t, "rows", ststest.RowsIn(n.send()), 2*rowsInADatagram)
}

func TestPauseAfterARoundLeavesTheChannelToTheParent(t *testing.T) {
	var airtime time.Duration
	least, most := overSeeds(t, func(n *node) time.Duration {
		n.flushLong(4)
		airtime = airtimeOf(n.round())
		n.ack(allTaken)
		pause, _ := n.pause()
		return pause
	})
	ststest.Between(t, "shortest pause", least, airtime, airtime*3/2)
	ststest.Between(t, "longest pause", most, airtime*5/2, airtime*3)
}

// pauseAfterRefusals has a parent hear that many rounds and take none.
func (n *node) pauseAfterRefusals(refusals int) time.Duration {
	n.flushShort(1)
	n.round()
	var pause time.Duration
	for range refusals {
		n.ack(0)
		pause, _ = n.pause()
	}
	return pause
}

func TestWaitForAFullParentDoublesFiveTimes(t *testing.T) {
	for refusals, ticks := range map[int]time.Duration{1: 2, 3: 8, 5: 32, 9: 32} {
		least, most := overSeeds(t, func(n *node) time.Duration { return n.pauseAfterRefusals(refusals) })
		what := fmt.Sprintf("wait after %d refusals", refusals)
		ststest.Between(t, "shortest "+what, least-timing.Turnaround, 0, ticks*tick/4)
		ststest.Between(t, "longest "+what, most-timing.Turnaround, ticks*tick*3/4, ticks*tick)
	}
}

func TestTakenRoundEndsARunOfRefusals(t *testing.T) {
	_, most := overSeeds(t, func(n *node) time.Duration {
		n.pauseAfterRefusals(5)
		n.ack(allTaken)
		return n.pauseAfterRefusals(1)
	})
	ststest.Between(t, "longest wait", most-timing.Turnaround, 0, 2*tick)
}

func TestTriesSpaceOutOnlyAfterTwelveMisses(t *testing.T) {
	for misses, halfTicks := range map[int]time.Duration{12: 1, 22: 21} {
		var airtime time.Duration
		_, most := overSeeds(t, func(n *node) time.Duration {
			for range misses - 1 {
				n.path.Parent.Missed()
			}
			n.Probe()
			airtime = airtimeOf(n.round())
			n.timeOut()
			pause, _ := n.pause()
			return pause
		})
		bound := halfTicks*tick/2 + 32*airtime
		ststest.Between(t, fmt.Sprintf("longest pause after %d misses", misses), most, bound*3/4, bound)
	}
}

func TestLongBurstBacksOffByItsAirtime(t *testing.T) {
	var airtime time.Duration
	_, most := overSeeds(t, func(n *node) time.Duration {
		n.flushLong(2)
		airtime = airtimeOf(n.round())
		n.timeOut()
		pause, _ := n.pause()
		return pause
	})
	ststest.Between(t, "longest pause after one miss", most, 6*airtime, tick/2+8*airtime)
}

func TestParentIsGivenUpWhenDeadOrAfterThreeMissesWhileMoving(t *testing.T) {
	for mobile, want := range map[bool]int{false: 8, true: 3} {
		n := newNode(t)
		n.path.Mobile = mobile
		n.flushShort(1)
		misses := 0
		giveUp := false
		for !giveUp && misses < 100 {
			n.round()
			giveUp = n.timeOut()
			misses++
		}
		ststest.Equal(t, fmt.Sprint("misses when mobile is ", mobile), misses, want)
	}
}

func TestLateAckRaisesTheAllowanceAtOnceAndItFallsSlowly(t *testing.T) {
	n := newNode(t)
	usual := newNode(t).ackWait()
	n.ackLate(500 * time.Millisecond)
	allowance := n.ackWait() - usual
	ststest.Near(t, "allowance, twice the lateness", allowance, 950*time.Millisecond, 10*time.Millisecond)
	n.ack(allTaken)
	ststest.Near(t, "allowance after an ack in time", n.ackWait()-usual, allowance*9/10, time.Millisecond)
}

func TestAllowanceForLateAcksIsAtMostAQuarterSlot(t *testing.T) {
	n := newNode(t)
	n.ackLate(time.Minute)
	ststest.Equal(t, "allowance", n.ackWait()-newNode(t).ackWait(), ststest.SlotLength/4)
}

func TestRepeatedAckDoesNotCountAsLate(t *testing.T) {
	n := newNode(t)
	n.ackLate(0)
	n.now += time.Second
	n.ack(allTaken)
	ststest.Equal(t, "wait", n.ackWait(), newNode(t).ackWait())
}

func TestImmediateRowsGatherOnlyOnACrowdedChannel(t *testing.T) {
	const crowded = ststest.SlotLength * 15 / 100
	cases := map[string]struct {
		heard      []time.Duration // In each past slot.
		waitsTurns bool
		rowsLeft   int
		want       time.Duration
	}{
		"quiet":             {heard: []time.Duration{0}, rowsLeft: 1},
		"half crowded":      {heard: []time.Duration{crowded / 2}, rowsLeft: 1, want: time.Second / 4},
		"twice crowded":     {heard: []time.Duration{2 * crowded}, rowsLeft: 1, want: time.Second},
		"crowded no more":   {heard: []time.Duration{crowded, 0}, rowsLeft: 1},
		"crowded, in bulk":  {heard: []time.Duration{crowded}, rowsLeft: guided.BulkRows},
		"crowded, by turns": {heard: []time.Duration{crowded}, rowsLeft: 1, waitsTurns: true},
	}
	for name, c := range cases {
		n := newNode(t)
		n.path.Immediate = !c.waitsTurns
		for _, airtime := range c.heard {
			n.Hear(airtime)
			n.StartSlot(n.path.Slot)
		}
		n.flushShort(1)
		n.round()
		n.flushShort(c.rowsLeft)
		n.ack(allTaken)
		pause, _ := n.pause()
		ststest.Near(t, name+": pause", pause, c.want, 10*time.Millisecond)
	}
}

func TestRestartEndsAnyPause(t *testing.T) {
	n := newNode(t)
	n.ProbeAt(n.now + time.Hour)
	n.Restart()
	ststest.Len(t, "datagrams", n.send(), 1)
}
