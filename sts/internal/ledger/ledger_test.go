package ledger_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/necorpia/necorpia/internal/dating"
	"github.com/necorpia/necorpia/sensing"
	"github.com/necorpia/necorpia/sts/internal/ledger"
	"github.com/necorpia/necorpia/sts/internal/ststest"
)

const (
	smallReading = 20
	ampleRoom    = 1 << 20
)

func reading(number int) dating.Arrival {
	return dating.Arrival{Reading: sensing.Reading{ID: ststest.ReadingID(number)}}
}

func markStored(l *ledger.Ledger, number int) { l.MarkStored([]sensing.ID{ststest.ReadingID(number)}) }

// withReceipts returns a ledger that has stored readings 0 to count-1. Reading n came in lane n modulo lanes.
func withReceipts(count, lanes int) *ledger.Ledger {
	l := ledger.New()
	for number := range count {
		l.Add(reading(number), uint8(number%lanes), smallReading)
		markStored(l, number)
	}
	return l
}

func allReceipts(l *ledger.Ledger) []sensing.ID { return slices.Concat(l.TakeReceipts(ampleRoom)...) }

func TestNoReceiptIsGivenBeforeTheReadingIsStored(t *testing.T) {
	l := ledger.New()
	l.Add(reading(1), 0, smallReading)
	l.Take()
	ststest.List(t, "receipts", allReceipts(l))
	ststest.Equal(t, "unstored", l.Unstored(), 1)

	markStored(l, 1)
	ststest.List(t, "receipts once stored", allReceipts(l), ststest.ReadingID(1))
	ststest.Equal(t, "unstored once stored", l.Unstored(), 0)
}

func TestOnlyAWaitingReadingEarnsAReceipt(t *testing.T) {
	l := withReceipts(1, 1)
	markStored(l, 0)
	markStored(l, 99)
	ststest.List(t, "receipts", allReceipts(l), ststest.ReadingID(0))
	ststest.List(t, "receipts in the next slot", allReceipts(l))
}

func TestDroppedReceiptsAreNotGiven(t *testing.T) {
	l := withReceipts(2, 1)
	l.DropReceipts()
	ststest.List(t, "receipts", allReceipts(l))
}

func TestWaitingReadingIsHandedOverOnce(t *testing.T) {
	l := ledger.New()
	l.Add(reading(1), 0, smallReading)
	ststest.Len(t, "readings", l.Take(), 1)
	l.Add(reading(1), 0, smallReading)
	ststest.Len(t, "readings after a repeat", l.Take(), 0)
}

func TestReadingWhoseReceiptWasLostEarnsAnother(t *testing.T) {
	l := withReceipts(1, 1)
	l.Take()
	allReceipts(l)

	l.Add(reading(0), 0, smallReading)
	ststest.Len(t, "readings", l.Take(), 1)
	markStored(l, 0)
	ststest.List(t, "receipts", allReceipts(l), ststest.ReadingID(0))
}

func TestReceiptGoesInTheLaneThatWasUsedLast(t *testing.T) {
	l := withReceipts(96, 1)
	l.Add(reading(500), 0, smallReading)
	l.Add(reading(500), 1, smallReading)
	markStored(l, 500)
	parts := l.TakeReceipts(ampleRoom)
	ststest.Len(t, "headers", parts, 2)
	ststest.List(t, "receipts of lane 1", parts[1], ststest.ReadingID(500))
}

func TestUnstoredReadingsAreBoundedInBytes(t *testing.T) {
	const mebibyte = 1<<20 - 256 // A reading counts for 256 bytes more than its payload.
	l := ledger.New()
	for number := range 16 {
		ststest.Equal(t, "room up to 16 MiB", l.Add(reading(number), 0, mebibyte), true)
	}
	ststest.Equal(t, "room beyond that", l.Add(reading(16), 0, 1), false)
	ststest.Len(t, "readings", l.Take(), 16)
	ststest.Equal(t, "room for a repeat", l.Add(reading(0), 0, mebibyte), true)

	markStored(l, 0)
	ststest.Equal(t, "room once one is stored", l.Add(reading(16), 0, mebibyte), true)
}

func TestOldestReceiptsGiveWay(t *testing.T) {
	const most = 1 << 16
	receipts := allReceipts(withReceipts(most+1, 1))
	ststest.Len(t, "receipts", receipts, most)
	ststest.Equal(t, "oldest receipt", receipts[0], ststest.ReadingID(1))
}

func TestHeadersFollowTheReceiptsUpToTheLanes(t *testing.T) {
	cases := []struct{ receipts, lanes, want int }{
		{receipts: 0, lanes: 1, want: 1},
		{receipts: 95, lanes: 8, want: 1},
		{receipts: 96, lanes: 8, want: 2},
		{receipts: 144, lanes: 8, want: 4},
		{receipts: 1000, lanes: 3, want: 4},
		{receipts: 1000, lanes: 1, want: 1},
	}
	for _, c := range cases {
		parts := withReceipts(c.receipts, c.lanes).TakeReceipts(ampleRoom)
		ststest.Equal(t, fmt.Sprintf("headers for %d receipts in %d lanes", c.receipts, c.lanes), len(parts), c.want)
	}
}

func TestLaneGoesInTheHeaderOfItsRemainder(t *testing.T) {
	parts := withReceipts(96, 8).TakeReceipts(ampleRoom)
	ststest.Len(t, "headers", parts, 2)
	for lane := range 8 {
		found := slices.Contains(parts[lane%2], ststest.ReadingID(lane))
		ststest.Equal(t, fmt.Sprintf("lane %d is in header %d", lane, lane%2), found, true)
	}
}

func TestReceiptsThatDoNotFitWaitForTheNextSlot(t *testing.T) {
	l := withReceipts(3, 1)
	ststest.List(t, "first slot", l.TakeReceipts(2)[0], ststest.ReadingID(0), ststest.ReadingID(1))
	ststest.List(t, "second slot", l.TakeReceipts(2)[0], ststest.ReadingID(2))
}
