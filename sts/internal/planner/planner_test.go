package planner_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/nc"
	"github.com/necorpia/necorpia/sts/internal/planner"
	"github.com/necorpia/necorpia/sts/internal/ststest"
)

// longest is the configured slot. At the first rate it carries 600 packets.
const longest = 10 * time.Second

// started returns a planner that is observing its first slot.
func started() *planner.Planner {
	p := planner.New()
	p.Next(longest, 0)
	return p
}

// stateDemands has that many sources each send one packet with a demand.
func stateDemands(p *planner.Planner, sources, demand int) {
	for range sources {
		p.Observe(0, 0, message.Packet{Demand: demand})
	}
}

// arrive has packets come, spread evenly over that many lanes.
func arrive(p *planner.Planner, packets, lanes int) {
	for i := range packets {
		p.Observe(uint8(i%lanes), 0, message.Packet{})
	}
}

func arriveAgain(p *planner.Planner, packets int) {
	for range packets {
		p.Observe(0, 0, message.Packet{Retry: true})
	}
}

// drainBacklog plans a slot after one in which a source with a backlog lost nothing.
func drainBacklog(p *planner.Planner) planner.Plan {
	stateDemands(p, 1, 100_000)
	arrive(p, 2048, 1)
	return p.Next(longest, 0)
}

// rateOf returns the packets a second that a plan allows a single source.
func rateOf(plan planner.Plan) float64 { return float64(plan.Quota) / plan.Length.Seconds() }

func TestIdleMeshGetsTheLongestSlotTheBaseQuotaAndOneLane(t *testing.T) {
	plan := planner.New().Next(longest, 0)
	ststest.Equal(t, "length", plan.Length, longest)
	ststest.Equal(t, "quota", plan.Quota, 8)
	ststest.Equal(t, "lanes", plan.Lanes, 1)
	ststest.Equal(t, "spread", plan.Spread, 1)
}

func TestSourcesAreThoseThatStatedADemandInThisSlot(t *testing.T) {
	p := started()
	stateDemands(p, 3, 1)
	arrive(p, 5, 1)
	ststest.Equal(t, "sources", p.Sources(), 3)
	p.Next(longest, 0)
	ststest.Equal(t, "sources in the next slot", p.Sources(), 0)
}

func TestSourcesOfASlotAreBounded(t *testing.T) {
	p := started()
	stateDemands(p, 20_000, 1)
	ststest.Equal(t, "sources", p.Sources(), 1<<14)
}

func TestQuotaIsTwiceTheLargestDemandWhileThereIsRoom(t *testing.T) {
	p := started()
	stateDemands(p, 1, 50)
	stateDemands(p, 5, 2)
	ststest.Equal(t, "quota", p.Next(longest, 0).Quota, 100)
}

func TestQuotaSharesOutWhatSmallSourcesLeave(t *testing.T) {
	p := started()
	stateDemands(p, 2, 400)
	stateDemands(p, 100, 1)
	// The rate grows to 67 a second. Of 670 packets, the small sources take 100.
	ststest.Equal(t, "quota", p.Next(longest, 0).Quota, 285)
}

func TestQuotaIsNeverZero(t *testing.T) {
	p := started()
	stateDemands(p, 5000, 1)
	ststest.Equal(t, "quota", p.Next(longest, 0).Quota, 1)
}

func TestUnusedQuotaHalvesDownToTheBase(t *testing.T) {
	p := started()
	stateDemands(p, 1, 32)
	var quotas []int
	for range 5 {
		quotas = append(quotas, p.Next(longest, 0).Quota)
	}
	ststest.List(t, "quotas", quotas, 64, 32, 16, 8, 8)
}

// busy returns a planner whose quota is 100, and that has seen 26 first tries in this slot.
func busy() *planner.Planner {
	p := started()
	stateDemands(p, 1, 50)
	p.Next(longest, 0)
	stateDemands(p, 1, 50)
	arrive(p, 25, 1)
	return p
}

func TestRetriesBeyondAQuarterOfThePacketsAndFourCutTheQuota(t *testing.T) {
	for retries, want := range map[int]int{14: 100, 15: 75} {
		p := busy()
		arriveAgain(p, retries)
		ststest.Equal(t, fmt.Sprintf("quota after %d retries", retries), p.Next(longest, 0).Quota, want)
	}
}

func TestTroubleInTheDecoderCutsTheQuota(t *testing.T) {
	p := busy()
	p.ObserveTrouble(1)
	ststest.Equal(t, "quota", p.Next(longest, 0).Quota, 75)
}

func TestStrainLeavesTheBaseQuota(t *testing.T) {
	p := started()
	p.ObserveTrouble(1)
	ststest.Equal(t, "quota", p.Next(longest, 0).Quota, 8)
}

func TestPacketsThatStayAwayCountAsStrain(t *testing.T) {
	p := started()
	var rates []float64
	for range 3 {
		stateDemands(p, 1, 100_000) // Nothing else comes of the backlog.
		rates = append(rates, rateOf(p.Next(longest, 0)))
	}
	ststest.Between(t, "rate after one empty slot", rates[1], rates[0], 400)
	ststest.Between(t, "rate after two", rates[2], 0, 0.8*rates[1])
}

