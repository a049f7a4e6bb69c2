package neighbour_test

import (
	"testing"
	"time"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/sts/internal/neighbour"
	"github.com/necorpia/necorpia/sts/internal/ststest"
)

const mostNeighbours = 256

// tableOf returns neighbours 1 to count. Neighbour n was heard at n seconds.
func tableOf(count message.ShortID) *neighbour.Table {
	table := new(neighbour.Table)
	for id := message.ShortID(1); id <= count; id++ {
		table.For(ststest.Sender(id)).Hear(time.Duration(id)*time.Second, slot, 1)
	}
	return table
}

func has(table *neighbour.Table, id message.ShortID) bool {
	return table.Any(func(nb *neighbour.Neighbour) bool { return nb.ID() == id })
}

func TestSendersWithOneShortIDStayApart(t *testing.T) {
	table := tableOf(1)
	table.For(ststest.Sender(1))
	ststest.Len(t, "neighbours after the same sender", table.All(), 1)
	table.For(ststest.Sender(1) + 1)
	ststest.Len(t, "neighbours after another", table.All(), 2)
}

func TestFullTableGivesUpTheLongestSilent(t *testing.T) {
	table := tableOf(mostNeighbours)
	table.For(ststest.Sender(1)).Hear(time.Hour, slot, 2)
	table.For(ststest.Sender(999))
	ststest.Len(t, "neighbours", table.All(), mostNeighbours)
	ststest.Equal(t, "longest silent is kept", has(table, 2), false)
	ststest.Equal(t, "newcomer is kept", has(table, 999), true)
}

func TestFullTableSparesThoseThatHaveAnswered(t *testing.T) {
	table := tableOf(mostNeighbours)
	table.For(ststest.Sender(1)).Answered()
	table.For(ststest.Sender(999))
	ststest.Equal(t, "the one that answered is kept", has(table, 1), true)
	ststest.Equal(t, "next longest silent is kept", has(table, 2), false)
}

func TestSilentNeighboursAreForgottenExceptTheSpared(t *testing.T) {
	table := tableOf(3)
	spared := table.For(ststest.Sender(1))
	table.ForgetSilent(3*time.Second+40*slot, slot, spared)
	ststest.Equal(t, "spared is kept", has(table, 1), true)
	ststest.Equal(t, "silent for over 40 slots is kept", has(table, 2), false)
	ststest.Equal(t, "silent for 40 slots is kept", has(table, 3), true)
}

func TestChildrenAreKnownByTheirAdverts(t *testing.T) {
	table := tableOf(2)
	table.For(ststest.Sender(2)).SetAdvert(1, message.Advert{Parent: 7})
	ststest.Equal(t, "child of 7", table.HasChildOf(7), true)
	ststest.Equal(t, "child of 8", table.HasChildOf(8), false)
}

func TestAckTellsWhichDatagramsWereTaken(t *testing.T) {
	table := tableOf(2)
	child := table.For(ststest.Sender(2))
	child.Take(1)
	child.Hear(0, slot, 4)
	child.Hear(0, slot, 3)
	child.Take(3)
	child.OweAck()
	ststest.List(t, "acks", table.TakeAcks(), message.Ack{Child: 2, Counter: 4, Taken: 0b1010})
	ststest.List(t, "acks taken again", table.TakeAcks())
}

func TestAcksThatDoNotFitStayOwed(t *testing.T) {
	table := tableOf(message.MaxAcks + 3)
	for _, nb := range table.All() {
		nb.OweAck()
	}
	ststest.Len(t, "acks in the first datagram", table.TakeAcks(), message.MaxAcks)
	ststest.Len(t, "acks in the second", table.TakeAcks(), 3)
}

// ackedOnce returns a table whose one neighbour has just been sent an ack, and that ack.
func ackedOnce() (*neighbour.Table, []message.Ack) {
	table := tableOf(1)
	table.All()[0].Take(1)
	table.All()[0].OweAck()
	return table, table.TakeAcks()
}

func TestAckIsRepeatedAFewTimesWhereThatIsAsked(t *testing.T) {
	table, first := ackedOnce()
	ststest.List(t, "acks without repeats", table.TakeAcks())
	ststest.List(t, "acks with repeats", table.TakeAcksWithRepeats(), first...)
	repeat(5, func() { table.TakeAcksWithRepeats() })
	ststest.List(t, "acks five datagrams later", table.TakeAcksWithRepeats())
}

func TestAckIsNotRepeatedInTheNextSlot(t *testing.T) {
	table, _ := ackedOnce()
	table.StartSlot()
	ststest.List(t, "acks", table.TakeAcksWithRepeats())
}

func TestOwedAckOutlastsItsSlot(t *testing.T) {
	table := tableOf(1)
	table.All()[0].OweAck()
	table.StartSlot()
	ststest.Len(t, "acks", table.TakeAcksWithRepeats(), 1)
}

func TestSlotMissesEndWithTheSlotOrAnAnswer(t *testing.T) {
	table := tableOf(1)
	nb := table.All()[0]
	repeat(3, nb.Missed)
	ststest.Equal(t, "misses in the slot", nb.SlotMisses(), 3)
	table.StartSlot()
	ststest.Equal(t, "misses in the next", nb.SlotMisses(), 0)
	ststest.Equal(t, "misses in all", nb.Misses(), 3)
	nb.Missed()
	nb.Answered()
	ststest.Equal(t, "misses after an answer", nb.SlotMisses(), 0)
}

func TestRepeatsNeverCrowdOutAnOwedAck(t *testing.T) {
	table := tableOf(message.MaxAcks + 1)
	for _, nb := range table.All()[:message.MaxAcks] {
		nb.OweAck()
	}
	table.TakeAcks()
	last := table.All()[message.MaxAcks]
	last.OweAck()
	acks := table.TakeAcksWithRepeats()
	ststest.Equal(t, "first ack", acks[0].Child, last.ID())
	ststest.Len(t, "acks", acks, message.MaxAcks/2)
}
