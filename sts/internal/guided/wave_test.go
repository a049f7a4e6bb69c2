package guided_test

import (
	"slices"
	"testing"
	"time"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/nc"
	"github.com/necorpia/necorpia/sts/internal/guided"
	"github.com/necorpia/necorpia/sts/internal/ststest"
	"github.com/necorpia/necorpia/sts/internal/timing"
)

const nearerNode = 7

func waveNode(t *testing.T) *node {
	n := newNode(t)
	n.path.Wave = &guided.Wave{}
	return n
}

func sameRows(a, b []nc.Row) bool { return slices.EqualFunc(a, b, slices.Equal) }

func (n *node) triesOfFirstRow() int { return n.store.Batches()[0].Pending()[0].Tries() }

// otherAck has a nearer node answer the datagram that is that far behind the latest.
func (n *node) otherAck(behind uint32, taken uint16) {
	n.ReceiveOtherAck(message.Ack{Counter: uint16(n.station.Counter() - behind), Taken: taken}, nearerNode)
}

func TestWaveSetsWhenTheAckIsDue(t *testing.T) {
	n := waveNode(t)
	n.path.Wave.AckBy = n.now + time.Second
	n.flushShort(1)
	ststest.Equal(t, "patience", n.round()[0].Ask.Patience, time.Second)
	ststest.Between(t, "wait for the ack", n.next-n.now, time.Second, 2*time.Second)
}

func TestWaveThatHasPassedStillGivesTheParentAMoment(t *testing.T) {
	n := waveNode(t)
	n.flushShort(1)
	ststest.Between(t, "patience", n.round()[0].Ask.Patience, time.Millisecond, tick)
}

func TestRowsOfAWaveLeaveAsTheyAreHeld(t *testing.T) {
	n := waveNode(t)
	rows := n.holdAlternating(4)
	ststest.Equal(t, "the held rows leave", sameRows(ststest.RowsIn(n.round()), rows), true)
}

func TestTurnAfterSilenceSendsAllRowsAgain(t *testing.T) {
	n := waveNode(t)
	n.path.Parent = link(4, 4)
	n.flushLong(2)
	first := ststest.RowsIn(n.round())
	ststest.Equal(t, "the same rows leave", sameRows(n.afterSilence(), first), true)
	ststest.Equal(t, "tries", n.triesOfFirstRow(), 2)
}

func TestQuickRetryPollsWhereAcksGetLost(t *testing.T) {
	n := waveNode(t)
	n.path.Parent = link(4, 4)
	n.flushLong(2)
	n.round()
	n.timeOut()
	n.path.Wave.Quick = true
	sent := n.round()
	ststest.Len(t, "datagrams", sent, 1)
	ststest.Len(t, "rows", sent[0].Rows, 0)
}

func TestQuickRetryIsNoNewTry(t *testing.T) {
	n := waveNode(t)
	n.flushShort(1)
	n.round()
	n.path.Wave.Quick = true
	ststest.Len(t, "rows", n.afterSilence(), 1)
	ststest.Equal(t, "tries", n.triesOfFirstRow(), 1)
}

func TestPauseKeepsTheRowsUntilTheNextFlush(t *testing.T) {
	n := newNode(t)
	n.flushShort(3)
	n.Probe()
	n.Pause()
	ststest.Len(t, "datagrams while paused", n.send(), 0)
	ststest.Equal(t, "next call", n.next, timing.Never)
	n.Flush()
	ststest.Len(t, "rows after a flush", ststest.RowsIn(n.round()), 3)
}

func TestPauseLetsTheOpenRoundEnd(t *testing.T) {
	n := newNode(t)
	n.flushShort(3)
	n.round()
	n.Pause()
	ststest.Equal(t, "awaits an ack", n.AwaitsAck(), true)
	n.ack(allTaken)
	ststest.Equal(t, "awaits one after it", n.AwaitsAck(), false)
	ststest.Equal(t, "held", n.store.Held(), 0)
}

func TestDeferNeverBringsARoundForward(t *testing.T) {
	n := newNode(t)
	n.flushShort(1)
	n.Defer(n.now + 2*time.Second)
	n.Defer(n.now + time.Second)
	pause, sent := n.pause()
	ststest.Equal(t, "pause", pause, 2*time.Second)
	ststest.Len(t, "datagrams after it", sent, 1)
}

