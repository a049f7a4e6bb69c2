package sinks_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/sensing"
	"github.com/necorpia/necorpia/sts/internal/header"
	"github.com/necorpia/necorpia/sts/internal/sinks"
	"github.com/necorpia/necorpia/sts/internal/ststest"
	"github.com/necorpia/necorpia/wire"
)

const (
	slot = ststest.SlotLength

	first  message.SinkID = 1
	second message.SinkID = 2
)

var (
	farm      = sensing.Position{Lat: 48, Lon: 2}
	town      = sensing.Position{Lat: 49, Lon: 2}
	roundFarm = wire.Area{Kind: wire.Circle, Points: []sensing.Position{farm}, Radius: 1000}
)

// headerAt returns the header that a sink makes at a time.
func headerAt(sink message.SinkID, made time.Duration) *header.Held {
	h := ststest.Header(uint32(made / slot))
	h.Sink = sink
	h.Made = made
	return h
}

// keep gives the table a header that is just made, and reports whether the sink's standing changed.
func keep(table *sinks.Table, sink message.SinkID, now time.Duration) bool {
	_, standingChanged := table.Keep(now, headerAt(sink, now))
	return standingChanged
}

// keepArea is like keep, for the first sink and a header with an area.
func keepArea(table *sinks.Table, now time.Duration, area wire.Area) bool {
	h := headerAt(first, now)
	h.Area = area
	_, standingChanged := table.Keep(now, h)
	return standingChanged
}

// joined returns a table that chose the first sink, and had its header, at time zero.
func joined() *sinks.Table {
	table := new(sinks.Table)
	table.Choose(0, first)
	keep(table, first, 0)
	return table
}

// leftForGone returns a table that has left the first sink, ten slots after its last header.
func leftForGone() *sinks.Table {
	table := joined()
	table.Choose(10*slot, second)
	return table
}

func feasible(view *sinks.View, fresh uint16, tries float64) bool {
	return view.Feasible(message.Advert{Fresh: fresh, Cost: uint16(tries * message.CostUnit)})
}

// routed returns a view of a sink to which the node has advertised a cost of 4 at number 10.
func routed() *sinks.View {
	view := joined().Own()
	view.RecordRoute(10, 4, true)
	return view
}

func TestHearingASinkDoesNotChooseIt(t *testing.T) {
	var table sinks.Table
	keep(&table, first, 0)
	ststest.Equal(t, "own sink", table.Own(), nil)
	ststest.Equal(t, "header", table.Header(), nil)
	table.Choose(0, first)
	ststest.Equal(t, "sink of the header once chosen", table.Header().Sink, first)
}

func TestSinkIsStarvedAfterFourSlotsAndStaleAfterFive(t *testing.T) {
	view := joined().Own()
	ststest.Equal(t, "starved at four slots", view.Starved(4*slot), false)
	ststest.Equal(t, "starved just later", view.Starved(4*slot+1), true)
	ststest.Equal(t, "stale at five slots", view.Stale(5*slot), false)
	ststest.Equal(t, "stale just later", view.Stale(5*slot+1), true)
}

func TestSinkWithoutAHeaderIsStarvedButNotGone(t *testing.T) {
	var table sinks.Table
	table.Choose(0, first)
	ststest.Equal(t, "starved", table.Own().Starved(0), true)
	ststest.Equal(t, "gone", table.Gone(time.Hour, table.Own()), false)
}

func TestOnlyTheOwnSinkIsGoneForLackOfHeaders(t *testing.T) {
	table := joined()
	keep(table, second, 0)
	ststest.Equal(t, "own sink is gone", table.Gone(6*slot, table.Own()), true)
	ststest.Equal(t, "other sink is gone", table.Gone(6*slot, table.Known(second)), false)
}

func TestNewlyChosenSinkHasFiveSlotsToShowAHeader(t *testing.T) {
	var table sinks.Table
	keep(&table, first, 0)
	table.Choose(100*slot, first)
	ststest.Equal(t, "gone after five slots", table.Gone(105*slot, table.Own()), false)
	ststest.Equal(t, "gone just later", table.Gone(105*slot+1, table.Own()), true)
}

func TestSinkThatWasLeftForGoneStaysGoneEvenIfChosenAgain(t *testing.T) {
	table := leftForGone()
	ststest.Equal(t, "gone", table.Gone(10*slot, table.Known(first)), true)
	ststest.Equal(t, "alternative", table.IsAlternative(first), false)
	table.Choose(11*slot, first)
	ststest.Equal(t, "gone once chosen again", table.Gone(11*slot, table.Own()), true)
}

func TestOnlyARecentHeaderBringsASinkBack(t *testing.T) {
	table := leftForGone()
	table.Keep(20*slot, headerAt(first, slot))
	ststest.Equal(t, "gone after an old header", table.Gone(20*slot, table.Known(first)), true)
	ststest.Equal(t, "standing changed by a recent one", keep(table, first, 20*slot), true)
	ststest.Equal(t, "gone after that", table.Gone(20*slot, table.Known(first)), false)
}