func TestRateGrowsWhileABacklogDrainsCleanlyUpToALimit(t *testing.T) {
	p := started()
	ststest.Near(t, "rate after one slot", rateOf(drainBacklog(p)), 67, 0.5)
	for range 50 {
		drainBacklog(p)
	}
	ststest.Near(t, "rate after many", rateOf(drainBacklog(p)), 400, 0.5)
}

func TestRateFallsUnderStrainDownToALimit(t *testing.T) {
	p := started()
	for range 50 {
		stateDemands(p, 1, 100_000)
		p.ObserveTrouble(1)
		p.Next(longest, 0)
	}
	drainBacklog(p)
	plan := drainBacklog(p)
	ststest.Between(t, "rate two clean slots after the least, 4", rateOf(plan), 5, 7)
}

func TestStrainUnderALightLoadLeavesTheRate(t *testing.T) {
	p := started()
	for range 10 {
		stateDemands(p, 1, 1)
		p.ObserveTrouble(1)
		p.Next(longest, 0)
	}
	ststest.Near(t, "rate", rateOf(drainBacklog(p)), 67, 0.5)
}

func TestQuietSlotsBringTheRateBackToItsStart(t *testing.T) {
	p := started()
	for range 50 {
		drainBacklog(p)
	}
	for range 80 {
		p.Next(longest, 0)
	}
	ststest.Near(t, "rate", rateOf(drainBacklog(p)), 67, 0.5)
}

func TestBacklogShortensTheSlotAtOnceAndItDoublesAfterwards(t *testing.T) {
	p := planner.New()
	p.Next(time.Minute, 0)
	stateDemands(p, 1, 1025)
	short := p.Next(time.Minute, 0).Length
	ststest.Near(t, "time for 1024 packets at 60 a second", short, 1024*time.Second/60, time.Millisecond)
	ststest.Equal(t, "next length", p.Next(time.Minute, 0).Length, 2*short)
	ststest.Equal(t, "length after that", p.Next(time.Minute, 0).Length, time.Minute)
}

func TestLoadThatReceiptsKeepUpWithLeavesTheSlotLong(t *testing.T) {
	p := planner.New()
	p.Next(time.Minute, 0)
	stateDemands(p, 1, 1024)
	ststest.Equal(t, "length", p.Next(time.Minute, 0).Length, time.Minute)
}

func TestSlotIsNeverLongerThanConfigured(t *testing.T) {
	p := started()
	stateDemands(p, 1, 100_000)
	ststest.Equal(t, "length", p.Next(time.Second, 0).Length, time.Second)
}

func TestOneBusySourceIsSpreadOverLanes(t *testing.T) {
	p := started()
	stateDemands(p, 1, 500)
	plan := p.Next(longest, 0)
	ststest.Equal(t, "spread, for at most 160 packets a lane", plan.Spread, 4)
	ststest.Equal(t, "lanes, for about 64 packets each", plan.Lanes, 8)
}

func TestEvenLoadNeedsNoSpread(t *testing.T) {
	p := started()
	var plan planner.Plan
	for range 30 {
		arrive(p, 512, 8)
		plan = p.Next(longest, 0)
	}
	ststest.Equal(t, "spread", plan.Spread, 1)
	ststest.Equal(t, "lanes", plan.Lanes, 8)
}

func TestTroubleDoublesTheExpectedLoadWhichThenDecays(t *testing.T) {
	p := started()
	p.ObserveTrouble(300)
	ststest.Equal(t, "lanes", p.Next(longest, 0).Lanes, 8)
	for range 5 {
		p.Next(longest, 0)
	}
	ststest.Equal(t, "lanes six slots later", p.Next(longest, 0).Lanes, 1)
}

func TestShapeLeavesRoomForABurstFromQuietNodes(t *testing.T) {
	bitsFor := func(quiet int) int { return started().Next(longest, quiet).Shape.Coding().Bits() }
	ststest.Equal(t, "bits for 30 quiet nodes", bitsFor(30), nc.ShapeFor(30*8+16).Bits())
	ststest.Equal(t, "bits for any number", bitsFor(1_000_000), nc.ShapeFor(480+16).Bits())
}

func TestShapeHasHeadroomAboveTheBusiestLane(t *testing.T) {
	p := started()
	stateDemands(p, 1, 100)
	ststest.Equal(t, "bits", p.Next(longest, 0).Shape.Coding().Bits(), nc.ShapeFor(150+16).Bits())
}

func TestPowerOfTwoRoundsUpToTheMostLanes(t *testing.T) {
	for n, want := range map[int]int{0: 1, 1: 1, 2: 2, 3: 4, 4: 4, 5: 8, 256: 256, 257: 256} {
		ststest.Equal(t, fmt.Sprint("power of two for ", n), planner.PowerOfTwo(n), want)
	}
}
