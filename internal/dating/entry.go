package dating

import (
	"slices"
	"time"

	"github.com/necorpia/necorpia/sensing"
)

// An Arrival is a reading as a sink decodes it. If it is Provisional, its time is
// the base time of the sink's present run, and Uncertain means disputed.
type Arrival struct {
	sensing.Reading
	// Vouched is set if its node says that no wrong clock of this sink dated it.
	Vouched bool
	// Uptime is when it is stored. Zero stands for the clock's last observation.
	Uptime time.Duration
}

// A Basis says how a stored reading's time depends on the sink's clock. The
// values are in databases.
type Basis uint8

// The bases.
const (
	// Independent times do not move. Only the arrival does.
	Independent Basis = iota
	// Following times move with each step.
	Following
	// Disputed times move too, and are marked until the clock is Synchronised.
	Disputed
	// Suspect times may have come from the clock. A step marks them, and cannot move them.
	Suspect
)

// A Tie binds a stored reading to a clock that may yet be corrected. The zero Tie binds to nothing.
type Tie struct {
	Run   Run // As it was when the reading was last revised.
	Basis Basis
}

// An Entry is what a sink stores.
type Entry struct {
	sensing.Reading
	Arrived time.Time
	Tie     Tie
}

// Tied reports whether the entry must be revised when the clock's Revision grows.
func (e Entry) Tied() bool { return e.Tie != Tie{} }

// Enter returns what to store of an arrival.
func (c Clock) Enter(a Arrival) Entry {
	now := c.Wall(max(c.Seen, a.Uptime))
	e := Entry{Reading: a.Reading, Arrived: now, Tie: Tie{Run: c.Run}}
	switch {
	case a.Provisional:
		e.Provisional = false
		e.Time = a.Time.Add(c.Run.Shift)
		e.Tie.Basis = Following
		if a.Uncertain {
			e.Tie.Basis = Disputed
		}
	case a.Vouched || a.Uncertain || c.Run.Doubt == Synchronised && len(c.Wrong) == 0:
	default:
		backdated := HasUndatedID(a.Reading)
		explains := func(s Stretch) bool { return s.explains(a.Time, backdated, now) }
		if slices.ContainsFunc(c.Wrong, explains) {
			e.Uncertain = true
		} else if c.Run.Doubt != Synchronised && explains(Stretch{From: c.From, To: now}) {
			e.Tie.Basis = Suspect
		}
	}
	return c.Revise(e)
}

// Revise returns a tied entry as it must be stored now. Its id stays the same.
func (c Clock) Revise(e Entry) Entry {
	run, known := append(News{c.Run}, c.Earlier...).find(e.Tie.Run.ID)
	if !known {
		run = e.Tie.Run
	}
	step := run.Shift - e.Tie.Run.Shift
	e.Tie.Run = run
	e.Arrived = e.Arrived.Add(step)
	switch e.Tie.Basis {
	case Following:
		e.Time = e.Time.Add(step)
		e.Uncertain = run.Doubt == Doubted
	case Disputed:
		e.Time = e.Time.Add(step)
		e.Uncertain = run.Doubt != Synchronised
	case Suspect:
		e.Uncertain = run.Doubt == Doubted || step != 0
		if step != 0 {
			e.Tie.Basis = Independent
		}
	case Independent:
	}

	ended := run.ID != c.Run.ID
	switch {
	case run.Doubt == Synchronised, ended && run.Doubt == Unconfirmed:
		e.Tie = Tie{}
	case ended && c.Run.Doubt != Doubted:
		// Its clock was never set, so its age counts from the first clock that is.
		e.Arrived = c.Wall(c.Seen)
		e.Tie = Tie{Run: c.Run, Basis: Independent}
		return c.Revise(e)
	}
	return e
}

// HasUndatedID reports whether r was provisional when it got its id, which then
// does not cover its time.
func HasUndatedID(r sensing.Reading) bool {
	id := r.ID
	r.Provisional = true
	return r.Identify(0) == nil && r.ID == id
}
