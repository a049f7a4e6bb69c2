package dating

import (
	"encoding/json"
	"reflect"
	"testing"
	"time"

	"github.com/necorpia/necorpia/sensing"
)

var (
	built = time.Date(2026, time.January, 1, 0, 0, 0, 0, time.UTC)
	noon  = time.Date(2026, time.June, 1, 12, 0, 0, 0, time.UTC)
)

// A machine feeds a clock. Its fields are the next observation.
type machine struct {
	Observation
	clock Clock
}

// booted returns a machine that has just started, after an earlier boot with NTP that ended at noon.
func booted(o Observation) *machine {
	m := &machine{Observation: Observation{Boot: 1, Random: 1, Wall: noon, Synchronised: true, Built: built}}
	m.pass(0)
	m.reboot(o)
	return m
}

func (m *machine) reboot(o Observation) {
	o.Boot = m.Boot + 1
	o.Random = m.Random + 1
	o.Built = built
	m.Observation = o
	m.pass(0)
}

func (m *machine) pass(d time.Duration) {
	m.Uptime += d
	m.step(d)
}

func (m *machine) step(d time.Duration) {
	m.Wall = m.Wall.Add(d)
	m.clock = m.clock.Observe(m.Observation)
}

func (m *machine) want(t *testing.T, when string, doubt Doubt, shift time.Duration) {
	t.Helper()
	if run := m.clock.Run; run.Doubt != doubt || run.Shift != shift || (m.clock.Cause != "") != (doubt == Doubted) {
		t.Errorf("%s: %v, shifted by %v (%q); want %v and %v", when, run.Doubt, run.Shift, m.clock.Cause, doubt, shift)
	}
}

func TestAStartIsJudgedByWhatVouchesForTheClock(t *testing.T) {
	later := noon.Add(time.Hour)
	for name, test := range map[string]struct {
		start Observation
		want  Doubt
	}{
		"NTP":                           {Observation{Wall: later, Synchronised: true}, Synchronised},
		"NTP, before the last run":      {Observation{Wall: noon.Add(-day), Synchronised: true}, Synchronised},
		"nothing":                       {Observation{Wall: later}, Doubted},
		"trusted":                       {Observation{Wall: noon.Add(-day), Trusted: true}, Unconfirmed},
		"trusted, in 1970":              {Observation{Wall: time.Unix(0, 0), Trusted: true}, Doubted},
		"a real-time clock":             {Observation{Wall: later, Kept: true}, Unconfirmed},
		"one that is a minute behind":   {Observation{Wall: noon.Add(-time.Minute), Kept: true}, Unconfirmed},
		"one before the last run":       {Observation{Wall: noon.Add(-time.Hour), Kept: true}, Doubted},
		"one years after the last run":  {Observation{Wall: noon.AddDate(2, 0, 0), Kept: true}, Doubted},
		"one before the program's time": {Observation{Wall: built.Add(-time.Hour), Kept: true}, Doubted},
	} {
		m := booted(test.start)
		m.want(t, name, test.want, 0)
		m.pass(2 * day)
		m.want(t, name+", two days later", test.want, 0)
	}
}

func TestASynchronisedClockSaysNothingAndOutlivesItsServer(t *testing.T) {
	m := booted(Observation{Wall: noon, Synchronised: true})
	m.Synchronised = false
	m.pass(90 * day)
	m.want(t, "without its server", Synchronised, 0)
	if news := m.clock.News(); news != nil {
		t.Errorf("headers say %v", news)
	}
	m.step(time.Hour)
	m.want(t, "stepped by hand", Doubted, time.Hour)
}

func TestOnlyTheFirstStepByHandIsBelieved(t *testing.T) {
	m := booted(Observation{Wall: noon})
	m.step(2 * day)
	m.want(t, "set", Unconfirmed, 2*day)
	m.step(-time.Hour)
	m.want(t, "set again", Doubted, 47*time.Hour)
	m.Kept = true
	m.pass(time.Second)
	m.want(t, "written to a real-time clock", Unconfirmed, 47*time.Hour)

	m = booted(Observation{Wall: noon})
	m.step(3660 * day)
	m.want(t, "set to the wrong decade", Doubted, 3660*day)
}

func TestAStepThatMendsDriftMovesNoEarlierTime(t *testing.T) {
	m := booted(Observation{Wall: noon, Kept: true})
	m.pass(90 * day)
	m.Synchronised = true
	m.step(4 * time.Minute)
	m.want(t, "after NTP came", Synchronised, 0)
}

func TestRetentionWaitsADayAfterAStepWithoutNTP(t *testing.T) {
	m := booted(Observation{Wall: noon})
	steady := []bool{m.clock.Steady()}
	m.step(30 * day)
	steady = append(steady, m.clock.Steady())
	m.pass(25 * time.Hour)
	steady = append(steady, m.clock.Steady())
	if want := []bool{false, false, true}; !reflect.DeepEqual(steady, want) {
		t.Errorf("steady in doubt, after the step and a day later: %v", steady)
	}
}

