package sim

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/necorpia/necorpia/sensing"
	"github.com/necorpia/necorpia/sts"
)

// maxViolations keeps the report short, since one fault tends to break many readings.
const maxViolations = 5

// An Audit follows every reading. Like a sink's database, it holds an id once.
type Audit struct {
	// Fates has the accepted readings in order.
	Fates []*Fate
	// Stored counts those that a sink has, and Repeats their further arrivals.
	Stored, Repeats int

	byID       map[sensing.ID]*Fate
	violations []error
}

// A Fate is what became of an accepted reading.
type Fate struct {
	Host int
	Made time.Duration
	// Sink, Arrived and Reading are set once it is stored.
	Sink    int
	Arrived time.Duration
	Reading sensing.Reading

	// Reentered is set if it had to enter a second slot before it was stored.
	Reentered bool

	given     sensing.Reading
	firstSlot slotName
}

// IsStored reports whether a sink has the reading.
func (f *Fate) IsStored() bool { return f.Arrived > 0 }

func newAudit() Audit { return Audit{byID: make(map[sensing.ID]*Fate)} }

// Err returns the first breaches of a guarantee, or nil.
func (a *Audit) Err() error { return errors.Join(a.violations...) }

func (a *Audit) violate(format string, args ...any) {
	if len(a.violations) < maxViolations {
		a.violations = append(a.violations, fmt.Errorf(format, args...))
	}
}

func (a *Audit) accept(id sensing.ID, r sensing.Reading, host int, now time.Duration) *Fate {
	if a.byID[id] != nil {
		a.violate("two readings have the id %v", id)
	}
	fate := &Fate{Host: host, Made: now, given: r}
	a.byID[id] = fate
	a.Fates = append(a.Fates, fate)
	return fate
}

func (a *Audit) store(r sensing.Reading, sink int, now time.Duration) {
	fate := a.byID[r.ID]
	switch {
	case fate == nil:
		a.violate("reading %v was stored, but nobody accepted it", r.ID)
	case r.Node != fate.given.Node || !slices.Equal(r.Values, fate.given.Values):
		a.violate("reading %v was changed on its way", r.ID)
	case fate.IsStored():
		a.Repeats++
	default:
		fate.Sink = sink
		fate.Arrived = now
		fate.Reading = r
		a.Stored++
	}
}

// A slotName names one slot of one sink. The zero value is no slot.
type slotName struct {
	sink   string
	number uint32
}

// enter records that a node has taken a reading from its spool for a slot.
func (a *Audit) enter(entry sts.Entry, slot slotName) {
	r, err := sensing.Decode(entry.Payload)
	fate := a.byID[r.ID]
	if err != nil || fate == nil || fate.IsStored() {
		return
	}
	if fate.firstSlot == (slotName{}) {
		fate.firstSlot = slot
	}
	fate.Reentered = fate.Reentered || slot != fate.firstSlot
}

func (a *Audit) checkReceipt(entry sts.Entry) {
	r, err := sensing.Decode(entry.Payload)
	if fate := a.byID[r.ID]; err != nil || fate == nil || !fate.IsStored() {
		a.violate("reading %v left its spool, but no sink has stored it", r.ID)
	}
}
