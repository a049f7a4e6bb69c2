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

const (
	slot  = ststest.SlotLength
	step  = 200 * time.Millisecond
	depth = 8
	// wave has a step for each try of cost, and one for the sink.
	wave  = (depth + 1) * step
	seeds = 50
)

var schedule = coded.Schedule{SlotStart: time.Minute, Burst: message.Burst{Depth: depth, Step: step}}

// turnsOf returns the times of a node's first turns in a slot.
func turnsOf(s coded.Schedule, cost float64, seed uint64, count int) (times []time.Duration) {
	var turns coded.Turns
	random := ststest.Random(seed)
	_, next := turns.Take(s.SlotStart, s, cost, random)
	for range count {
		times = append(times, next)
		_, next = turns.Take(next, s, cost, random)
	}
	return times
}

func firstTurn(cost float64, seed uint64) time.Duration { return turnsOf(schedule, cost, seed, 1)[0] }

func TestChildSendsBeforeItsParent(t *testing.T) {
	for seed := range uint64(seeds) {
		for cost := 2.0; cost <= depth; cost++ {
			child := firstTurn(cost, seed)
			parent := firstTurn(cost-1, seed+seeds)
			ststest.Between(t, fmt.Sprint("lead of a child of cost ", cost), parent-child, 1, 2*step)
		}
	}
}

func TestNobodySendsBeforeTheHeaderHasReachedTheFarthest(t *testing.T) {
	for seed := range uint64(seeds) {
		ststest.Between(t, "turn of the farthest", firstTurn(depth, seed), schedule.HeaderDue(depth), schedule.SlotStart+wave)
	}
}

func TestHeaderIsDueLaterFartherOut(t *testing.T) {
	ststest.Equal(t, "due at the sink", schedule.HeaderDue(0), schedule.SlotStart)
	ststest.Equal(t, "later at cost 3 than at 2", schedule.HeaderDue(3) > schedule.HeaderDue(2), true)
}

func TestNodeBeyondTheDepthSendsWithTheFarthest(t *testing.T) {
	ststest.Equal(t, "turn", firstTurn(10*depth, 1), firstTurn(depth, 1))
}

func TestEachWaveGivesOneTurnAtANewPlace(t *testing.T) {
	times := turnsOf(schedule, 3, 1, 5)
	for i := 1; i < len(times); i++ {
		gap := times[i] - times[i-1]
		ststest.Near(t, "gap between turns", gap, wave, step)
		ststest.Equal(t, "same place as in the last wave", gap == wave, false)
	}
}

func TestTurnComesAtItsTimeAndOnlyOnce(t *testing.T) {
	var turns coded.Turns
	random := ststest.Random(1)
	_, at := turns.Take(schedule.SlotStart, schedule, 3, random)

	came, next := turns.Take(at-1, schedule, 3, random)
	ststest.Equal(t, "came early", came, false)
	ststest.Equal(t, "time when asked again", next, at)
	ststest.Equal(t, "past before it", turns.Past(at-1, schedule), false)

	came, next = turns.Take(at, schedule, 3, random)
	ststest.Equal(t, "came on time", came, true)
	came, _ = turns.Take(at, schedule, 3, random)
	ststest.Equal(t, "came twice", came, false)
	ststest.Equal(t, "past after it", turns.Past(at, schedule), true)
	ststest.Equal(t, "past in the next wave", turns.Past(next-1, schedule), false)
}

func TestNextTurnIsAlwaysAheadWhateverTheBurst(t *testing.T) {
	const longestStep = 1 << 30 * time.Millisecond // The most that a header can say.
	bursts := []message.Burst{
		schedule.Burst,
		{Depth: 0, Step: time.Millisecond},
		{Depth: 0, Step: longestStep},
		{Depth: math.MaxUint8, Step: time.Millisecond},
		{Depth: math.MaxUint8, Step: longestStep},
	}
	for _, burst := range bursts {
		for _, cost := range []float64{0, 1, message.CostInTries(message.NoCost)} {
			for _, now := range []time.Duration{0, time.Second, time.Hour} {
				var turns coded.Turns
				_, next := turns.Take(now, coded.Schedule{Burst: burst}, cost, ststest.Random(1))
				ststest.Equal(t, fmt.Sprintf("ahead of %v at cost %v in %+v", now, cost, burst), next > now, true)
			}
		}
	}
}

func TestAckMayWaitForTheParentsTurn(t *testing.T) {
	for seed := range uint64(seeds) {
		child := turnsOf(schedule, 5, seed, 2)
		parent := turnsOf(schedule, 3, seed+seeds, 2)
		for i := range child {
			ststest.Between(t, fmt.Sprint("ack in wave ", i), schedule.AckBy(child[i], 3, false), parent[i], parent[i]+step)
		}
	}
}

func TestUrgentAckLeavesTimeForAnotherTry(t *testing.T) {
	now := firstTurn(5, 1)
	ststest.Between(t, "wait", schedule.AckBy(now, 3, true)-now, 1, step/4)
}

func TestShortStepsAreNotRoomy(t *testing.T) {
	for length, want := range map[time.Duration]bool{5 * time.Millisecond: false, time.Second: true} {
		s := coded.Schedule{Burst: message.Burst{Depth: depth, Step: length}}
		ststest.Equal(t, fmt.Sprint("roomy at a step of ", length), s.Roomy(), want)
	}
}
