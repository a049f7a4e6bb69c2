package header_test

import (
	"testing"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/sts/internal/header"
	"github.com/necorpia/necorpia/sts/internal/ststest"
)

func want(slot uint16, lane uint8) message.Want { return message.Want{Slot: slot, Lane: lane} }

func owe(r *header.Relay, wants ...message.Want) { r.Owe(wants) }

// headerOfLane names a header that holds the receipts of one lane alone.
func headerOfLane(lane int) message.HeaderID {
	return message.HeaderID{Part: lane, Parts: message.MaxLanes}
}

func TestLaneIsOfInterestForThreeSlotsAfterItsLatestRows(t *testing.T) {
	var r header.Relay
	r.NoteRows(8, 3)
	r.NoteRows(10, 3)
	ststest.Equal(t, "another lane", r.Carried(headerOfLane(4)), false)
	r.StartSlot(ststest.Slot(12))
	ststest.Equal(t, "two slots on", r.Carried(headerOfLane(3)), true)
	r.StartSlot(ststest.Slot(13))
	ststest.Equal(t, "three slots on", r.Carried(headerOfLane(3)), false)
}

func TestOwedHeaderIsSoughtForTwoSlots(t *testing.T) {
	var r header.Relay
	owe(&r, want(10, 3))
	r.StartSlot(ststest.Slot(11))
	ststest.Equal(t, "one slot on", r.MayOwe(headerOfLane(3)), true)
	r.StartSlot(ststest.Slot(12))
	ststest.Equal(t, "two slots on", r.MayOwe(headerOfLane(3)), false)
}

func TestWantFromBeyondTheNextSlotIsDropped(t *testing.T) {
	var r header.Relay
	owe(&r, want(11, 1), want(12, 2))
	r.StartSlot(ststest.Slot(10))
	ststest.Equal(t, "one slot ahead", r.MayOwe(headerOfLane(1)), true)
	ststest.Equal(t, "two slots ahead", r.MayOwe(headerOfLane(2)), false)
}

func TestOwedHeadersAreBoundedAndRepeatsTakeNoRoom(t *testing.T) {
	const most = 4 * message.MaxWants
	var r header.Relay
	for lane := range uint8(most + 1) {
		owe(&r, want(10, lane), want(10, lane))
	}
	ststest.Equal(t, "last that fits", r.MayOwe(headerOfLane(most-1)), true)
	ststest.Equal(t, "one more", r.MayOwe(headerOfLane(most)), false)
}

func TestRequestIsSettledOnceByItsOwnHeader(t *testing.T) {
	var r header.Relay
	owe(&r, want(10, 3))
	ststest.Equal(t, "by another slot", r.Settle(ststest.Header(11)), false)
	ststest.Equal(t, "by another part", r.Settle(ststest.HeaderPart(10, 0, 2)), false)
	ststest.Equal(t, "by its header", r.Settle(ststest.HeaderPart(10, 1, 2)), true)
	ststest.Equal(t, "again", r.Settle(ststest.HeaderPart(10, 1, 2)), false)
}

func TestNewestHeaderIsPulledOnceASlot(t *testing.T) {
	var r header.Relay
	ststest.Equal(t, "first pull", r.StartPull(), true)
	ststest.Equal(t, "second pull", r.StartPull(), false)
	ststest.Equal(t, "pulling", r.Pulling(), true)
	r.StartSlot(ststest.Slot(1))
	ststest.Equal(t, "pulling in the next slot", r.Pulling(), false)
}

func TestAnnouncementIsTakenOnce(t *testing.T) {
	var r header.Relay
	r.OweAnnouncement(true)
	ststest.Equal(t, "first time", r.TakeAnnouncement(), true)
	ststest.Equal(t, "second time", r.TakeAnnouncement(), false)
}

func TestNothingIsWantedBeforeTheFirstHeader(t *testing.T) {
	var r header.Relay
	owe(&r, want(10, 0))
	ststest.List(t, "wants", r.Wants(ststest.Store(), ststest.Slot(10), nil))
}

func TestWantsAreTheOwedThenTheMissingSinceTheNodeSent(t *testing.T) {
	var r header.Relay
	owe(&r, want(9, 0))
	store := ststest.Store(ststest.Header(12))
	got := r.Wants(store, ststest.Slot(13), []message.Want{want(10, 2)})
	ststest.List(t, "wants", got, want(9, 0), want(11, 2), want(13, 2))
}

func TestLanesThatShareAHeaderAreWantedOnce(t *testing.T) {
	var r header.Relay
	owe(&r, want(9, 0), want(9, 1), want(9, 2))
	store := ststest.Store(ststest.HeaderPart(10, 0, 2))
	ststest.List(t, "wants", r.Wants(store, ststest.Slot(10), nil), want(9, 0), want(9, 1))
}

func TestWantsFitOneAsk(t *testing.T) {
	var r header.Relay
	store := ststest.Store(ststest.Header(1))
	ststest.Len(t, "wants", r.Wants(store, ststest.Slot(50), []message.Want{want(1, 0)}), message.MaxWants)
}

func TestMoreRowsInALaneTakeNoMoreMemory(t *testing.T) {
	var r header.Relay
	allocations := testing.AllocsPerRun(1, func() {
		for range 1000 {
			r.NoteRows(10, 3)
		}
	})
	ststest.Equal(t, "allocations", allocations, 0)
}

func TestRelayPushesForSomeSlotsAfterAChildInsists(t *testing.T) {
	var r header.Relay
	r.StartSlot(ststest.Slot(0))
	ststest.Equal(t, "pushing at first", r.Pushing(), false)
	r.StartPushing()
	slots := uint32(0)
	for slots < 100 && r.Pushing() {
		slots++
		r.StartSlot(ststest.Slot(slots))
	}
	ststest.Between(t, "slots of pushing", slots, 3, 32)
}

func TestRelayIsBusyWhileRowsPassThrough(t *testing.T) {
	var r header.Relay
	ststest.Equal(t, "busy at first", r.Busy(), false)
	r.NoteRows(10, 0)
	r.StartSlot(ststest.Slot(11))
	ststest.Equal(t, "busy a slot after rows", r.Busy(), true)
	r.StartSlot(ststest.Slot(30))
	ststest.Equal(t, "busy long after", r.Busy(), false)
}
