package source_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/sts/internal/ststest"
)

// threePackets is a payload that takes three fragments.
var threePackets = make([]byte, 600)

// lose has the readings of firstSlot confirmed except that many, and moves on to their retry.
func (n *node) lose(readings int) {
	n.confirm(n.sent()[readings:]...)
	n.nextSlot()
	n.confirm(n.sent()...)
	n.nextSlot()
}

func TestSlotCountsAsOpenedOnlyOnceItIs(t *testing.T) {
	n := newNode(0)
	ststest.Equal(t, "slot 0 at first", n.Opened(0), false)
	n.nextSlot()
	ststest.Equal(t, "this slot", n.Opened(firstSlot), true)
	ststest.Equal(t, "the next", n.Opened(firstSlot+1), false)
}

func TestHalfTheQuotaGoesToTheNewestAndTheRestToTheOldest(t *testing.T) {
	ststest.List(t, "sent", sentNode(50).sent(), 50, 49, 48, 47, 1, 2, 3, 4)
}

func TestQuotaOfOneGoesToTheNewest(t *testing.T) {
	n := newNode(50)
	n.quota = 1
	n.nextSlot()
	ststest.List(t, "sent", n.sent(), 50)
}

func TestOverdueReadingsComeBetweenTheNewestAndTheOldest(t *testing.T) {
	n := sentNode(50)
	n.confirm(50, 49, 48, 1, 2, 3, 4)
	n.outlet.room = 0
	n.nextSlot()
	n.outlet.room = 100
	n.nextSlot()
	ststest.List(t, "sent", n.sent(), 46, 45, 44, 43, 47, 5, 6, 7)
}

func TestLongReadingGoesWholeEvenBeyondTheQuota(t *testing.T) {
	n := newNode(5)
	n.acceptPayload(threePackets)
	n.quota = 2
	n.nextSlot()
	ststest.List(t, "sent", n.sent(), 6)
	ststest.Len(t, "packets", n.outlet.placed[0].packets, 3)
}

func TestOldReadingsStopAtFourQuotasInFlightButNewOnesDoNot(t *testing.T) {
	n := sentNode(100)
	for range 3 {
		n.nextSlotUnheard()
	}
	ststest.Equal(t, "in flight", n.InFlight(), 32)
	n.nextSlotUnheard()
	ststest.List(t, "sent", n.sent(), 84, 83, 82, 81)
}

func TestReadingsInFlightAreBounded(t *testing.T) {
	n := newNode(5 * message.MaxQuota)
	n.quota = message.MaxQuota
	n.nextSlot()
	for range 4 {
		n.nextSlotUnheard()
	}
	ststest.Equal(t, "in flight", n.InFlight(), 4*message.MaxQuota)
}

func TestAdmissionGoesOnWhenTheOutletHasRoomAgain(t *testing.T) {
	n := newNode(50)
	n.outlet.room = 5
	n.nextSlot()
	ststest.Equal(t, "in flight", n.InFlight(), 5)
	ststest.Equal(t, "has allowance", n.HasAllowance(), true)
	n.outlet.room = 100
	n.Admit(n.slot)
	ststest.List(t, "sent", n.sent(), 50, 49, 48, 47, 1, 2, 3, 4)
}

func TestLateReadingEntersTheSlotOnlyInTheImmediateMode(t *testing.T) {
	for immediate, want := range map[bool]int{true: 2, false: 1} {
		n := newNode(1)
		n.slot.Immediate = immediate
		n.nextSlot()
		n.accept(1)
		n.Admit(n.slot)
		ststest.Len(t, fmt.Sprint("readings sent when immediate is ", immediate), n.sent(), want)
	}
}

func TestNothingIsAdmittedAfterTheAllowanceEnds(t *testing.T) {
	endings := map[string]func(*node){
		"the slot ends":    (*node).EndAllowance,
		"the sink changes": (*node).ChangeSink,
	}
	for name, end := range endings {
		n := newNode(0)
		n.slot.Immediate = true
		n.nextSlot()
		end(n)
		n.accept(1)
		n.Admit(n.slot)
		ststest.List(t, "sent after "+name, n.sent())
	}
}

func TestWindowHalvesWhenOverAQuarterIsLost(t *testing.T) {
	for lost, want := range map[int]int{2: 8, 3: 4} {
		n := sentNode(100)
		n.lose(lost)
		ststest.Len(t, fmt.Sprintf("readings sent after losing %d of 8", lost), n.sent(), want)
	}
}

func TestWindowDoublesAfterASlotWithoutLoss(t *testing.T) {
	n := sentNode(100)
	n.lose(3)
	n.confirm(n.sent()...)
	n.nextSlot()
	ststest.Len(t, "readings sent", n.sent(), 8)
}

