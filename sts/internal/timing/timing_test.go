package timing_test

import (
	"slices"
	"testing"
	"time"

	"github.com/necorpia/necorpia/sts/internal/ststest"
	"github.com/necorpia/necorpia/sts/internal/timing"
)

func TestTickGrowsWithTheSlotWithinBounds(t *testing.T) {
	ststest.Equal(t, "tick of a very short slot", timing.Tick(100*time.Millisecond), 5*time.Millisecond)
	ststest.Equal(t, "tick of 10 s", timing.Tick(10*time.Second), 50*time.Millisecond)
	ststest.Equal(t, "tick of an hour", timing.Tick(time.Hour), 150*time.Millisecond)
}

func TestJitterCoversItsWholeRange(t *testing.T) {
	random := ststest.Random(1)
	var waits []time.Duration
	for range 1000 {
		waits = append(waits, timing.Jitter(random, time.Second))
	}
	ststest.Between(t, "shortest wait", slices.Min(waits), 0, 20*time.Millisecond)
	ststest.Between(t, "longest wait", slices.Max(waits), 980*time.Millisecond, time.Second)
}

func TestSlotNumbersCompareAcrossTheirWrap(t *testing.T) {
	ststest.Equal(t, "slots from 65535 to 2", timing.SlotsBetween(65535, 2), 3)
	ststest.Equal(t, "slots from 2 to 65535", timing.SlotsBetween(2, 65535), -3)
	ststest.Equal(t, "distance from 2 to 65535", timing.SlotsApart(2, 65535), 3)
	ststest.Equal(t, "distance from 65535 to 2", timing.SlotsApart(65535, 2), 3)
	ststest.Equal(t, "age of slot 65535 in slot 65538", ststest.Slot(65538).Age(65535), 3)
}

func TestZeroBucketAllowsOneUseAtOnce(t *testing.T) {
	var b timing.Bucket
	ststest.Equal(t, "ready at", b.ReadyAt(0, 1, 10), 0)
}

func TestBucketInDebtIsReadyOnceItIsRepaid(t *testing.T) {
	const rate, capacity = 3, 10
	var b timing.Bucket
	b.Spend(2 * rate)
	ready := b.ReadyAt(0, rate, capacity)
	ststest.Between(t, "ready at", ready, 2*time.Second, 2*time.Second+time.Millisecond)
	ststest.Equal(t, "ready at, asked again then", b.ReadyAt(ready, rate, capacity), ready)
}

func TestBucketSavesNoMoreThanItsCapacity(t *testing.T) {
	const rate, capacity = 1, 10
	var b timing.Bucket
	b.ReadyAt(time.Hour, rate, capacity)
	b.Spend(capacity)
	ststest.Equal(t, "ready at, with the capacity spent", b.ReadyAt(time.Hour, rate, capacity), time.Hour)
	b.Spend(1)
	wait := b.ReadyAt(time.Hour, rate, capacity) - time.Hour
	ststest.Near(t, "wait with one more spent", wait, time.Second, time.Millisecond)
}
