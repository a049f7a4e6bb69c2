package dating

import (
	"slices"
	"time"
)

const (
	day = 24 * time.Hour
	// newsLife is for how long headers tell of a correction. It costs air in every slot.
	newsLife = 7 * day
	// longestAbsence is the longest that a sink is believed to have been off, or a
	// node to have held a reading.
	longestAbsence = 366 * day
	// rtcSlack is how far a good real-time clock may be behind the last boot's system clock.
	rtcSlack = 5 * time.Minute
	// settling gives a person who has set the clock wrongly the time to notice.
	settling = day
	// ntpWait gives NTP the time to contradict a real-time clock that claims a long absence.
	ntpWait = time.Hour
)

// The reasons for doubt.
const (
	causeBeforeBuild = "it shows a time before this program was built"
	causeNoSource    = "neither NTP nor a real-time clock has set it since the machine started"
	causeBackwards   = "it started at a time before the sink last ran"
	causeFarAhead    = "it shows a time more than a year after the sink last ran"
	causeStepped     = "it was stepped, and neither NTP nor the real-time clock confirms the new time"
)

// An Observation is what a sink's machine says about the time at one moment.
type Observation struct {
	Boot   uint64        // Equal values share a zero of Uptime.
	Uptime time.Duration // A clock that is never stepped.
	Wall   time.Time

	Synchronised bool      // The kernel says that NTP or GPS steers the clock.
	Kept         bool      // A clock that runs without power agrees with Wall.
	Trusted      bool      // The configuration says to believe the clock.
	Built        time.Time // No right clock shows a time before this.

	// Random names the run, if this observation begins one.
	Random uint32
}

// A Clock is what a sink knows about its clock. It is a value: Observe returns a
// new one. A sink keeps it in its database, as JSON. The zero Clock has seen nothing.
type Clock struct {
	Run   Run    `json:"run"`
	Cause string `json:"cause,omitempty"` // Why it is Doubted.
	// Revision grows whenever Run changes. Ties must then be revised.
	Revision int64 `json:"revision"`
	// Latest is the last time that a believed clock showed.
	Latest time.Time `json:"latest"`

	Boot uint64        `json:"boot"`
	Zero time.Time     `json:"zero"` // The time shown, less the uptime.
	Seen time.Duration `json:"seen"` // The uptime of the last observation.
	Kept bool          `json:"kept"` // As in that observation.
	// Since is the uptime of the run's first observation or its last step, and
	// From the time that it showed then.
	Since time.Duration `json:"since"`
	From  time.Time     `json:"from"`
	// Believed is set once the run has been anything but Doubted, and Revised once it has changed.
	Believed bool `json:"believed"`
	Revised  bool `json:"revised"`
	// LongAbsent is set if the run began more than a day after the last believed time.
	LongAbsent bool `json:"long_absent,omitempty"`

	// What nodes may still deliver is remembered until NewsUntil.
	Earlier   []Run     `json:"earlier,omitempty"` // The latest first.
	Wrong     []Stretch `json:"wrong,omitempty"`
	NewsUntil time.Time `json:"news_until,omitzero"`
}

// Wall returns the time at an uptime. It stays in step with News until the next observation.
func (c Clock) Wall(uptime time.Duration) time.Time { return c.Zero.Add(uptime) }

// News returns what control headers must say.
func (c Clock) News() News {
	if c.Run.Doubt == Synchronised && c.NewsUntil.IsZero() {
		return nil
	}
	return append(News{c.Run}, c.Earlier...)
}

// Steady reports whether the clock is sure enough to delete readings by.
func (c Clock) Steady() bool {
	switch {
	case c.Run.Doubt != Unconfirmed:
		return c.Run.Doubt == Synchronised
	case c.Run.Shift != 0:
		return c.Seen-c.Since > settling
	default:
		return !c.LongAbsent || c.Seen-c.Since > ntpWait
	}
}

// Observe returns the clock after an observation. Make one at the start, and then
// about every second.
func (c Clock) Observe(o Observation) Clock {
	o.Wall = o.Wall.UTC() // This drops the monotonic reading, which would hide every step.
	before := c.Run
	if c.Run.ID == 0 || c.Boot != o.Boot {
		c.begin(o)
	} else {
		c.follow(o)
	}
	if c.Run != before {
		c.Revision++
	}
	c.Zero = o.Wall.Add(-o.Uptime)
	c.Seen = o.Uptime
	c.Kept = o.Kept
	if c.Run.Doubt == Doubted {
		c.NewsUntil = o.Wall.Add(newsLife)
		return c
	}
	c.Believed = true
	c.Latest = o.Wall
	c.Wrong = endStretches(c.Wrong, o.Wall)
	if !c.NewsUntil.IsZero() && o.Wall.After(c.NewsUntil) {
		c.Earlier = nil
		c.Wrong = nil
		c.NewsUntil = time.Time{}
	}
	return c
}