func TestAnyOtherLiveSinkIsAnAlternative(t *testing.T) {
	table := joined()
	ststest.Equal(t, "own sink", table.IsAlternative(first), false)
	ststest.Equal(t, "unknown sink", table.IsAlternative(second), true)
	table.Choose(slot, second)
	ststest.Equal(t, "sink that was left alive", table.IsAlternative(first), true)
}

func TestOrdinaryHeaderChangesNoStanding(t *testing.T) {
	ststest.Equal(t, "standing changed", keep(joined(), first, slot), false)
}

func TestManyHeadersAreKeptOfTheOwnSinkAndOneOfAnother(t *testing.T) {
	for sink, want := range map[message.SinkID]int{first: 128, second: 1} {
		table := joined()
		var ids []message.HeaderID
		for part := range message.MaxLanes {
			h := ststest.HeaderPart(1, part, message.MaxLanes)
			h.Sink = sink
			table.Keep(0, h)
			ids = append(ids, h.HeaderID)
		}
		kept := slices.DeleteFunc(ids, func(id message.HeaderID) bool { return table.Known(sink).Get(id) == nil })
		ststest.Len(t, fmt.Sprint("headers of sink ", sink), kept, want)
	}
}

func TestNinthSinkDisplacesTheLeastHeardButNeverTheOwn(t *testing.T) {
	table := joined()
	for sink := second; sink <= 8; sink++ {
		keep(table, sink, time.Duration(sink)*time.Second)
	}
	keep(table, second, time.Minute)
	keep(table, 9, time.Minute)
	var known []message.SinkID
	for sink := first; sink <= 9; sink++ {
		if table.Known(sink) != nil {
			known = append(known, sink)
		}
	}
	ststest.List(t, "sinks", known, 1, 2, 4, 5, 6, 7, 8, 9)
}

func TestSinkServesANodeUnlessItIsKnownToBeOutside(t *testing.T) {
	table := joined()
	keepArea(table, slot, roundFarm)
	table.SetPosition(&farm)
	ststest.Equal(t, "serves inside", table.Own().Serves(), true)
	table.SetPosition(&town)
	ststest.Equal(t, "serves outside", table.Own().Serves(), false)
	table.SetPosition(nil)
	ststest.Equal(t, "serves an unknown place", table.Own().Serves(), true)
}

func TestVoronoiSinkServesOutsideItsCell(t *testing.T) {
	table := joined()
	table.SetPosition(&town)
	keepArea(table, slot, wire.Area{Kind: wire.Voronoi, Points: []sensing.Position{farm, town}})
	ststest.Equal(t, "outside", table.Own().Outside(), true)
	ststest.Equal(t, "serves", table.Own().Serves(), true)
}

func TestAreaThatLeavesTheNodeOutChangesTheStanding(t *testing.T) {
	table := joined()
	table.SetPosition(&town)
	ststest.Equal(t, "changed by the new area", keepArea(table, slot, roundFarm), true)
	ststest.Equal(t, "changed by the same again", keepArea(table, 2*slot, roundFarm), false)
}

func TestPositionIsCopiedAndOnlyAChangeIsReported(t *testing.T) {
	var table sinks.Table
	ststest.Equal(t, "unknown to unknown", table.SetPosition(nil), false)
	place := farm
	ststest.Equal(t, "unknown to the farm", table.SetPosition(&place), true)
	ststest.Equal(t, "the farm again", table.SetPosition(&farm), false)
	place = town
	ststest.Equal(t, "position after the caller's changed", *table.Position(), farm)
	ststest.Equal(t, "the farm to the town", table.SetPosition(&place), true)
	ststest.Equal(t, "the town to unknown", table.SetPosition(nil), true)
}

func TestAnyRouteIsFeasibleUntilOursIsAdvertised(t *testing.T) {
	view := joined().Own()
	view.RecordRoute(10, 4, false)
	ststest.Equal(t, "old and dear route", feasible(view, 1, 100), true)
}

func TestFeasibleRouteIsFresherOrCheaperThanOurs(t *testing.T) {
	view := routed()
	ststest.Equal(t, "fresher and dearer", feasible(view, 11, 100), true)
	ststest.Equal(t, "as fresh and cheaper", feasible(view, 10, 3.9), true)
	ststest.Equal(t, "as fresh and as dear", feasible(view, 10, 4), false)
	ststest.Equal(t, "older and dearer", feasible(view, 9, 5), false)
}

func TestFeasibilityGoesByOurLeastCostAtThisNumber(t *testing.T) {
	view := routed()
	view.RecordRoute(10, 2, true)
	view.RecordRoute(10, 8, true)
	ststest.Equal(t, "cost of 3 after ours was 2", feasible(view, 10, 3), false)
	view.RecordRoute(11, 8, true)
	ststest.Equal(t, "cost of 3 at the next number", feasible(view, 11, 3), true)
}

func TestOnlyAnAdvertisedFresherRouteMovesTheNumber(t *testing.T) {
	view := routed()
	view.RecordRoute(12, 4, false)
	ststest.Equal(t, "after one that is not advertised", view.Fresh(), 10)
	view.RecordRoute(9, 4, true)
	ststest.Equal(t, "after an older one", view.Fresh(), 10)
	view.RecordRoute(12, 4, true)
	ststest.Equal(t, "after a fresher one", view.Fresh(), 12)
}
