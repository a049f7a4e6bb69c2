package coded_test

import (
	"testing"

	"github.com/necorpia/necorpia/sts/internal/coded"
	"github.com/necorpia/necorpia/sts/internal/ststest"
)

func heavyAfter(packets, sources int) bool {
	var load coded.Load
	load.EndSlot(packets, sources)
	return load.Heavy()
}

func TestLoadIsHeavyOnlyIfManySourcesEachHaveMuch(t *testing.T) {
	ststest.Equal(t, "one reading from each of 1,000", heavyAfter(1000, 1000), false)
	ststest.Equal(t, "twenty from each of 3", heavyAfter(60, 3), false)
	ststest.Equal(t, "twenty from each of 50", heavyAfter(1000, 50), true)
}

func TestLoadNearTheLimitDoesNotFlap(t *testing.T) {
	const sources, justUnder, justOver = 100, 520, 560
	var load coded.Load
	load.EndSlot(justUnder, sources)
	ststest.Equal(t, "heavy before the limit is reached", load.Heavy(), false)
	load.EndSlot(justOver, sources)
	for range 20 {
		load.EndSlot(justUnder, sources)
	}
	ststest.Equal(t, "heavy after it was", load.Heavy(), true)
}

func TestHeavyLoadEndsAfterThreeLightSlots(t *testing.T) {
	var load coded.Load
	load.EndSlot(1000, 50)
	load.EndSlot(50, 50)
	load.EndSlot(50, 50)
	ststest.Equal(t, "heavy after two", load.Heavy(), true)
	load.EndSlot(50, 50)
	ststest.Equal(t, "heavy after three", load.Heavy(), false)
}
