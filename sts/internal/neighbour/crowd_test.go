package neighbour_test

import (
	"testing"
	"time"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/sts/internal/neighbour"
	"github.com/necorpia/necorpia/sts/internal/ststest"
)

var (
	routed   = message.Advert{Sink: ststest.Sink, Parent: 1, Cost: message.CostUnit, Hops: 1}
	unrouted = message.Advert{Cost: message.NoCost}
)

// gathering returns that many neighbours, which all said the same at time zero.
func gathering(count message.ShortID, a message.Advert) *neighbour.Table {
	table := new(neighbour.Table)
	for id := range count {
		nb := table.For(ststest.Sender(1 + id))
		nb.Hear(0, slot, 1)
		nb.SetAdvert(1, a)
	}
	return table
}

func TestCrowdGetsAWindowThatGrowsWithIt(t *testing.T) {
	ststest.Equal(t, "window of 20", gathering(20, routed).CrowdWindow(0, slot), 0)
	window := gathering(120, routed).CrowdWindow(0, slot)
	ststest.Between(t, "window of 120", window, 120*time.Millisecond, slot)
	ststest.Equal(t, "window of 240", gathering(240, routed).CrowdWindow(0, slot), 2*window)
}

func TestSilentNeighboursAreNoCrowd(t *testing.T) {
	table := gathering(200, routed)
	ststest.Equal(t, "a crowd one slot later", table.CrowdWindow(slot, slot) > 0, true)
	ststest.Equal(t, "window ten slots later", table.CrowdWindow(10*slot, slot), 0)
}

func TestFewNodesThatStartTogetherAreTakenForTheLargestCrowd(t *testing.T) {
	largest := gathering(mostNeighbours, routed).CrowdWindow(0, slot)
	ststest.Equal(t, "window of 20 without a route", gathering(20, unrouted).RushWindow(0, slot), largest)
	ststest.Equal(t, "the same a slot later", gathering(20, unrouted).RushWindow(slot, slot), 0)
	ststest.Equal(t, "window of 2 without a route", gathering(2, unrouted).RushWindow(0, slot), 0)
	ststest.Equal(t, "window of 20 with routes", gathering(20, routed).RushWindow(0, slot), 0)
}

func TestNewcomerToASettledCrowdSharesItsWindow(t *testing.T) {
	table := gathering(120, routed)
	ststest.Equal(t, "window", table.RushWindow(0, slot), table.CrowdWindow(0, slot))
}
