package timing_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/necorpia/necorpia/sts/internal/ststest"
	"github.com/necorpia/necorpia/sts/internal/timing"
)

const (
	start  = time.Minute
	length = 10 * time.Second
)

// slotOfNode returns a slot as seen by a node whose place in it follows from the seed.
func slotOfNode(seed uint64) timing.Slot {
	f := timing.NewFollower()
	f.Follow(1, start, length, ststest.Random(seed))
	return f.Slot()
}

func TestEverySixteenthSlotIsAHello(t *testing.T) {
	var hellos []uint32
	for number := range uint32(40) {
		if ststest.Slot(number).IsHello() {
			hellos = append(hellos, number)
		}
	}
	ststest.List(t, "hello slots", hellos, 0, 16, 32)
}

func TestFarNodesHaveTheirTurnBeforeNearOnes(t *testing.T) {
	for seed := range uint64(20) {
		slot := slotOfNode(seed)
		for hops := 1; hops < 63; hops++ {
			what := fmt.Sprintf("turn at %d hops", hops)
			ststest.Between(t, what, slot.Turn(hops), slot.FirstTriesEnd(hops+1), slot.FirstTriesEnd(hops))
		}
	}
}

func TestFirstFifthOfASlotIsLeftForTheHeader(t *testing.T) {
	const farthest = 63
	ststest.Between(t, "turn of the farthest node", slotOfNode(1).Turn(farthest), start+length/5, start+length/3)
}

func TestOverHalfOfAWindowIsLeftForRepairs(t *testing.T) {
	slot := ststest.Slot(1) // Its node has the first place in each window.
	window := slot.Turn(1) - slot.Turn(2)
	firstTries := slot.FirstTriesEnd(2) - slot.Turn(2)
	ststest.Near(t, "share of first tries", float64(firstTries)/float64(window), 0.45, 0.001)
}

func TestSinkHasItsTurnAtTheEndOfTheSlot(t *testing.T) {
	ststest.Equal(t, "turn at no hops", slotOfNode(1).Turn(0), start+length)
}

func TestEarlyTurnsFallInTheSecondTenthOfTheSlot(t *testing.T) {
	for seed := range uint64(20) {
		ststest.Between(t, "early turn", slotOfNode(seed).EarlyTurn(), start+length/10, start+length/5)
	}
}

func TestFollowerAssumesALengthUntilItHearsOne(t *testing.T) {
	f := timing.NewFollower()
	ststest.Equal(t, "length", f.Slot().Length, timing.AssumedSlot)
}

func TestNewSlotGivesANewTurnAtANewPlace(t *testing.T) {
	random := ststest.Random(1)
	f := timing.NewFollower()
	f.Follow(1, start, length, random)
	f.TakeTurn()
	before := f.Slot().Turn(1)

	ststest.Equal(t, "began", f.Follow(2, start, length, random), true)
	ststest.Equal(t, "turn came", f.Slot().TurnCame, false)
	ststest.Equal(t, "same place", f.Slot().Turn(1) == before, false)
}

func TestRetimedSlotKeepsItsTurnAndPlace(t *testing.T) {
	random := ststest.Random(1)
	f := timing.NewFollower()
	f.Follow(1, start, length, random)
	f.TakeTurn()
	before := f.Slot().Turn(1)

	ststest.Equal(t, "began", f.Follow(1, start+time.Second, length, random), false)
	ststest.Equal(t, "turn came", f.Slot().TurnCame, true)
	ststest.Equal(t, "turn", f.Slot().Turn(1), before+time.Second)
}

func TestAnotherSinksSlotIsNewWhateverItsNumber(t *testing.T) {
	random := ststest.Random(1)
	f := timing.NewFollower()
	f.Follow(7, start, length, random)
	f.ChangeSink()
	ststest.Equal(t, "began", f.Follow(7, start, length, random), true)
}
