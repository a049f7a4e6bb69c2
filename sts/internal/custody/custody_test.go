package custody_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/nc"
	"github.com/necorpia/necorpia/sts/internal/custody"
	"github.com/necorpia/necorpia/sts/internal/ststest"
)

// The senders of rows, and those who take them.
const (
	self = 1 + iota
	child
	parent
)

const presentSlot = 10

var generation = ststest.Generation(presentSlot, 0)

// A store is a custody store with the header that it goes by.
type store struct {
	*custody.Store
	t      *testing.T
	header *message.Header
}

func newStore(t *testing.T) store {
	return store{Store: custody.New(ststest.Random(1)), t: t, header: ststest.Header(presentSlot).Header}
}

// hold gives the store rows of generation that must fit, and returns how many it kept.
func (s store) hold(sender uint64, rows ...nc.Row) int {
	s.t.Helper()
	kept, hadRoom := s.Hold(s.header, generation, rows, sender)
	ststest.Equal(s.t, "had room", hadRoom, true)
	return kept
}

// offer gives the store a child's numbered rows, and reports whether there was room.
func (s store) offer(id message.GenerationID, first, count int) bool {
	_, hadRoom := s.Hold(s.header, id, ststest.Rows(s.t, id, first, count), child)
	return hadRoom
}

// fill offers 64 rows in each of that many lanes.
func (s store) fill(lanes uint8) {
	for lane := range lanes {
		s.offer(ststest.Generation(presentSlot, lane), 0, 64)
	}
}

// confirm has the parent take rows of the oldest batch.
func (s store) confirm(rows ...nc.Row) {
	for _, row := range rows {
		s.Batches()[0].Confirm(row, parent)
	}
	s.Prune()
}

func TestOnlyRowsThatAreNewHereAreKept(t *testing.T) {
	s := newStore(t)
	rows := ststest.Rows(t, generation, 0, 3)
	ststest.Equal(t, "kept of two rows", s.hold(child, rows[0], rows[1]), 2)
	ststest.Equal(t, "kept of a repeat", s.hold(child, rows[0]), 0)
	ststest.Equal(t, "kept of their sum", s.hold(child, ststest.Sum(rows[0], rows[1])), 0)
	ststest.Equal(t, "kept of a sum with a third", s.hold(child, ststest.Sum(rows...)), 1)
	ststest.Equal(t, "held", s.Held(), 3)
}

func TestConfirmedRowsLeaveAndTheOthersStay(t *testing.T) {
	s := newStore(t)
	rows := ststest.Rows(t, generation, 0, 3)
	s.hold(child, rows...)
	s.confirm(rows[0], rows[2])
	ststest.Equal(t, "held", s.Held(), 1)
	ststest.List(t, "pending row", s.Batches()[0].Pending()[0].Row(), rows[1]...)
}

func TestConfirmedSumMendsAnyOneLoss(t *testing.T) {
	rows := ststest.Rows(t, generation, 0, 3)
	for lost := range rows {
		s := newStore(t)
		s.hold(child, rows...)
		s.confirm(ststest.Sum(rows...))
		ststest.Equal(t, "held after the sum alone", s.Held(), 2)
		s.confirm(slices.Delete(slices.Clone(rows), lost, lost+1)...)
		ststest.Equal(t, fmt.Sprint("held with all but row ", lost), s.Held(), 0)
	}
}

func TestRowThatWasPassedOnIsNotTakenAgain(t *testing.T) {
	s := newStore(t)
	rows := ststest.Rows(t, generation, 0, 1)
	s.hold(child, rows...)
	s.confirm(rows...)
	ststest.Equal(t, "kept", s.hold(child, rows...), 0)
}

func TestRowThatAFormerParentHandsBackIsHeldAgain(t *testing.T) {
	s := newStore(t)
	rows := ststest.Rows(t, generation, 0, 1)
	s.hold(child, rows...)
	s.confirm(rows...)
	s.Batches()[0].Confirm(rows[0], parent) // A late ack must not count against the row's next stay.
	ststest.Equal(t, "kept", s.hold(parent, rows...), 1)
	ststest.Equal(t, "kept of a repeat", s.hold(parent, rows...), 0)
	s.Prune()
	ststest.Equal(t, "held", s.Held(), 1)
}

func TestBatchTakesAllOfADatagramOrNone(t *testing.T) {
	s := newStore(t)
	s.header.BufferRows = 4
	s.offer(generation, 0, 2)
	ststest.Equal(t, "room for three more", s.offer(generation, 2, 3), false)
	ststest.Equal(t, "held", s.Held(), 2)
	ststest.Equal(t, "room for two more", s.offer(generation, 2, 2), true)
}

func TestEmptyBatchHasRoomForMoreThanItsSize(t *testing.T) {
	s := newStore(t)
	s.header.BufferRows = 4
	rows := ststest.Rows(t, generation, 0, 20)
	ststest.Equal(t, "kept by a new batch", s.hold(child, rows[:10]...), 10)
	s.confirm(rows[:10]...)
	ststest.Equal(t, "kept by an emptied one", s.hold(child, rows[10:]...), 10)
}

func TestRowsOfAllBatchesAreBounded(t *testing.T) {
	s := newStore(t)
	s.fill(64)
	ststest.Equal(t, "held", s.Held(), 4096)
	ststest.Equal(t, "room for one more", s.offer(generation, 100, 1), false)
}

