package neighbour_test

import (
	"testing"
	"time"

	"github.com/necorpia/necorpia/sts/internal/neighbour"
	"github.com/necorpia/necorpia/sts/internal/ststest"
)

func repeat(times int, event func()) {
	for range times {
		event()
	}
}

// goodLink returns a neighbour that has always been heard, and has always answered.
func goodLink() *neighbour.Neighbour {
	nb := heardUpTo(500)
	repeat(500, nb.Answered)
	return nb
}

// poorLink returns a neighbour of which one datagram in twenty arrives.
func poorLink() *neighbour.Neighbour {
	nb := neighbour.New(ststest.Sender(1))
	for i := range uint32(100) {
		nb.Hear(0, slot, 1+20*i)
	}
	return nb
}

// missesUntil counts the misses after which a verdict holds.
func missesUntil(nb *neighbour.Neighbour, verdict func() bool) int {
	for !verdict() && nb.Misses() < 1000 {
		nb.Missed()
	}
	return nb.Misses()
}

// holdDownLength holds a link down at now, and hears it ever later until that is over.
func holdDownLength(nb *neighbour.Neighbour, now time.Duration, counter *uint32) time.Duration {
	nb.HoldDown(now, slot)
	var waited time.Duration
	for nb.HeldDown() && waited < time.Hour {
		waited += slot / 4
		*counter++
		nb.Hear(now+waited, slot, *counter)
	}
	return waited
}

func TestUntriedLinkIsTakenToBeAsGoodBothWays(t *testing.T) {
	nb := heardUpTo(5)
	ststest.Near(t, "round trip", nb.RoundTrip(), 0.9*nb.Delivery()*nb.Delivery(), 1e-9)
	ststest.Equal(t, "confirmed", nb.Confirmed(), false)
}

func TestLinkCostIsTheMeanTriesForAnAnswer(t *testing.T) {
	nb := heardUpTo(500)
	for range 200 {
		repeat(2, nb.Missed)
		nb.Answered()
	}
	ststest.Near(t, "cost with one answer in three", nb.LinkCost(), 3, 0.35)
	ststest.Near(t, "cost with every answer", goodLink().LinkCost(), 1, 0.01)
}

func TestGoodLinkFailsAfterThreeMissesAndDiesAfterEight(t *testing.T) {
	nb := goodLink()
	ststest.Equal(t, "misses until failing", missesUntil(nb, nb.Failing), 3)
	ststest.Equal(t, "misses until dead", missesUntil(nb, nb.Dead), 8)
}

func TestFairLinkGetsTheMissesThatChanceExplains(t *testing.T) {
	nb := heardUpTo(1) // A round trip is guessed at 0.225.
	ststest.Equal(t, "misses until odds of 0.002", missesUntil(nb, nb.Failing), 25)
	ststest.Equal(t, "misses until odds of 0.00002", missesUntil(nb, nb.Dead), 43)
}

func TestEvenThePoorestLinkDiesAfterFortyEightMisses(t *testing.T) {
	nb := poorLink()
	ststest.Equal(t, "misses until dead", missesUntil(nb, nb.Dead), 48)
}

func TestFailingLinkCostsTwoForEachMiss(t *testing.T) {
	nb := goodLink()
	repeat(5, nb.Missed)
	ststest.Equal(t, "cost", nb.LinkCost(), 10)
}

func TestAnswerEndsARunOfMissesAndAHoldDown(t *testing.T) {
	nb := goodLink()
	nb.HoldDown(0, slot)
	repeat(8, nb.Missed)
	nb.Answered()
	ststest.Equal(t, "misses", nb.Misses(), 0)
	ststest.Equal(t, "dead", nb.Dead(), false)
	ststest.Equal(t, "held down", nb.HeldDown(), false)
	ststest.Equal(t, "confirmed", nb.Confirmed(), true)
}

func TestHoldDownMakesTheLinkProveItselfAgain(t *testing.T) {
	nb := goodLink()
	repeat(8, nb.Missed)
	nb.HoldDown(0, slot)
	ststest.Equal(t, "held down", nb.HeldDown(), true)
	ststest.Equal(t, "confirmed", nb.Confirmed(), false)
	ststest.Equal(t, "misses", nb.Misses(), 0)
}

func TestHoldDownDoublesFromAQuarterSlotSevenTimes(t *testing.T) {
	nb := heardUpTo(1)
	counter := uint32(1)
	var quarters []int
	for range 9 {
		quarters = append(quarters, int(holdDownLength(nb, nb.HeardAt(), &counter)/(slot/4)))
	}
	ststest.List(t, "quarter slots", quarters, 1, 2, 4, 8, 16, 32, 64, 128, 128)

	nb.Answered()
	ststest.Equal(t, "hold-down after an answer", holdDownLength(nb, nb.HeardAt(), &counter), slot/4)
}

func TestPenaltyGrowsUntilAReceiptComes(t *testing.T) {
	nb := goodLink()
	repeat(2, nb.Penalize)
	nb.Answered()
	ststest.Equal(t, "penalty", nb.Penalty(), 4)
	nb.ClearPenalty()
	ststest.Equal(t, "penalty after a receipt", nb.Penalty(), 0)
}

func TestUnusedLinkEarnsAnotherTry(t *testing.T) {
	nb := heardUpTo(500)
	untried := nb.RoundTrip()
	repeat(40, nb.Missed)
	nb.Penalize()
	nb.Age()
	ststest.Near(t, "penalty after one slot", nb.Penalty(), 1.96, 1e-9)
	repeat(400, nb.Age)
	ststest.Near(t, "round trip after many", nb.RoundTrip(), untried, 0.01)
}

func TestForgottenLinkIsLikeANewOneButStillKnowsReplays(t *testing.T) {
	nb := goodLink()
	nb.Penalize()
	nb.Forget()
	ststest.Equal(t, "round trip", nb.RoundTrip(), heardUpTo(1).RoundTrip())
	ststest.Equal(t, "penalty", nb.Penalty(), 0)
	ststest.Equal(t, "confirmed", nb.Confirmed(), false)
	ststest.Equal(t, "a replay is new", nb.Hear(0, slot, 500), false)
}

func TestForgottenLinkStartsFromTheShortestHoldDown(t *testing.T) {
	nb := heardUpTo(1)
	counter := uint32(1)
	nb.HoldDown(0, slot)
	nb.Forget()
	ststest.Equal(t, "hold-down", holdDownLength(nb, 0, &counter), slot/4)
}

func TestPenaltyStopsGrowing(t *testing.T) {
	nb := goodLink()
	repeat(1000, nb.Penalize)
	most := nb.Penalty()
	nb.Penalize()
	ststest.Equal(t, "penalty after one more", nb.Penalty(), most)
}

func TestLinkCanBeConfirmedWithoutEndingARunOfMisses(t *testing.T) {
	nb := heardUpTo(1)
	nb.Missed()
	nb.Confirm()
	ststest.Equal(t, "confirmed", nb.Confirmed(), true)
	ststest.Equal(t, "misses", nb.Misses(), 1)
}
