package inbound_test

import (
	"testing"
	"time"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/nc"
	"github.com/necorpia/necorpia/sts/internal/inbound"
	"github.com/necorpia/necorpia/sts/internal/ststest"
	"github.com/necorpia/necorpia/sts/internal/timing"
)

const presentSlot = 100

// opened returns generations in which presentSlot has begun.
func opened() *inbound.Generations {
	in := new(inbound.Generations)
	in.OpenSlot(ststest.Sink, presentSlot, ststest.Shape)
	return in
}

func accepts(in *inbound.Generations, slot uint16) bool {
	return in.For(ststest.Generation(slot, 0)) != nil
}

func stoppedWatch() time.Duration { return 0 }

// decodeOne decodes at a time, and expects just one search.
func decodeOne(t *testing.T, in *inbound.Generations, now time.Duration) inbound.Search {
	t.Helper()
	searches, _ := in.Decode(now, stoppedWatch)
	ststest.Len(t, "searches", searches, 1)
	return searches[0]
}

// addUndecodableSum gives a generation the sum of two packets, and neither of them.
func addUndecodableSum(t *testing.T, in *inbound.Generations, id message.GenerationID) {
	t.Helper()
	in.For(id).Add([]nc.Row{ststest.Sum(ststest.Rows(t, id, 0, 2)...)})
}

// denseShape has 224 columns, so its search grows long as a generation nears that many packets.
var denseShape = message.Shape{Subvectors: 7, Length: 32, HashBytes: 8}

// addChain gives a generation of denseShape the sum of each packet with the next, and returns those sums.
func addChain(t *testing.T, in *inbound.Generations, packets int) (id message.GenerationID, sums []nc.Row) {
	t.Helper()
	in.OpenSlot(ststest.Sink, presentSlot, denseShape)
	id = message.GenerationID{Slot: presentSlot, Shape: denseShape}
	rows := ststest.Rows(t, id, 0, packets)
	for i := range rows[1:] {
		sums = append(sums, ststest.Sum(rows[i], rows[i+1]))
	}
	in.For(id).Add(sums)
	return id, sums
}

// workOf returns the work that a search of rows takes.
func workOf(t *testing.T, id message.GenerationID, rows []nc.Row) int {
	t.Helper()
	decoder, err := nc.NewDecoder(id.Generation(ststest.Sink))
	ststest.NoError(t, err)
	for _, row := range rows {
		decoder.Add(row)
	}
	decoder.Decode(nc.DefaultBudget)
	return decoder.Stats().Work
}

func TestRowsAreTakenWithinFiveSlotsOfThePresent(t *testing.T) {
	in := opened()
	ststest.Equal(t, "five slots old", accepts(in, presentSlot-5), true)
	ststest.Equal(t, "six slots old", accepts(in, presentSlot-6), false)
	ststest.Equal(t, "five slots ahead", accepts(in, presentSlot+5), true)
	ststest.Equal(t, "six slots ahead", accepts(in, presentSlot+6), false)
}

func TestGenerationClosesAfterFiveSlots(t *testing.T) {
	in := opened()
	id := ststest.Generation(presentSlot, 0)
	g := in.For(id)
	in.OpenSlot(ststest.Sink, presentSlot+5, ststest.Shape)
	ststest.Equal(t, "same generation five slots on", in.For(id) == g, true)
	in.OpenSlot(ststest.Sink, presentSlot+6, ststest.Shape)
	ststest.Equal(t, "open six slots on", accepts(in, presentSlot), false)
}

func TestOnlyAShapeOfTheLastSixtySlotsIsAccepted(t *testing.T) {
	in := new(inbound.Generations)
	ststest.Equal(t, "before it is chosen", accepts(in, 0), false)
	in.OpenSlot(ststest.Sink, 0, ststest.Shape)
	for slot := uint16(1); slot < 60; slot++ {
		in.OpenSlot(ststest.Sink, slot, denseShape)
	}
	ststest.Equal(t, "59 slots later", accepts(in, 59), true)
	in.OpenSlot(ststest.Sink, 60, denseShape)
	ststest.Equal(t, "60 slots later", accepts(in, 60), false)
}