func TestUplinkIsReadyOnlyWhenARoundIsWantedAndDue(t *testing.T) {
	n := newNode(t)
	ststest.Equal(t, "ready when idle", n.Ready(n.now), false)
	n.flushShort(1)
	n.Defer(n.now + time.Second)
	ststest.Equal(t, "ready while deferred", n.Ready(n.now), false)
	ststest.Equal(t, "ready after that", n.Ready(n.now+time.Second), true)
	n.round()
	ststest.Equal(t, "ready in an open round", n.Ready(n.now), false)
}

func TestAnotherNodesAckConfirmsRowsButDoesNotAnswerForTheParent(t *testing.T) {
	n := waveNode(t)
	n.flushLong(2)
	n.round()
	n.otherAck(0, onlyLatestTaken)
	ststest.Equal(t, "held", n.store.Held(), rowsInADatagram)
	ststest.Equal(t, "awaits an ack", n.AwaitsAck(), true)
	n.timeOut()
	ststest.Equal(t, "the parent's misses", n.path.Parent.Misses(), 1)
}

func TestAnotherNodesAckMustBeRecent(t *testing.T) {
	n := waveNode(t)
	n.flushShort(1)
	n.round()
	n.ReceiveOtherAck(message.Ack{Counter: uint16(n.station.Counter() + 1), Taken: allTaken}, nearerNode)
	ststest.Equal(t, "held after an ack of a datagram not yet sent", n.store.Held(), 1)
	n.chatter(200)
	n.otherAck(200, allTaken)
	ststest.Equal(t, "held after a very late ack", n.store.Held(), 1)
}

func TestNoMixingSendsNoSums(t *testing.T) {
	n := newNode(t)
	n.path.NoMixing = true
	rows := n.holdAlternating(4)
	ststest.Equal(t, "the held rows leave", sameRows(ststest.RowsIn(n.round()), rows), true)
}

func TestNoMixingRepairsWithAsManyPlainRows(t *testing.T) {
	n := newNode(t)
	n.path.NoMixing = true
	n.flushLong(2)
	n.round()
	repair := n.afterSilence()
	ststest.Equal(t, "rank of the repair", rankOf(repair), rowsInADatagram)
	ststest.Equal(t, "sums in it", countSums(repair), 0)
}

func codedParentNode(t *testing.T) *node {
	n := newNode(t)
	n.path.Parent.SetAdvert(300, message.Advert{Cost: message.CostUnit, Hops: 1, Coded: true})
	return n
}

func TestRepeatedAckOfACodedParentDoesNotSlowABacklog(t *testing.T) {
	n := codedParentNode(t)
	n.ackLate(2 * time.Second)
	ststest.Equal(t, "allowance", n.ackWait()-newNode(t).ackWait(), 200*time.Millisecond)
}

func TestLateAckInAWaveSpacesOnlyTheRoundsOfWaves(t *testing.T) {
	n := codedParentNode(t)
	n.path.Wave = &guided.Wave{}
	n.ackLate(time.Second)
	ststest.Between(t, "wait in a wave", n.ackWait(), time.Second, 3*time.Second)
	n.ack(allTaken)
	n.path.Wave = nil
	ststest.Equal(t, "wait outside waves", n.ackWait(), newNode(t).ackWait())
}

func TestUplinkKnowsAnAckThatItHasHad(t *testing.T) {
	n := waveNode(t)
	n.flushShort(1)
	n.round()
	ack := message.Ack{Counter: uint16(n.station.Counter()), Taken: allTaken}
	ststest.Equal(t, "before it comes", n.HasHad(ack), false)
	n.ack(allTaken)
	ststest.Equal(t, "afterwards", n.HasHad(ack), true)
}

func TestLateAckDoesNotSpaceTheRoundsOfACrampedSlot(t *testing.T) {
	n := codedParentNode(t)
	n.path.Wave = &guided.Wave{Cramped: true}
	n.ackLate(time.Second)
	ststest.Between(t, "wait", n.ackWait(), 0, 500*time.Millisecond)
}
