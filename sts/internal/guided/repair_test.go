package guided_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/nc"
	"github.com/necorpia/necorpia/sts/internal/custody"
	"github.com/necorpia/necorpia/sts/internal/neighbour"
	"github.com/necorpia/necorpia/sts/internal/ststest"
)

var coding = ststest.Generation(presentSlot, 0).Generation(ststest.Sink)

// rankOf returns how many of the rows are independent.
func rankOf(rows []nc.Row) int {
	buffer := custody.NewBuffer(coding, message.MaxBufferRows)
	for _, row := range rows {
		buffer.Add(row, nil)
	}
	return buffer.Rank()
}

func countSums(rows []nc.Row) (sums int) {
	for _, row := range rows {
		if !coding.IsSource(row) {
			sums++
		}
	}
	return sums
}

// afterSilence lets the open round time out, and returns the rows of the next.
func (n *node) afterSilence() []nc.Row {
	n.timeOut()
	return ststest.RowsIn(n.round())
}

// holdAlternating flushes short rows that come from two senders by turns.
func (n *node) holdAlternating(pairs int) (rows []nc.Row) {
	for range pairs {
		rows = append(rows, n.hold(alice, 1, 8)...)
		rows = append(rows, n.hold(bob, 1, 8)...)
	}
	n.Flush()
	return rows
}

func TestOneDatagramOfSumsMendsEitherOfTwo(t *testing.T) {
	n := newNode(t)
	n.flushLong(2)
	sent := n.round()
	sums := n.afterSilence()
	ststest.Len(t, "rows of the repair", sums, rowsInADatagram)
	for i, arrived := range sent {
		rank := rankOf(slices.Concat(arrived.Rows, sums))
		ststest.Equal(t, fmt.Sprintf("rank with datagram %d alone", i), rank, 2*rowsInADatagram)
	}
}

func TestAckOfTheSumsAndOneDatagramConfirmsBoth(t *testing.T) {
	for _, taken := range []uint16{0b101, 0b011} {
		n := newNode(t)
		n.flushLong(2)
		n.round()
		n.afterSilence()
		n.ack(taken)
		ststest.Equal(t, fmt.Sprintf("held after the ack %03b", taken), n.store.Held(), 0)
	}
}

func TestSumsAreSentOnceBeforeTheRowsGoAgain(t *testing.T) {
	n := newNode(t)
	n.flushLong(2)
	n.round()
	n.afterSilence()
	again := n.afterSilence()
	ststest.Len(t, "rows of the third round", again, 2*rowsInADatagram)
	ststest.Equal(t, "sums among them", countSums(again), 0)
}

func TestSumsCountAsMixedOnlyAcrossSenders(t *testing.T) {
	for second, want := range map[uint64]uint64{alice: 0, bob: rowsInADatagram} {
		n := newNode(t)
		n.flushLong(1)
		n.hold(second, rowsInADatagram, longRow)
		n.round()
		n.afterSilence()
		what := fmt.Sprint("mixed rows with a second datagram from sender ", second)
		ststest.Equal(t, what, n.station.Counters().RowsMixed, want)
	}
}

func TestFirstTrySendsRowsAsTheyCame(t *testing.T) {
	n := newNode(t)
	n.holdAlternating(10)
	ststest.Equal(t, "sums", countSums(ststest.RowsIn(n.round())), 0)
}

func TestSecondTryPairsAboutHalfOfTheRowsAndLosesNone(t *testing.T) {
	n := newNode(t)
	rows := n.holdAlternating(10)
	n.round()
	again := n.afterSilence()
	ststest.Between(t, "sums among 20 rows", countSums(again), 4, 15)
	ststest.Equal(t, "mixed rows", int(n.station.Counters().RowsMixed), countSums(again))
	ststest.Equal(t, "rank", rankOf(again), len(rows))
	ststest.Equal(t, "rank with the first try", rankOf(slices.Concat(rows, again)), len(rows))
	n.ack(onlyLatestTaken)
	ststest.Equal(t, "held", n.store.Held(), 0)
}

func TestRowsOfOneSenderAreNotPaired(t *testing.T) {
	n := newNode(t)
	n.flushShort(20)
	n.round()
	again := n.afterSilence()
	ststest.Len(t, "rows", again, 20)
	ststest.Equal(t, "sums", countSums(again), 0)
}

func TestRowsOfDifferentGenerationsAreNotPaired(t *testing.T) {
	n := newNode(t)
	for lane := range uint8(20) {
		id := ststest.Generation(presentSlot, lane)
		n.holdRows(id, uint64(1+lane), ststest.Rows(t, id, 0, 1))
	}
	n.Flush()
	n.round()
	ststest.Len(t, "rows", n.afterSilence(), 20)
	ststest.Equal(t, "mixed rows", n.station.Counters().RowsMixed, 0)
}

func TestLinkThatMayBeBrokenIsPolledBeforeManyRowsAreRisked(t *testing.T) {
	doubts := map[string]func(*neighbour.Neighbour){
		"unconfirmed": (*neighbour.Neighbour).Forget,
		"failing": func(nb *neighbour.Neighbour) {
			for range 3 {
				nb.Missed()
			}
		},
	}
	for name, doubt := range doubts {
		few := newNode(t)
		doubt(few.path.Parent)
		few.flushShort(3)
		ststest.Len(t, name+": short rows, which cost less than a poll", ststest.RowsIn(few.round()), 3)

		many := newNode(t)
		doubt(many.path.Parent)
		many.flushLong(1)
		ststest.Len(t, name+": long rows", ststest.RowsIn(many.round()), 0)
	}
}

func TestSilenceIsPolledIfTheAckIsWhatWasLikelyLost(t *testing.T) {
	cases := map[string]struct {
		parent *neighbour.Neighbour
		want   int
	}{
		"loses acks": {parent: link(2, 2)},
		"loses rows": {parent: link(1, 2), want: rowsInADatagram},
	}
	for name, c := range cases {
		n := newNode(t)
		n.path.Parent = c.parent
		n.flushLong(1)
		n.round()
		ststest.Len(t, "rows sent again on a link that "+name, n.afterSilence(), c.want)
	}
}

func TestRowsGoAgainOnceNoAckCouldSpeakOfThem(t *testing.T) {
	n := newNode(t)
	n.path.Parent = link(2, 2)
	n.flushLong(1)
	n.round()
	n.chatter(message.AckWindow - 2)
	ststest.Len(t, "rows in the last datagram of the window", n.afterSilence(), 0)
	ststest.Len(t, "rows in the next", n.afterSilence(), rowsInADatagram)
}

func TestSumsLeaveOutRowsThatHaveNotBeenSent(t *testing.T) {
	n := newNode(t)
	n.flushLong(3)
	sent := ststest.RowsIn(n.round())
	sums := n.afterSilence()
	ststest.Equal(t, "rank of the burst and its sums", rankOf(slices.Concat(sent, sums)), len(sent))
}

func TestEachBurstGetsSumsOfItsOwn(t *testing.T) {
	n := newNode(t)
	for burst := range 2 {
		n.flushLong(2)
		n.round()
		ststest.Equal(t, fmt.Sprint("sums after burst ", burst), countSums(n.afterSilence()), rowsInADatagram)
		n.ack(allTaken)
	}
}
