package ledger_test

import (
	"testing"
	"time"

	"github.com/necorpia/necorpia/sts/internal/ledger"
	"github.com/necorpia/necorpia/sts/internal/ststest"
)

// waiting returns a ledger that has handed out readings 1 and 2, and has stored neither.
func waiting() *ledger.Ledger {
	l := ledger.New()
	l.Add(reading(1), 0, smallReading)
	l.Add(reading(2), 0, smallReading)
	l.Take()
	return l
}

func endSlots(l *ledger.Ledger, count int, length time.Duration) {
	for range count {
		l.EndSlot(length)
	}
}

func TestIdleSlotsSayNothingOfTheDisk(t *testing.T) {
	l := ledger.New()
	endSlots(l, 100, time.Minute)
	ststest.Equal(t, "cannot store", l.CannotStore(), false)
	l.Add(reading(1), 0, smallReading)
	l.EndSlot(time.Minute)
	ststest.Equal(t, "cannot store once a reading has come", l.CannotStore(), false)
}

func TestDiskFailsOnlyAfterSeveralSlotsAndSeconds(t *testing.T) {
	l := waiting()
	l.EndSlot(time.Hour)
	ststest.Equal(t, "cannot store after one long slot", l.CannotStore(), false)

	l = waiting()
	endSlots(l, 10, 100*time.Millisecond)
	ststest.Equal(t, "cannot store after a second of short slots", l.CannotStore(), false)
	endSlots(l, 300, 100*time.Millisecond)
	ststest.Equal(t, "cannot store after half a minute of them", l.CannotStore(), true)
}

func TestOneStoredReadingShowsThatTheDiskWorks(t *testing.T) {
	l := waiting()
	endSlots(l, 10, time.Minute)
	markStored(l, 3)
	ststest.Equal(t, "cannot store after word of an unknown reading", l.CannotStore(), true)
	markStored(l, 1)
	l.EndSlot(time.Minute)
	ststest.Equal(t, "cannot store after one of the two is stored", l.CannotStore(), false)
}
