package sinks_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/sts/internal/sinks"
	"github.com/necorpia/necorpia/sts/internal/ststest"
)

// dearRoute returns a route that only its sequence number can make feasible.
func dearRoute(number int) message.Advert {
	return message.Advert{Sink: first, Fresh: uint16(number), Cost: 50 * message.CostUnit}
}

func TestRouteIsFeasibleAfterAnAbsenceOfAnyLength(t *testing.T) {
	for _, slots := range []int{1, 5000, 1 << 15, 50_000, 1 << 16, 1<<16 + 40_000} {
		table := joined()
		table.Own().RecordRoute(0, 2, true)
		keep(table, first, time.Duration(slots)*slot)
		ststest.Equal(t, fmt.Sprint("feasible after ", slots, " slots"), table.Own().Feasible(dearRoute(slots)), true)
	}
}

func TestShortAbsenceKeepsTheGuardAgainstLoops(t *testing.T) {
	table := joined()
	table.Own().RecordRoute(0, 2, true)
	keep(table, first, 50*slot)
	ststest.Equal(t, "routed", table.Own().Routed(), true)
	ststest.Equal(t, "feasible at our own number", table.Own().Feasible(dearRoute(0)), false)
}

func TestFirstHeaderIsComparedWithTheRoutesOwnNumber(t *testing.T) {
	for slots, want := range map[time.Duration]bool{3: true, 40_000: false} {
		table := new(sinks.Table)
		table.Choose(0, first)
		table.Own().RecordRoute(0, 2, true)
		keep(table, first, slots*slot)
		ststest.Equal(t, fmt.Sprint("routed after slot ", int(slots)), table.Own().Routed(), want)
	}
}

func TestChangeOfTheDiskChangesTheSinksStanding(t *testing.T) {
	table := joined()
	for i, c := range []struct{ cannotStore, changed bool }{
		{cannotStore: true, changed: true},
		{cannotStore: true, changed: false},
		{cannotStore: false, changed: true},
	} {
		now := time.Duration(1+i) * slot
		h := headerAt(first, now)
		h.CannotStore = c.cannotStore
		view, changed := table.Keep(now, h)
		ststest.Equal(t, fmt.Sprint("cannot store in slot ", h.Slot), view.CannotStore(), c.cannotStore)
		ststest.Equal(t, fmt.Sprint("standing changed in slot ", h.Slot), changed, c.changed)
	}
}
