package source_test

import (
	"testing"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/sts/internal/header"
	"github.com/necorpia/necorpia/sts/internal/ststest"
)

func TestOnlyAReceiptTakesAReadingOutOfTheQueue(t *testing.T) {
	n := sentNode(3)
	for range 30 {
		n.nextSlot()
	}
	ststest.Equal(t, "collected another node's receipt", n.confirm(99), false)
	ststest.List(t, "queue", n.queue.seqs(), 1, 2, 3)

	ststest.Equal(t, "collected our own", n.confirm(2), true)
	ststest.List(t, "queue after that", n.queue.seqs(), 1, 3)
	ststest.Equal(t, "in flight", n.InFlight(), 2)
	ststest.Equal(t, "collected the same again", n.confirm(2), false)
	ststest.Equal(t, "receipts", n.Receipts(), 1)
}

func TestReceiptCountsOnlyInAHeaderOfItsLaneAndTheNextSixSlots(t *testing.T) {
	cases := map[string]struct {
		header *header.Held
		want   bool
	}{
		"an earlier slot": {header: ststest.Header(firstSlot - 1)},
		"six slots on":    {header: ststest.Header(firstSlot + 6), want: true},
		"seven slots on":  {header: ststest.Header(firstSlot + 7)},
		"its lane":        {header: ststest.HeaderPart(firstSlot+1, 0, 2), want: true},
		"another lane":    {header: ststest.HeaderPart(firstSlot+1, 1, 2)},
	}
	for name, c := range cases {
		n := sentNode(1)
		ststest.Equal(t, name+": awaited", n.Awaits(c.header.HeaderID), c.want)
		ststest.Equal(t, name+": collected", n.Collect(withReceipts(c.header, 1)), c.want)
	}
}

func TestEarlierSlotIsAwaitedOnceWhileItsHeadersAreKept(t *testing.T) {
	n := sentNode(3)
	ststest.List(t, "in the same slot", n.Awaited(firstSlot))
	ststest.List(t, "one slot on", n.Awaited(firstSlot+1), message.Want{Slot: firstSlot})
	ststest.List(t, "five slots on", n.Awaited(firstSlot+5), message.Want{Slot: firstSlot})
	ststest.List(t, "six slots on", n.Awaited(firstSlot+6))
}

func TestWaitBeforeAnotherTryGrowsByASlotUpToABound(t *testing.T) {
	n := sentNode(1)
	var waits []int
	for range 5 {
		waits = append(waits, n.slotsUntilSending(n.nextSlot))
	}
	ststest.List(t, "slots between tries", waits, 2, 3, 4, 4, 4)
	ststest.Equal(t, "retries", n.Retries(), 5)
	ststest.Equal(t, "tries told to the outlet", n.outlet.placed[0].tries, 5)
	ststest.Equal(t, "in flight", n.InFlight(), 1)
}

func TestMissedHeaderPutsOffARetryForSixSlots(t *testing.T) {
	n := sentNode(1)
	n.nextSlotUnheard()
	ststest.Equal(t, "slots after the missed one", n.slotsUntilSending(n.nextSlot), 5)
}

func TestRetryWaitsForTheHeaderOfThePresentSlot(t *testing.T) {
	n := sentNode(1)
	n.nextSlot()
	n.nextSlotUnheard()
	ststest.List(t, "sent without the header", n.sent())
	n.hearHeader(n.slot.Number)
	n.nextSlot()
	ststest.List(t, "sent once it has come", n.sent(), 1)
}

func TestReadingThatHasNotLeftTheNodeIsNotRetriedForSixSlots(t *testing.T) {
	n := sentNode(1)
	n.outlet.holding = true
	ststest.Equal(t, "slots until the retry", n.slotsUntilSending(n.nextSlot), 6)
}

func TestReadingFromFarInTheFutureIsRetried(t *testing.T) {
	n := sentNode(1)
	n.slot.Number -= 20
	n.nextSlotUnheard()
	ststest.List(t, "sent", n.sent(), 1)
}

func TestNewSinkOwesNothingAndGetsEverythingAfresh(t *testing.T) {
	n := sentNode(1)
	n.ChangeSink()
	ststest.Equal(t, "opened", n.Opened(firstSlot), false)
	ststest.Equal(t, "collected", n.confirm(1), false)
	ststest.List(t, "awaited", n.Awaited(firstSlot+1))

	n.nextSlot()
	ststest.List(t, "sent", n.sent(), 1)
	ststest.Equal(t, "tries", n.outlet.placed[0].tries, 0)
	ststest.Equal(t, "marked as a retry", n.outlet.placed[0].packets[0].Retry, false)
	ststest.Equal(t, "collected from the new sink", n.confirm(1), true)
}

func TestUnreadableReadingStaysInTheQueueAndHoldsUpNoOther(t *testing.T) {
	n := newNode(3)
	n.queue.unreadable = 2
	n.nextSlot()
	ststest.List(t, "sent", n.sent(), 3, 1)
	ststest.Equal(t, "waiting", n.Waiting(), 1)
}

func TestFlightThatBecomesUnreadableWaitsAgain(t *testing.T) {
	n := sentNode(1)
	n.queue.unreadable = 1
	n.nextSlot()
	n.nextSlot()
	ststest.Equal(t, "in flight", n.InFlight(), 0)
	n.queue.unreadable = 0
	n.nextSlot()
	ststest.List(t, "sent once it can be read", n.sent(), 1)
}