func TestRetentionWaitsForNTPAfterALongAbsence(t *testing.T) {
	if m := booted(Observation{Wall: noon.Add(12 * time.Hour), Kept: true}); !m.clock.Steady() {
		t.Error("retention waits after a night")
	}
	m := booted(Observation{Wall: noon.Add(100 * day), Kept: true})
	steady := []bool{m.clock.Steady()}
	m.pass(2 * time.Hour)
	steady = append(steady, m.clock.Steady())
	if want := []bool{false, true}; !reflect.DeepEqual(steady, want) {
		t.Errorf("steady at the start and two hours later: %v", steady)
	}
}

func TestNewsOfCorrectionsIsBoundedAndEnds(t *testing.T) {
	m := booted(Observation{Wall: noon})
	for range 20 {
		m.Synchronised = true
		m.step(time.Hour)
		m.reboot(Observation{Wall: m.Wall})
	}
	m.Synchronised = true
	m.step(time.Minute)
	m.pass(newsLife)
	news := m.clock.News()
	if len(news) != MaxNews || news[1] != (Run{ID: m.Random - 1, Shift: time.Hour}) || len(m.clock.Wrong) != maxStretches {
		t.Errorf("headers say %v, and %d stretches are kept", news, len(m.clock.Wrong))
	}
	m.pass(time.Second)
	if news := m.clock.News(); news != nil {
		t.Errorf("headers still say %v", news)
	}
}

func TestAClockComesBackFromItsJSON(t *testing.T) {
	m := booted(Observation{Wall: time.Unix(0, 0)})
	m.step(noon.Sub(m.Wall))
	m.reboot(Observation{Wall: noon, Uptime: time.Minute})
	text, err := json.Marshal(m.clock)
	var back Clock
	if err != nil || json.Unmarshal(text, &back) != nil || !reflect.DeepEqual(back, m.clock) {
		t.Errorf("got %+v from %s; %v", back, text, err)
	}
}

// released returns a reading as a node of the first release sends it.
func released(t *testing.T, at time.Time, backdated bool) Arrival {
	r := sensing.Reading{Time: at, Provisional: backdated, Values: []sensing.Field{{Name: "x", Value: 1.0}}}
	if err := r.Identify(1); err != nil {
		t.Fatal(err)
	}
	r.Provisional = false
	return Arrival{Reading: r}
}

func TestAReleasedNodesTimeIsMarkedIfAWrongClockCouldHaveGivenIt(t *testing.T) {
	for _, off := range []time.Duration{-2 * day, 2 * day} {
		m := booted(Observation{Wall: noon.Add(off)})
		m.pass(time.Minute)
		want := func(what string, a Arrival, marked bool) Entry {
			t.Helper()
			e := m.clock.Enter(a)
			if e.Uncertain != marked || !e.Time.Equal(a.Time) {
				t.Errorf("off by %v, %s: stored as %v, marked: %v", off, what, e.Time, e.Uncertain)
			}
			return e
		}
		stored := want("dated by it", released(t, m.Wall, false), true)
		want("backdated by it", released(t, m.Wall.Add(-day), true), true)
		want("dated by the last boot", released(t, noon.Add(-time.Hour), false), false)
		vouched := released(t, m.Wall, false)
		vouched.Vouched = true
		want("vouched for", vouched, false)

		m.Synchronised = true
		m.step(-off)
		if e := m.clock.Revise(stored); !e.Uncertain || e.Tied() || !e.Time.Equal(stored.Time) {
			t.Errorf("off by %v: revised to %+v", off, e)
		}
		m.pass(day)
		want("from a node that missed the step", released(t, m.Wall.Add(off), false), true)
		want("from one that heard it", released(t, m.Wall.Add(-time.Hour), false), false)
	}
}

func TestAReleasedNodesTimeLosesItsMarkIfTheClockWasRight(t *testing.T) {
	m := booted(Observation{Wall: noon})
	stored := m.clock.Enter(released(t, noon, false))
	m.Synchronised = true
	m.pass(time.Minute)
	if e := m.clock.Revise(stored); !stored.Uncertain || e.Uncertain || e.Tied() {
		t.Errorf("stored as %+v, and revised to %+v", stored, e)
	}
}

func TestAReleasedNodeMayGoOnWithAClockThatWasNeverSet(t *testing.T) {
	m := booted(Observation{Wall: noon})
	m.reboot(Observation{Wall: noon.Add(3 * day), Synchronised: true})
	m.pass(time.Hour)
	duringOutage := m.clock.Enter(released(t, noon.Add(day), false))
	since := m.clock.Enter(released(t, m.Wall, false))
	if !duringOutage.Uncertain || since.Uncertain {
		t.Errorf("marked: %v of the outage, %v of now", duringOutage.Uncertain, since.Uncertain)
	}
}
