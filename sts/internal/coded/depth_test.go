package coded_test

import (
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/sts/internal/coded"
	"github.com/necorpia/necorpia/sts/internal/ststest"
)

// settle has nodes state one depth for many slots, and returns the last timing.
func settle(p *coded.Pacer, stated uint8) (burst message.Burst) {
	for range 200 {
		p.Observe(stated)
		burst = p.Next(slot, 1)
	}
	return burst
}

func TestLeafStatesAWholeTryMoreThanItsParentCosts(t *testing.T) {
	var d coded.Depth
	ststest.Equal(t, "below the sink", d.Stated(0), 1)
	ststest.Equal(t, "below a cost of 2.25", d.Stated(2.25), 4)
	ststest.Equal(t, "below a cost that does not fit a byte", d.Stated(1000), math.MaxUint8)
}

func TestRelayStatesItsDeepestChild(t *testing.T) {
	var d coded.Depth
	d.Observe(12)
	d.Observe(7)
	ststest.Equal(t, "stated", d.Stated(2), 12)
}

func TestHopsBehindComeFromDeeperSendersOnly(t *testing.T) {
	var d coded.Depth
	ststest.Equal(t, "without children", d.HopsBehind(4), 0)
	d.Observe(12)
	ststest.Between(t, "with a sender 8 tries farther", d.HopsBehind(4), 1, 8)
	ststest.Equal(t, "at a cost beyond that sender", d.HopsBehind(20), 0)
}

func TestPlannedDepthCoversTheStatedOne(t *testing.T) {
	for _, stated := range []int{10, 40, 150, math.MaxUint8} {
		planned := settle(new(coded.Pacer), uint8(stated)).Depth
		ststest.Between(t, fmt.Sprint("planned for ", stated), int(planned), stated, stated*3/2)
	}
}

func TestOneStrayDepthDoesLittleHarm(t *testing.T) {
	var p coded.Pacer
	usual := settle(&p, 10)
	p.Observe(math.MaxUint8)
	for range 5 {
		ststest.Between(t, "planned", p.Next(slot, 1).Depth, usual.Depth, 3*usual.Depth)
	}
}

func TestTimingHoldsStillWhileTheDepthWavers(t *testing.T) {
	var p coded.Pacer
	usual := settle(&p, 40)
	for _, stated := range []uint8{38, 41, 0, 36, 42} {
		p.Observe(stated)
		ststest.Equal(t, fmt.Sprint("timing after ", stated), p.Next(slot, 1), usual)
	}
}

func TestTimingReturnsOnceTheFarNodesAreGone(t *testing.T) {
	var p coded.Pacer
	first := p.Next(slot, 1)
	settle(&p, 100)
	ststest.Equal(t, "timing", settle(&p, 0), first)
}

func TestSlotHoldsSeveralWaves(t *testing.T) {
	for _, stated := range []uint8{0, 20, 100, math.MaxUint8} {
		s := coded.Schedule{Burst: settle(new(coded.Pacer), stated)}
		ststest.Between(t, fmt.Sprint("third turn of the nearest at depth ", stated), turnsOf(s, 1, 1, 3)[2], 0, slot)
	}
}

func TestStepIsOneThatAHeaderCarriesExactly(t *testing.T) {
	for _, length := range []time.Duration{100 * time.Millisecond, 777 * time.Millisecond, time.Hour} {
		planned := new(coded.Pacer).Next(length, 1).Step
		ststest.Between(t, fmt.Sprint("step in a slot of ", length), planned, time.Millisecond, time.Second)
		ststest.Equal(t, "part of a millisecond", planned%time.Millisecond, 0)
	}
}

func TestMoreLanesGetLongerSteps(t *testing.T) {
	var p coded.Pacer
	ststest.Equal(t, "longer for four lanes", p.Next(time.Hour, 4).Step > p.Next(time.Hour, 1).Step, true)
}

func TestWavesOfADeepMeshStillFitAShortSlot(t *testing.T) {
	var p coded.Pacer
	var burst message.Burst
	for range 20 {
		p.Observe(math.MaxUint8)
		burst = p.Next(time.Second, 1)
	}
	wave := time.Duration(burst.Depth+1) * burst.Step
	ststest.Between(t, "length of a wave", wave, time.Millisecond, time.Second/4)
}
