package neighbour_test

import (
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/sts/internal/neighbour"
	"github.com/necorpia/necorpia/sts/internal/ststest"
)

const slot = ststest.SlotLength

// hearRun has a neighbour's datagrams from first to last all arrive at one time.
func hearRun(nb *neighbour.Neighbour, now time.Duration, first, last uint32) {
	for counter := first; counter <= last; counter++ {
		nb.Hear(now, slot, counter)
	}
}

// heardUpTo returns a neighbour that has lost none of its datagrams up to a counter.
func heardUpTo(counter uint32) *neighbour.Neighbour {
	nb := neighbour.New(ststest.Sender(1))
	hearRun(nb, 0, 1, counter)
	return nb
}

func TestDatagramIsNewOnlyOnce(t *testing.T) {
	nb := neighbour.New(ststest.Sender(1))
	ststest.Equal(t, "first time", nb.Hear(time.Second, slot, 5), true)
	ststest.Equal(t, "second time", nb.Hear(time.Minute, slot, 5), false)
	ststest.Equal(t, "heard at", nb.HeardAt(), time.Second)
	nb.Hear(time.Minute, slot, 9)
	ststest.Equal(t, "after a later one", nb.Hear(time.Minute, slot, 5), false)
}

func TestLateDatagramIsNewWithinTheReplayWindow(t *testing.T) {
	nb := neighbour.New(ststest.Sender(1))
	nb.Hear(0, slot, 100)
	ststest.Equal(t, "63 behind", nb.Hear(0, slot, 37), true)
	ststest.Equal(t, "the same again", nb.Hear(0, slot, 37), false)
	ststest.Equal(t, "64 behind", nb.Hear(0, slot, 36), false)
}

func TestFirstDatagramIsNoSampleOfDelivery(t *testing.T) {
	nb := neighbour.New(ststest.Sender(1))
	nb.Hear(0, slot, 1000)
	ststest.Equal(t, "delivery", nb.Delivery(), 0.5)
}

func TestDeliveryFollowsTheGapsInCounters(t *testing.T) {
	for _, step := range []uint32{1, 2, 10} {
		nb := neighbour.New(ststest.Sender(1))
		for i := range uint32(500) {
			nb.Hear(0, slot, 1+i*step)
		}
		ststest.Near(t, fmt.Sprint("delivery of one in ", step), nb.Delivery(), 1/float64(step), 0.01)
	}
}

func TestDeliveryRemembersAboutTwoHundredDatagrams(t *testing.T) {
	nb := heardUpTo(2000)
	nb.Hear(0, slot, 2200)
	ststest.Near(t, "delivery after 200 were lost", nb.Delivery(), 1/math.E, 0.01)
}

func TestLateDatagramCountsAsDelivered(t *testing.T) {
	nb := heardUpTo(10)
	nb.Hear(0, slot, 12)
	nb.Hear(0, slot, 11)
	ststest.Near(t, "delivery", nb.Delivery(), heardUpTo(12).Delivery(), 0.001)
}

func TestLateDatagramDoesNotReplaceTheAdvert(t *testing.T) {
	nb := heardUpTo(2)
	latest := message.Advert{Parent: 7}
	nb.SetAdvert(2, latest)
	nb.SetAdvert(1, message.Advert{Parent: 8})
	ststest.Equal(t, "advert", nb.Advert(), latest)
}

func TestAdvertThatNoHonestSenderMakesLosesItsRoute(t *testing.T) {
	const sink, node = uint64(ststest.Sink) << 32, 1 << 48
	cases := map[string]struct {
		sender    uint64
		hops      uint8
		cost      uint16
		wantFalse bool
	}{
		"a sink at no hops":         {sender: sink},
		"a sink at one hop":         {sender: sink, hops: 1, cost: message.CostUnit, wantFalse: true},
		"a node at no hops":         {sender: node, wantFalse: true},
		"a try for each hop":        {sender: node, hops: 3, cost: 3 * message.CostUnit},
		"less than a try for a hop": {sender: node, hops: 3, cost: 3*message.CostUnit - 1, wantFalse: true},
	}
	for name, c := range cases {
		nb := neighbour.New(c.sender)
		nb.Hear(0, slot, 1)
		falseCost := nb.SetAdvert(1, message.Advert{Sink: ststest.Sink, Hops: c.hops, Cost: c.cost})
		ststest.Equal(t, name+": false cost", falseCost, c.wantFalse)
		ststest.Equal(t, name+": offers a route", nb.Advert().OffersRoute(), !c.wantFalse)
	}
}

func TestAdvertWithoutARouteIsNeverFalse(t *testing.T) {
	advert := message.Advert{Sink: ststest.Sink, Cost: message.NoCost}
	ststest.Equal(t, "false cost", heardUpTo(1).SetAdvert(1, advert), false)
}

func TestLongAbsenceThenFiveInARowIsComingNear(t *testing.T) {
	nb := heardUpTo(1)
	hearRun(nb, 3*slot, 18, 21)
	ststest.Equal(t, "after four", nb.CameNear(), false)
	nb.Hear(3*slot, slot, 22)
	ststest.Equal(t, "after five", nb.CameNear(), true)
	ststest.Equal(t, "asked again", nb.CameNear(), false)
}

func TestAbsenceMustBeLongInBothDatagramsAndTime(t *testing.T) {
	fewMissed := heardUpTo(1)
	hearRun(fewMissed, 3*slot, 17, 21)
	ststest.Equal(t, "came near after a gap of 16", fewMissed.CameNear(), false)

	soonBack := heardUpTo(1)
	hearRun(soonBack, 2*slot, 100, 104)
	ststest.Equal(t, "came near after two slots", soonBack.CameNear(), false)
}

func TestClearRunLongAfterTheReturnIsNotComingNear(t *testing.T) {
	nb := heardUpTo(1)
	for counter := uint32(100); counter < 128; counter += 2 {
		nb.Hear(3*slot, slot, counter)
	}
	hearRun(nb, 3*slot, 128, 132)
	ststest.Equal(t, "came near", nb.CameNear(), false)
}