func TestOldestGenerationIsClosedToMakeRoom(t *testing.T) {
	const most = 256
	in := opened()
	addUndecodableSum(t, in, ststest.Generation(presentSlot-1, 0))
	for lane := range most - 1 {
		in.For(ststest.Generation(presentSlot, uint8(lane)))
	}
	ststest.Equal(t, "rows lost with all places taken", in.Unexplained(), 0)
	in.For(ststest.Generation(presentSlot, most-1))
	ststest.Equal(t, "rows lost with one generation more", in.Unexplained(), 1)
}

func TestRowsThatYieldNoPacketAreCountedAtClosing(t *testing.T) {
	in := opened()
	id := ststest.Generation(presentSlot, 0)
	addUndecodableSum(t, in, id)
	in.For(id).Add(ststest.Rows(t, id, 10, 3))
	in.Decode(0, stoppedWatch)
	ststest.Equal(t, "unexplained while open", in.Unexplained(), 0)
	in.OpenSlot(ststest.Sink, presentSlot+6, ststest.Shape)
	ststest.Equal(t, "unexplained once closed", in.Unexplained(), 1)
}

func TestOnlyNewRowsAreInnovative(t *testing.T) {
	id := ststest.Generation(presentSlot, 0)
	g := opened().For(id)
	ststest.Equal(t, "of rows 0 to 2", g.Add(ststest.Rows(t, id, 0, 3)), 3)
	ststest.Equal(t, "of rows 1 to 3", g.Add(ststest.Rows(t, id, 1, 3)), 1)
}

func TestSearchTellsOnlyWhatItAdded(t *testing.T) {
	in := opened()
	id := ststest.Generation(presentSlot, 3)
	rows := ststest.Rows(t, id, 0, 3)
	in.For(id).Add(rows[:1])
	decodeOne(t, in, 0)

	in.For(id).Add([]nc.Row{ststest.Sum(rows[0], rows[1]), ststest.Sum(rows[1], rows[2])})
	search := decodeOne(t, in, time.Second)
	ststest.Equal(t, "generation", search.ID, id)
	ststest.Equal(t, "rank", search.Rank, 2)
	ststest.Equal(t, "decoded", search.Decoded, 2)
	ststest.Equal(t, "troubled", search.Troubled, false)
	ststest.Len(t, "payloads", search.Payloads, 2)
}

func TestGenerationThatHasNotGrownIsNotSearched(t *testing.T) {
	in := opened()
	addUndecodableSum(t, in, ststest.Generation(presentSlot, 0))
	decodeOne(t, in, 0)
	searches, next := in.Decode(time.Second, stoppedWatch)
	ststest.Len(t, "searches", searches, 0)
	ststest.Equal(t, "next", next, timing.Never)
}

func TestSearchIsTimedWithTheStopwatch(t *testing.T) {
	in := opened()
	addUndecodableSum(t, in, ststest.Generation(presentSlot, 0))
	var elapsed time.Duration
	searches, _ := in.Decode(0, func() time.Duration {
		elapsed += time.Millisecond
		return elapsed
	})
	ststest.Equal(t, "elapsed", searches[0].Elapsed, time.Millisecond)
}

func TestTroubleIsReportedOnceForAGeneration(t *testing.T) {
	in := opened()
	id, _ := addChain(t, in, 250)
	ststest.Equal(t, "first search is troubled", decodeOne(t, in, 0).Troubled, true)
	in.For(id).Add(ststest.Rows(t, id, 1000, 1))
	ststest.Equal(t, "second search is troubled", decodeOne(t, in, time.Minute).Troubled, false)
}

func TestSearchWaitsForTheRationOfWorkButSourcePacketsDoNot(t *testing.T) {
	in := opened()
	heavy, sums := addChain(t, in, 238)
	decodeOne(t, in, 0)
	repaidAt := time.Duration(workOf(t, heavy, sums)) * time.Second / (4 * nc.DefaultBudget)

	id := ststest.Generation(presentSlot, 1)
	rows := ststest.Rows(t, id, 0, 2)
	in.For(id).Add([]nc.Row{rows[0], ststest.Sum(rows...)})
	searches, next := in.Decode(0, stoppedWatch)
	ststest.Len(t, "payloads without a search", searches[0].Payloads, 1)
	ststest.Equal(t, "waiting counts as trouble", searches[0].Troubled, false)
	ststest.Near(t, "wait, at four budgets a second", next, repaidAt, 2*time.Millisecond)
	ststest.Len(t, "payloads after the wait", decodeOne(t, in, next).Payloads, 1)
}
