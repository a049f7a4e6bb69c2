// Package dating decides how far a sink's clock can be believed, and corrects the
// times that came from it once it is set. It does no I/O: the daemon and the
// simulator tell it what the machine's clocks say, and store what it returns.
// docs/time.md explains the method.
package dating

import (
	"slices"
	"time"
)

const (
	// jitter is more than reading two clocks, or passing the time over many hops, can be off by.
	jitter = 2 * time.Second
	// driftDivisor allows 200 ppm, which is two cheap crystals that err in opposite ways.
	driftDivisor = 5000
)

// Drift returns how far two good clocks may be apart, that long after they agreed.
func Drift(elapsed time.Duration) time.Duration { return jitter + elapsed.Abs()/driftDivisor }

// A Doubt grades a clock. The lower one is the better clock.
type Doubt uint8

// The grades. Only times from a Doubted clock are marked as uncertain.
const (
	// Synchronised is a clock that NTP or GPS has set. Its times are final.
	Synchronised Doubt = iota
	// Unconfirmed is a clock that a real-time clock or a person has set. It is
	// believed, but its times stay open to correction.
	Unconfirmed
	// Doubted is a clock that nothing vouches for.
	Doubted
)

// String returns the word that a status shows.
func (d Doubt) String() string {
	return [...]string{"synchronised", "unconfirmed", "in doubt"}[min(d, Doubted)]
}

// A Run is a sink's clock during one boot of its machine. Its base time is what
// the clock would show if it had never been stepped. The zero Run is the clock
// of a sink that says nothing about it.
type Run struct {
	ID    uint32        `json:"id"`    // Random, and never 0.
	Shift time.Duration `json:"shift"` // The sum of its steps: the time shown, less the base time.
	Doubt Doubt         `json:"doubt"`
}

// MaxNews is the most runs that a sink tells of.
const MaxNews = 3

// News is what a control header says of its sink's clock: the present run, and
// then earlier ones as they ended. It is empty if there is nothing to correct.
type News []Run

// Present returns the run that the header's time comes from.
func (n News) Present() Run {
	if len(n) == 0 {
		return Run{}
	}
	return n[0]
}

func (n News) find(id uint32) (Run, bool) {
	index := slices.IndexFunc(n, func(run Run) bool { return run.ID == id })
	if index < 0 {
		return Run{}, false
	}
	return n[index], true
}

// An Anchor ties one boot of a node to a sink's clock.
type Anchor struct {
	Zero time.Time // The sink's time at the node's uptime 0.
	Run  Run       // The sink's clock when it gave that time.
	// Disputed is set if another sink, as good or better, gave a different time.
	Disputed bool
}

// Final reports whether the times from the anchor are right for good.
func (a Anchor) Final() bool { return a.Run.Doubt == Synchronised && !a.Disputed }

// Updated returns the anchor with the steps that its clock has taken since.
func (a Anchor) Updated(news News) Anchor {
	run, told := news.find(a.Run.ID)
	if !told || a.Run.Doubt == Synchronised {
		return a
	}
	return Anchor{
		Zero:     a.Zero.Add(run.Shift - a.Run.Shift),
		Run:      run,
		Disputed: a.Disputed && run.Doubt != Synchronised,
	}
}