func TestWindowLeavesRoomForTheNewestAndOneMore(t *testing.T) {
	n := sentNode(100)
	least := math.MaxInt
	for range 20 {
		n.nextSlot()
		least = min(least, len(n.sent()))
	}
	ststest.Equal(t, "fewest readings in a slot", least, 2)
}

func TestChangeOfSinkIsNoLoss(t *testing.T) {
	n := sentNode(100)
	n.ChangeSink()
	n.nextSlot()
	ststest.Len(t, "readings sent", n.sent(), 8)
}

func TestSecondLossWithoutAnyReceiptIsAStall(t *testing.T) {
	n := sentNode(1)
	var stalls []bool
	for range 6 {
		stalls = append(stalls, n.nextSlot())
	}
	ststest.List(t, "stalled in each slot", stalls, false, false, false, false, true, false)
}

func TestReceiptForAnotherReadingAvertsTheStall(t *testing.T) {
	n := sentNode(2)
	for range 4 {
		n.nextSlot()
	}
	n.confirm(2)
	ststest.Equal(t, "stalled", n.nextSlot(), false)
	ststest.List(t, "sent", n.sent(), 1)
}

func TestDemandIsStatedOnceASlot(t *testing.T) {
	n := sentNode(50)
	ststest.Equal(t, "in the first packet", n.outlet.placed[0].packets[0].Demand, 50)
	ststest.Equal(t, "in the second", n.outlet.placed[1].packets[0].Demand, 0)
}

func TestDemandCountsOverdueReadingsInPackets(t *testing.T) {
	n := sentNode(1)
	n.nextSlot()
	n.acceptPayload(threePackets)
	n.nextSlot()
	ststest.Equal(t, "demand of two readings", n.outlet.placed[0].packets[0].Demand, 6)
}

func TestImmediateModeDemandsAsMuchAsTheLastSlotCarried(t *testing.T) {
	n := newNode(5)
	n.slot.Immediate = true
	n.nextSlot()
	n.accept(1)
	n.nextSlot()
	ststest.Equal(t, "demand after a slot of five", n.outlet.placed[0].packets[0].Demand, 6)
	n.confirm(n.queue.seqs()...)
	n.accept(1)
	n.nextSlot()
	ststest.Equal(t, "demand after a slot of one", n.outlet.placed[0].packets[0].Demand, 2)
}

func TestOnlyALossInTheLastTwelveSlotsIsMarkedAsARetry(t *testing.T) {
	for slots, want := range map[uint32]bool{12: true, 13: false} {
		n := sentNode(1)
		ststest.Equal(t, "first try is marked", n.outlet.placed[0].packets[0].Retry, false)
		n.slot.Number += slots - 1
		n.nextSlot()
		ststest.Equal(t, fmt.Sprintf("marked after %d slots", slots), n.outlet.placed[0].packets[0].Retry, want)
	}
}

func TestPacketsTakeTheBranchsLanesInRunsOfTwentyFour(t *testing.T) {
	n := newNode(72)
	n.quota = 72
	n.lanes = 8
	n.spread = 2
	n.slot.Branch = 7
	n.slot.ID = 0x0100 // The node starts in the second of its branch's lanes.
	n.nextSlot()
	for packet, lane := range map[int]uint8{0: 0, 23: 0, 24: 7, 47: 7, 48: 0} {
		got := n.outlet.placed[packet].id
		ststest.Equal(t, fmt.Sprint("generation of packet ", packet), got, ststest.Generation(firstSlot, lane))
	}
}

func TestPacketWithoutAReceiptNeedsNoAllowanceAndIsNotTracked(t *testing.T) {
	n := sentNode(0)
	report := message.Health{Name: "barn"}.Packet()
	ststest.Equal(t, "placed", n.PlaceOnce(n.slot, report), true)
	ststest.Equal(t, "in flight", n.InFlight(), 0)
	n.outlet.room = 0
	ststest.Equal(t, "placed in a full outlet", n.PlaceOnce(n.slot, report), false)
}

func TestEachSlotStartsInTheNodesFirstLane(t *testing.T) {
	n := newNode(48)
	n.quota = 24
	n.lanes = 2
	n.spread = 2
	n.nextSlot()
	n.nextSlot()
	ststest.Equal(t, "lane", n.outlet.placed[0].id.Lane, 0)
}

func TestLossCountsOnceThoughItsRetryHasToWait(t *testing.T) {
	n := sentNode(100)
	n.outlet.room = 0
	n.nextSlot()
	n.nextSlot() // The loss is found, and the window halves.
	n.outlet.room = 100
	n.nextSlot()
	ststest.Len(t, "readings sent", n.sent(), 8)
}
