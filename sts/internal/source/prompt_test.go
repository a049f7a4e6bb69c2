package source_test

import (
	"testing"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/sts/internal/ststest"
	"github.com/necorpia/necorpia/wire"
)

// promptNode returns a node that has sent that many readings in a slot in which they would arrive.
func promptNode(readings int) *node {
	n := newNode(readings)
	n.quota = message.MaxQuota
	n.slot.Prompt = true
	n.nextSlot()
	return n
}

// hearLateHeader brings the header of a slot that has begun without it.
func (n *node) hearLateHeader() {
	n.hearHeader(n.slot.Number)
	n.Readmit(n.slot)
}

func TestPromptReadingGoesAgainInTheNextSlotAndLaterBacksOff(t *testing.T) {
	n := promptNode(1)
	ststest.Equal(t, "slots until the second try", n.slotsUntilSending(n.nextSlot), 1)
	ststest.Equal(t, "slots until the third", n.slotsUntilSending(n.nextSlot), 1)
	for range 10 {
		n.slotsUntilSending(n.nextSlot)
	}
	ststest.Between(t, "slots until a much later try", n.slotsUntilSending(n.nextSlot), 2, 10)
}

func TestBacklogIsNeverPrompt(t *testing.T) {
	n := promptNode(500)
	ststest.Equal(t, "in flight", n.InFlight(), 500)
	ststest.Equal(t, "slots until the second try", n.slotsUntilSending(n.nextSlot), 2)
}

func TestPromptReadingWaitsOneSlotForAMissedHeader(t *testing.T) {
	n := promptNode(1)
	ststest.Equal(t, "slots until the second try", n.slotsUntilSending(n.nextSlotUnheard), 2)
}

func TestUnsteadyNodeResendsWithoutWaitingForAMissedHeader(t *testing.T) {
	n := promptNode(1)
	n.slot.Unsteady = true
	ststest.Equal(t, "slots until the second try", n.slotsUntilSending(n.nextSlotUnheard), 1)
}

func TestResendingNeedsAPromptSlotChangingNeighboursAndFewReadings(t *testing.T) {
	few := promptNode(2)
	ststest.Equal(t, "resends among steady neighbours", few.Resends(few.slot), false)
	few.slot.Unsteady = true
	ststest.Equal(t, "resends among changing ones", few.Resends(few.slot), true)
	ststest.Equal(t, "resends with forty readings", promptNode(40).Resends(few.slot), false)
	few.slot.Prompt = false
	ststest.Equal(t, "resends where readings take longer", few.Resends(few.slot), false)
}

func TestPromptReadingThatIsStillHeldDoesNotGoAgain(t *testing.T) {
	n := promptNode(1)
	n.slot.Unsteady = true
	n.outlet.holding = true
	n.nextSlot()
	ststest.List(t, "sent", n.sent())
}

func TestLateHeaderReadmitsOnlyTheReadingsThatItShowsLost(t *testing.T) {
	n := promptNode(2)
	n.nextSlotUnheard()
	n.accept(1)
	n.Readmit(n.slot)
	ststest.List(t, "sent before the header", n.sent())
	n.Collect(withReceipts(ststest.Header(n.slot.Number), 2))
	n.hearLateHeader()
	n.Readmit(n.slot)
	ststest.List(t, "sent after it", n.sent(), 1)
	ststest.Equal(t, "allowance is left", n.HasAllowance(), false)
}

func TestReadmissionStaysWithinTheSlotsQuota(t *testing.T) {
	n := promptNode(8)
	n.accept(3)
	n.nextSlotUnheard()
	ststest.Len(t, "sent before the header", n.sent(), 3)
	n.quota = 5
	n.hearLateHeader()
	n.Readmit(n.slot)
	ststest.Len(t, "sent after it", n.sent(), 5)
}

// leastSent returns the fewest packets that a backlog sends in a slot while all are lost.
func leastSent(mode wire.Forwarding) int {
	n := newNode(1000)
	n.quota = 64
	least := n.quota
	for range 12 {
		n.hearHeader(n.slot.Number + 1)
		n.slot.Headers.Newest().Forwarding = mode
		n.nextSlotUnheard()
		least = min(least, len(n.sent()))
	}
	return least
}

func TestLossesNeverShrinkACodedWindowBelowADatagram(t *testing.T) {
	ststest.Equal(t, "coded", leastSent(wire.Coded), 24)
	ststest.Between(t, "guided", leastSent(wire.Guided), 2, 16)
}
