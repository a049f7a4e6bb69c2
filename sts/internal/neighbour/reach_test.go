package neighbour_test

import (
	"testing"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/sts/internal/neighbour"
	"github.com/necorpia/necorpia/sts/internal/ststest"
)

// heardOneIn adds a neighbour to a table, of whose many datagrams one in so many has arrived.
func heardOneIn(table *neighbour.Table, id message.ShortID, datagrams uint32) *neighbour.Neighbour {
	nb := table.For(ststest.Sender(id))
	for i := range uint32(200) {
		nb.Hear(0, slot, 1+i*datagrams)
	}
	return nb
}

// report has a neighbour say, in each of that many slots, whether it heard us.
func report(table *neighbour.Table, nb *neighbour.Neighbour, slots int, heardUs bool) {
	for range slots {
		table.StartSlot()
		table.Report(nb, heardUs)
	}
}

func TestReachStartsFromHowWellTheNeighbourIsHeard(t *testing.T) {
	table := new(neighbour.Table)
	clearly := table.Reach(heardOneIn(table, 1, 1))
	often := table.Reach(heardOneIn(table, 2, 2))
	ststest.Between(t, "reach of one always heard", clearly, 0.75, 0.99)
	ststest.Near(t, "reach of one heard half the time", often, 0.5, 0.2)
	ststest.Between(t, "reach of one seldom heard", table.Reach(heardOneIn(table, 3, 20)), 0.01, 0.25)
}

func TestNeighbourThatHasJustComeNearStartsHigher(t *testing.T) {
	table := new(neighbour.Table)
	nb := heardOneIn(table, 1, 20)
	before := table.Reach(nb)
	hearRun(nb, 0, 4000, 4004)
	ststest.Equal(t, "higher after a clear run", table.Reach(nb) > before, true)
}

func TestReachFollowsTheReports(t *testing.T) {
	table := new(neighbour.Table)
	nb := heardOneIn(table, 1, 1)
	for range 50 {
		report(table, nb, 3, false)
		report(table, nb, 1, true)
	}
	ststest.Near(t, "reach when one report in four is good", table.Reach(nb), 0.25, 0.1)
}

func TestNoLinkIsQuiteDeadOrQuiteSure(t *testing.T) {
	table := new(neighbour.Table)
	nb := heardOneIn(table, 1, 1)
	report(table, nb, 500, true)
	ststest.Between(t, "reach after good reports", table.Reach(nb), 0.9, 0.999)
	report(table, nb, 500, false)
	ststest.Between(t, "reach after bad ones", table.Reach(nb), 0.001, 0.1)
}

func TestOnlyTheFirstReportOfASlotCounts(t *testing.T) {
	table := new(neighbour.Table)
	nb := heardOneIn(table, 1, 2)
	table.Report(nb, false)
	first := table.Reach(nb)
	table.Report(nb, true)
	ststest.Equal(t, "reach after a second report", table.Reach(nb), first)
}

func TestReportsTellOfOtherLinksOfTheSameClassOnly(t *testing.T) {
	table := new(neighbour.Table)
	alike := heardOneIn(table, 1, 20)
	unlike := heardOneIn(table, 2, 2)
	before := table.Reach(unlike)
	report(table, heardOneIn(table, 3, 20), 50, true)
	ststest.Between(t, "reach of a link that is heard alike", table.Reach(alike), 0.7, 1)
	ststest.Equal(t, "reach of one that is not", table.Reach(unlike), before)
}

func TestWayBackIsNotFarWorseThanTheWayThere(t *testing.T) {
	table := new(neighbour.Table)
	returned := heardOneIn(table, 1, 20)
	report(table, returned, 50, true)
	ststest.Between(t, "way back from one that hears us well", table.Back(returned), 0.5, 1)
	deaf := heardOneIn(table, 2, 1)
	report(table, deaf, 50, false)
	ststest.Equal(t, "way back from one that does not", table.Back(deaf), deaf.Delivery())
}

func TestSilenceCountsForLessThanABadReportAndIsForgotten(t *testing.T) {
	table := new(neighbour.Table)
	silent := heardOneIn(table, 1, 1)
	before := table.Reach(silent)
	table.NoReport(silent)

	other := new(neighbour.Table)
	deaf := heardOneIn(other, 1, 1)
	other.Report(deaf, false)
	ststest.Between(t, "reach after silence", table.Reach(silent), other.Reach(deaf)+0.01, before-0.01)

	repeat(1000, table.StartSlot)
	ststest.Near(t, "reach long after", table.Reach(silent), before, 0.001)
}
