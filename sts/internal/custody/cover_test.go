package custody_test

import (
	"testing"

	"github.com/necorpia/necorpia/nc"
	"github.com/necorpia/necorpia/sts/internal/custody"
	"github.com/necorpia/necorpia/sts/internal/ststest"
)

const nearerNode = 9

func (s store) cover(rows ...nc.Row) { s.Cover(s.header, generation, rows, nearerNode) }

func TestCoveredRowsNeedNotBeSent(t *testing.T) {
	s := newStore(t)
	rows := ststest.Rows(t, generation, 0, 3)
	s.hold(child, rows...)
	s.cover(rows[0])
	ststest.Equal(t, "held after a row is covered", s.Held(), 2)
	s.cover(ststest.Sum(rows[1], rows[2]))
	ststest.Equal(t, "held after a sum of the others is", s.Held(), 1)
}

func TestCoveredRowsAreNotTakenOnLater(t *testing.T) {
	s := newStore(t)
	rows := ststest.Rows(t, generation, 0, 3)
	s.cover(rows[0], rows[1])
	ststest.Equal(t, "held", s.Held(), 0)
	ststest.Equal(t, "kept of their sum", s.hold(child, ststest.Sum(rows[0], rows[1])), 0)
	ststest.Equal(t, "kept of another row", s.hold(child, rows[2]), 1)
}

func TestCoveredRowIsTakenFromTheNodeThatHeldIt(t *testing.T) {
	s := newStore(t)
	rows := ststest.Rows(t, generation, 0, 1)
	s.cover(rows...)
	ststest.Equal(t, "kept", s.hold(nearerNode, rows...), 1)
}

func TestCoverOfMoreThanABatchHoldsKeepsThePendingRow(t *testing.T) {
	s := newStore(t)
	s.header.BufferRows = 4
	rows := ststest.Rows(t, generation, 0, 20)
	s.hold(child, rows[0])
	s.cover(rows[1:]...)
	ststest.Equal(t, "held", s.Held(), 1)
}

func TestCoverNeverDisplacesPendingRows(t *testing.T) {
	s := newStore(t)
	s.offer(generation, 0, 1)
	for lane := range uint8(2 * custody.MaxGenerations) {
		id := ststest.Generation(presentSlot, 1+lane)
		s.Cover(s.header, id, ststest.Rows(t, id, 0, 1), nearerNode)
	}
	ststest.Len(t, "batches", s.Batches(), custody.MaxGenerations)
	ststest.Equal(t, "holds the pending row", s.Holds(presentSlot, 0), true)
}

func TestKnownIsACopyOfWhatWasHeldOrCovered(t *testing.T) {
	s := newStore(t)
	rows := ststest.Rows(t, generation, 0, 3)
	ststest.Equal(t, "rank at first", s.Known(s.header, generation).Rank(), 0)
	ststest.Len(t, "batches after asking", s.Batches(), 0)
	s.hold(child, rows[0])
	s.cover(rows[1])
	known := s.Known(s.header, generation)
	ststest.Equal(t, "rank", known.Rank(), 2)
	known.Add(rows[2], nil)
	ststest.Equal(t, "kept of a row added to the copy", s.hold(child, rows[2]), 1)
}

func TestAbandonGivesUpOnlyTheRowsThatMatch(t *testing.T) {
	s := newStore(t)
	rows := ststest.Rows(t, generation, 0, 3)
	s.hold(child, rows[0], rows[1])
	s.hold(self, rows[2])
	s.Abandon(func(row *custody.Row) bool { return row.Sender() == child })
	ststest.Equal(t, "held", s.Held(), 1)
	pending := s.Batches()[0].Pending()
	ststest.Len(t, "pending", pending, 1)
	ststest.Equal(t, "its sender", pending[0].Sender(), self)
}

func TestResendingAtOnceIsNoNewChance(t *testing.T) {
	var row custody.Row
	row.MarkResent(1)
	ststest.Equal(t, "tries of a row that first left in a retry", row.Tries(), 1)
	row.MarkSent(2)
	row.MarkResent(3)
	ststest.Equal(t, "tries after a turn and its retry", row.Tries(), 2)
	ststest.Equal(t, "sent in", row.SentIn(), 3)
}
