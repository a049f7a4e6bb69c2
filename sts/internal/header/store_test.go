package header_test

import (
	"testing"
	"time"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/sts/internal/header"
	"github.com/necorpia/necorpia/sts/internal/ststest"
)

const ampleLimit = 100

func TestHeaderMeetsAWantOfItsSlotAndLanes(t *testing.T) {
	h := ststest.HeaderPart(65536+7, 1, 4)
	ststest.Equal(t, "its slot and lane", h.Meets(message.Want{Slot: 7, Lane: 5}), true)
	ststest.Equal(t, "another lane", h.Meets(message.Want{Slot: 7, Lane: 6}), false)
	ststest.Equal(t, "another slot", h.Meets(message.Want{Slot: 8, Lane: 5}), false)
}

func TestSlotsGoOnAtTheHeadersLength(t *testing.T) {
	h := ststest.Header(7)
	h.Made = time.Minute
	slot, start := h.SlotAt(time.Minute + 25*time.Second)
	ststest.Equal(t, "slot", slot, 9)
	ststest.Equal(t, "start", start, time.Minute+20*time.Second)
}

func TestSlotsNeverGoBackBeforeTheHeaders(t *testing.T) {
	h := ststest.Header(7)
	h.Made = time.Minute
	slot, start := h.SlotAt(0)
	ststest.Equal(t, "slot", slot, 7)
	ststest.Equal(t, "start", start, time.Minute)
}

func TestNewestIsTheFirstThatCameOfTheLatestSlot(t *testing.T) {
	first := ststest.HeaderPart(8, 1, 2)
	store := ststest.Store(ststest.Header(7), first, ststest.HeaderPart(8, 0, 2), ststest.Header(6))
	ststest.Equal(t, "newest", store.Newest().HeaderID, first.HeaderID)
}

func TestHeadersAreKeptForSixSlots(t *testing.T) {
	old := ststest.Header(10)
	var store header.Store
	ststest.Equal(t, "outdated in an empty store", store.Outdated(0), false)
	store.Add(old, ampleLimit)
	ststest.Equal(t, "a later slot is outdated", store.Outdated(11), false)
	store.Add(ststest.Header(15), ampleLimit)
	ststest.Equal(t, "five slots on", store.Get(old.HeaderID), old)
	store.Add(ststest.Header(16), ampleLimit)
	ststest.Equal(t, "six slots on", store.Get(old.HeaderID), nil)
}

func TestFullStoreGivesUpTheHeaderThatCameFirst(t *testing.T) {
	const limit = 2
	var store header.Store
	for _, slot := range []uint32{2, 1, 3} {
		store.Add(ststest.Header(slot), limit)
	}
	ststest.Equal(t, "first to come is kept", store.Find(message.Want{Slot: 2}) != nil, false)
	ststest.Equal(t, "second to come is kept", store.Find(message.Want{Slot: 1}) != nil, true)
}

func TestFindPicksThePartThatHoldsTheLane(t *testing.T) {
	even := ststest.HeaderPart(7, 0, 2)
	odd := ststest.HeaderPart(7, 1, 2)
	store := ststest.Store(even, odd)
	ststest.Equal(t, "header of lane 4", store.Find(message.Want{Slot: 7, Lane: 4}), even)
	ststest.Equal(t, "header of lane 5", store.Find(message.Want{Slot: 7, Lane: 5}), odd)
}

func TestRetimeMovesOnlyTheNewestHeader(t *testing.T) {
	older := ststest.Header(6)
	store := ststest.Store(ststest.Header(7), older)
	store.Retime(time.Minute)
	ststest.Equal(t, "newest made", store.Newest().Made, time.Minute)
	ststest.Equal(t, "older made", older.Made, 0)
}

func TestFourWelcomesAreAllowedInASlot(t *testing.T) {
	var store header.Store
	welcomes := 0
	for now := time.Duration(0); now < ststest.SlotLength; now += 100 * time.Millisecond {
		if store.TakeWelcome(now, ststest.SlotLength) {
			welcomes++
		}
	}
	ststest.Equal(t, "welcomes", welcomes, 4)
}