func TestOwnRowsLeaveThreeQuartersOfTheRoomToDescendants(t *testing.T) {
	s := newStore(t)
	s.fill(15)
	s.offer(generation, 100, 63)
	own := ststest.Rows(t, generation, 200, 2)
	ststest.Equal(t, "room for our own at 1023", s.HoldOwn(s.header, generation, own[:1], self), true)
	ststest.Equal(t, "room for our own at 1024", s.HoldOwn(s.header, generation, own[1:], self), false)
	ststest.Equal(t, "room for a child's", s.offer(generation, 300, 1), true)
}

func TestOnlyAnEmptyBatchGivesWayToANewGeneration(t *testing.T) {
	s := newStore(t)
	for lane := range uint8(custody.MaxGenerations) {
		s.offer(ststest.Generation(presentSlot, lane), 0, 1)
	}
	another := ststest.Generation(presentSlot+1, 0)
	ststest.Equal(t, "room while all have rows", s.offer(another, 0, 1), false)
	s.confirm(ststest.Rows(t, generation, 0, 1)...)
	ststest.Equal(t, "room once one is empty", s.offer(another, 0, 1), true)
	ststest.Len(t, "batches", s.Batches(), custody.MaxGenerations)
}

func TestHoldsGoesByPendingRowsOfTheSlotAndLane(t *testing.T) {
	s := newStore(t)
	rows := ststest.Rows(t, generation, 0, 1)
	s.hold(self, rows...)
	ststest.Equal(t, "its slot and lane", s.Holds(presentSlot, 0), true)
	ststest.Equal(t, "another lane", s.Holds(presentSlot, 1), false)
	ststest.Equal(t, "another slot", s.Holds(presentSlot+1, 0), false)
	s.confirm(rows...)
	ststest.Equal(t, "once confirmed", s.Holds(presentSlot, 0), false)
}

func TestOneReadingIsMoreThanHealth(t *testing.T) {
	s := newStore(t)
	report := message.Health{Name: "barn"}.Packet()
	s.hold(child, custody.Encode(generation.Generation(ststest.Sink), []message.Packet{report})...)
	ststest.Equal(t, "only health with a report", s.OnlyHealth(), true)
	s.offer(ststest.Generation(presentSlot, 1), 0, 1)
	ststest.Equal(t, "only health with a reading too", s.OnlyHealth(), false)
}

func TestReleaseFreesRowsUpToItsCounterButTheyStayTried(t *testing.T) {
	s := newStore(t)
	s.offer(generation, 0, 2)
	pending := s.Batches()[0].Pending()
	pending[0].MarkSent(5)
	pending[1].MarkSent(6)
	s.Release(5)
	ststest.Equal(t, "first row is in datagram", pending[0].SentIn(), 0)
	ststest.Equal(t, "first row was tried", pending[0].Tried(), true)
	ststest.Equal(t, "second row is in datagram", pending[1].SentIn(), 6)
}

func TestRowsExpireOutsideTheOpenSlots(t *testing.T) {
	const open = 5
	for age, want := range map[int]int{5: 0, 6: 3, -5: 0, -6: 3} {
		s := newStore(t)
		s.offer(generation, 0, 3)
		dropped := s.Expire(ststest.Slot(uint32(presentSlot+age)), open)
		ststest.Equal(t, fmt.Sprint("dropped at age ", age), dropped, want)
		ststest.Equal(t, fmt.Sprint("held at age ", age), s.Held(), 3-want)
	}
}

func TestEmptyBatchIsKeptForTwoSlots(t *testing.T) {
	const open = 5
	s := newStore(t)
	rows := ststest.Rows(t, generation, 0, 1)
	s.hold(child, rows...)
	s.confirm(rows...)
	s.Expire(ststest.Slot(presentSlot+2), open)
	ststest.Len(t, "batches two slots on", s.Batches(), 1)
	s.Expire(ststest.Slot(presentSlot+3), open)
	ststest.Len(t, "batches three slots on", s.Batches(), 0)
}

func TestClearForgetsRowsAndRepeats(t *testing.T) {
	s := newStore(t)
	rows := ststest.Rows(t, generation, 0, 1)
	s.hold(child, rows...)
	s.Clear()
	ststest.Equal(t, "held", s.Held(), 0)
	ststest.Equal(t, "kept of the same row", s.hold(child, rows...), 1)
}

func TestRepeatsAreStillKnownAfterABatchsWorthOfRows(t *testing.T) {
	s := newStore(t)
	s.header.BufferRows = 4
	rows := ststest.Rows(t, generation, 0, 5)
	s.hold(child, rows...)
	s.confirm(rows...)
	ststest.Equal(t, "kept of a repeat of the latest", s.hold(child, rows[4]), 0)
}

func TestNoRowIsLostFromABatchTooLargeToPruneAtOnce(t *testing.T) {
	const count = 2*message.MaxBufferRows + 2
	s := newStore(t)
	rows := ststest.RowsOfSize(t, generation, 0, count, message.MaxPacket-1)
	s.hold(child, rows...)
	s.confirm(rows[count-1])
	ststest.Equal(t, "held", s.Held(), count-1)
}

func TestExpiredBatchHasNothingPending(t *testing.T) {
	s := newStore(t)
	s.offer(generation, 0, 3)
	batch := s.Batches()[0]
	s.Expire(ststest.Slot(presentSlot+6), 5)
	ststest.Len(t, "pending rows", batch.Pending(), 0)
}