// begin ends the run of an earlier boot, and starts a new one.
func (c *Clock) begin(o Observation) {
	doubt, cause := c.judgeStart(o)
	if c.Revised && !c.NewsUntil.IsZero() {
		c.Earlier = slices.Concat([]Run{c.Run}, c.Earlier[:min(len(c.Earlier), MaxNews-2)])
	}
	if c.Run.Doubt == Doubted {
		c.Wrong = addStretch(c.Wrong, Stretch{From: c.From, To: c.Wall(c.Seen), Open: true})
		c.NewsUntil = o.Wall.Add(newsLife)
	}
	c.LongAbsent = c.aheadBy(day, o.Wall)
	c.Run = Run{ID: max(o.Random, 1), Doubt: doubt}
	c.Cause = cause
	c.Boot = o.Boot
	c.Since = o.Uptime
	c.From = o.Wall
	c.Believed = false
	c.Revised = false
}

// follow takes an observation of the present run.
func (c *Clock) follow(o Observation) {
	step := o.Wall.Sub(c.Wall(o.Uptime))
	// A step that only mends a believed clock's drift says nothing about its earlier times.
	agreedAt := c.Seen
	if c.Run.Doubt == Unconfirmed {
		agreedAt = c.Since
	}
	stepped := step.Abs() > Drift(o.Uptime-agreedAt)

	before := c.Run
	if stepped {
		c.Run.Doubt, c.Cause = c.judgeStep(o)
		if before.Doubt != Synchronised {
			c.Wrong = addStretch(c.Wrong, Stretch{From: c.From, To: c.Wall(o.Uptime), Step: step})
		}
		c.Run.Shift += step.Round(time.Millisecond)
		c.Since = o.Uptime
		c.From = o.Wall
	} else {
		c.Run.Doubt, c.Cause = c.judgeSteady(o)
	}
	leftDoubt := before.Doubt == Doubted && c.Run.Doubt != Doubted
	if leftDoubt || stepped && (before.Doubt != Synchronised || !c.NewsUntil.IsZero()) {
		c.Revised = true
		c.NewsUntil = o.Wall.Add(newsLife)
	}
}

// judgeAlone grades a new time if that needs nothing that the clock showed before.
func judgeAlone(o Observation) (doubt Doubt, cause string, decided bool) {
	switch {
	case o.Wall.Before(o.Built):
		return Doubted, causeBeforeBuild, true
	case o.Synchronised:
		return Synchronised, "", true
	case o.Trusted:
		return Unconfirmed, "", true
	default:
		return Doubted, "", false
	}
}

func (c Clock) judgeStart(o Observation) (Doubt, string) {
	if doubt, cause, decided := judgeAlone(o); decided {
		return doubt, cause
	}
	switch {
	case !o.Kept:
		return Doubted, causeNoSource
	case o.Wall.Add(rtcSlack).Before(c.Latest):
		return Doubted, causeBackwards
	case c.aheadBy(longestAbsence, o.Wall):
		return Doubted, causeFarAhead
	default:
		return Unconfirmed, ""
	}
}

// judgeStep believes whoever first sets a clock that was in doubt. A step that
// contradicts a believed clock needs a witness.
func (c Clock) judgeStep(o Observation) (Doubt, string) {
	if doubt, cause, decided := judgeAlone(o); decided {
		return doubt, cause
	}
	switch {
	case c.aheadBy(longestAbsence, o.Wall):
		return Doubted, causeFarAhead
	case o.Kept || !c.Believed:
		return Unconfirmed, ""
	default:
		return Doubted, causeStepped
	}
}

// judgeSteady never lowers the grade: a clock that has lost its NTP server is still right.
func (c Clock) judgeSteady(o Observation) (Doubt, string) {
	rtcWasSet := o.Kept && !c.Kept && (c.Cause == causeNoSource || c.Cause == causeStepped)
	switch {
	case o.Wall.Before(o.Built):
		return c.Run.Doubt, c.Cause
	case o.Synchronised:
		return Synchronised, ""
	case c.Run.Doubt == Doubted && (o.Trusted || rtcWasSet):
		return Unconfirmed, ""
	default:
		return c.Run.Doubt, c.Cause
	}
}

// aheadBy reports whether wall is more than gap after a Latest that was observed. One
// that was taken from a reading of the first release only shows that the sink ran then,
// not that it stopped.
func (c Clock) aheadBy(gap time.Duration, wall time.Time) bool {
	return c.Run.ID != 0 && !c.Latest.IsZero() && wall.Sub(c.Latest) > gap
}
