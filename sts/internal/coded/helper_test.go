package coded_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/nc"
	"github.com/necorpia/necorpia/sts/internal/coded"
	"github.com/necorpia/necorpia/sts/internal/custody"
	"github.com/necorpia/necorpia/sts/internal/ststest"
)

const (
	alice, bob message.ShortID = 1, 2

	// oneInThree asks for one sum for every three rows.
	oneInThree = message.Rescue / 3
)

var (
	generation = ststest.Generation(10, 0)
	coding     = generation.Generation(ststest.Sink)
)

func spanOf(rows ...nc.Row) *nc.Buffer {
	span := custody.NewBuffer(coding, message.MaxBufferRows)
	for _, row := range rows {
		span.Add(row, nil)
	}
	return span
}

// datagram returns rows as they are overheard in Alice's first datagram.
func datagram(rows []nc.Row, help uint8) coded.Overheard {
	return coded.Overheard{From: alice, Counter: 1, ID: generation, Rows: rows, Help: help}
}

func helperOf(seed uint64, overheard ...coded.Overheard) *coded.Helper {
	h := coded.NewHelper(ststest.Random(seed), false)
	for _, o := range overheard {
		h.Overhear(o)
	}
	return h
}

// countMended returns how many of the rows the help would restore, if each alone were missed.
func countMended(rows, help []nc.Row) (mended int) {
	for missed := range rows {
		if spanOf(slices.Concat(rows[:missed], rows[missed+1:], help)...).Rank() == len(rows) {
			mended++
		}
	}
	return mended
}

func TestOnlyANodeThatIsAboutAsNearMayHelp(t *testing.T) {
	for cost, want := range map[float64]bool{1: true, 5: true, 10: false} {
		ststest.Equal(t, fmt.Sprint("a node of cost ", cost, " helps one of 5"), coded.MayHelp(cost, 5), want)
	}
}

func TestSumsMendWhicheverRowIsMissed(t *testing.T) {
	rows := ststest.Rows(t, generation, 0, 45)
	sums := helperOf(1, datagram(rows, oneInThree)).Sums(generation, spanOf())
	ststest.Len(t, "sums", sums, 15)
	ststest.Equal(t, "rows that they can mend", countMended(rows, sums), len(rows))
}

func TestUnmixedHelpMendsOnlyTheRowsThatItRepeats(t *testing.T) {
	rows := ststest.Rows(t, generation, 0, 45)
	h := coded.NewHelper(ststest.Random(1), true)
	h.Overhear(datagram(rows, oneInThree))
	help := h.Sums(generation, spanOf())
	ststest.Len(t, "rows of help", help, 15)
	ststest.Equal(t, "rows that they can mend", countMended(rows, help), len(help))
}

func TestSumsAreIndependentAndLeaveTheRowsAlone(t *testing.T) {
	for seed := range uint64(seeds) {
		rows := ststest.Rows(t, generation, 0, 9)
		sums := helperOf(seed, datagram(rows, 2*oneInThree)).Sums(generation, spanOf())
		ststest.Equal(t, "rank of the sums", spanOf(sums...).Rank(), 6)
		unchanged := slices.EqualFunc(rows, ststest.Rows(t, generation, 0, 9), slices.Equal)
		ststest.Equal(t, "the rows are unchanged", unchanged, true)
	}
}

func TestPartOfASumIsGivenByChance(t *testing.T) {
	const helpers = 600
	o := datagram(ststest.Rows(t, generation, 0, 1), oneInThree)
	given := 0
	for seed := range uint64(helpers) {
		given += len(helperOf(seed, o).Sums(generation, spanOf()))
	}
	ststest.Near(t, "sums of all helpers", given, helpers/3, helpers/15)
}

func TestKnownRowsGetNoHelp(t *testing.T) {
	rows := ststest.Rows(t, generation, 0, 5)
	known := spanOf(rows[0], rows[1], rows[2])
	h := helperOf(1, datagram(rows, message.Rescue))
	ststest.Len(t, "sums", h.Sums(generation, known), 2)
	ststest.Len(t, "sums for the same rows again", h.Sums(generation, known), 0)
}

func TestFullSpanGetsNoHelp(t *testing.T) {
	h := helperOf(1, datagram(ststest.Rows(t, generation, 0, 5), message.Rescue))
	ststest.Len(t, "sums with room for two rows", h.Sums(generation, custody.NewBuffer(coding, 2)), 2)
}

func TestLaterRequestForARowCounts(t *testing.T) {
	rows := ststest.Rows(t, generation, 0, 6)
	h := helperOf(1, datagram(rows, message.Rescue), datagram(rows, oneInThree))
	ststest.Len(t, "sums", h.Sums(generation, spanOf()), 2)
}

func TestGenerationsAreHelpedApart(t *testing.T) {
	other := datagram(nil, message.Rescue)
	other.ID = ststest.Generation(10, 1)
	other.Rows = ststest.Rows(t, other.ID, 50, 4)
	h := helperOf(1, datagram(ststest.Rows(t, generation, 0, 3), message.Rescue), other, other)
	ststest.List(t, "generations", h.Generations(), generation, other.ID)
	ststest.Len(t, "sums of the first", h.Sums(generation, spanOf()), 3)
}

func TestOverheardRowsAndTheirSumsAreBounded(t *testing.T) {
	const datagrams = 100
	h := helperOf(1)
	for i := range datagrams {
		h.Overhear(datagram(ststest.Rows(t, generation, 50*(i%2), 50), message.Rescue))
	}
	ststest.Between(t, "sums", len(h.Sums(generation, spanOf())), 1, 50)
	kept := h.Acked(message.Ack{Child: alice, Counter: 1, Taken: 1})
	ststest.Between(t, "datagrams kept", len(kept), 2, datagrams/2)
}

func TestAckEndsTheHelpForWhatItCovers(t *testing.T) {
	h := helperOf(1, datagram(ststest.Rows(t, generation, 0, 3), oneInThree))
	ststest.Len(t, "taken by another's ack", h.Acked(message.Ack{Child: bob, Counter: 1, Taken: 1}), 0)
	ststest.Len(t, "taken by an ack of the next", h.Acked(message.Ack{Child: alice, Counter: 2, Taken: 0b01}), 0)
	ststest.Equal(t, "empty after those", h.Empty(), false)
	ststest.Len(t, "taken by an ack of both", h.Acked(message.Ack{Child: alice, Counter: 2, Taken: 0b11}), 1)
	ststest.Equal(t, "empty after that", h.Empty(), true)
}

func TestOnlyARescueWithRowsIsWorthADatagram(t *testing.T) {
	rows := ststest.Rows(t, generation, 0, 1)
	h := helperOf(1, datagram(rows, message.Rescue-1), datagram(nil, message.Rescue))
	ststest.Equal(t, "rescuing at first", h.Rescuing(), false)
	h.Overhear(datagram(rows, message.Rescue))
	ststest.Equal(t, "rescuing when asked", h.Rescuing(), true)
	h.Clear()
	ststest.Equal(t, "rescuing once cleared", h.Rescuing(), false)
	ststest.Equal(t, "empty once cleared", h.Empty(), true)
}
