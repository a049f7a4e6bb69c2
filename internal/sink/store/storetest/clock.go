package storetest

import (
	"testing"
	"time"

	"github.com/necorpia/necorpia/internal/dating"
	"github.com/necorpia/necorpia/internal/sink/store"
	"github.com/necorpia/necorpia/sensing"
)

// A Machine is a sink's machine that has NTP whenever its clock is right, and no real-time clock.
type Machine struct {
	t     testing.TB
	store *store.Store
	clock dating.Clock
	boot  uint64
	// Now is the true time, which a test may advance.
	Now time.Time
}

// Boot starts the machine of a store at a true time, with a clock that is off by that much.
func Boot(t testing.TB, s *store.Store, now time.Time, off time.Duration) *Machine {
	t.Helper()
	saved, err := s.SavedClock(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	m := &Machine{t: t, store: s, clock: saved, boot: saved.Boot + 1, Now: now}
	m.Observe(off)
	return m
}

// Observe tells the store of a clock that is off by that much.
func (m *Machine) Observe(off time.Duration) {
	m.clock = m.clock.Observe(dating.Observation{
		Boot:         m.boot,
		Uptime:       m.Now.Sub(Start.AddDate(-1, 0, 0)),
		Wall:         m.Now.Add(off),
		Synchronised: off == 0,
		Random:       uint32(m.boot),
	})
	m.store.SetClock(m.clock)
}

// Set is Observe, and then corrects the store. It returns how many readings changed.
func (m *Machine) Set(off time.Duration) int {
	m.t.Helper()
	m.Observe(off)
	changed, err := m.store.Correct(m.t.Context())
	if err != nil {
		m.t.Fatal(err)
	}
	return changed
}

// Receive stores readings as nodes date them by this machine's clock. It returns them
// with their true times, and the ids that they then have.
func (m *Machine) Receive(readings []sensing.Reading) (truth []sensing.Reading) {
	m.t.Helper()
	baseError := m.clock.Wall(m.clock.Seen).Sub(m.Now) - m.clock.Run.Shift
	var arrivals []dating.Arrival
	for _, r := range readings {
		r.Provisional = true
		arrival := dating.Arrival{Reading: Identified(r)}
		right := arrival.Reading
		right.Provisional = false
		truth = append(truth, right)
		arrival.Time = arrival.Time.Add(baseError)
		arrivals = append(arrivals, arrival)
	}
	if _, err := m.store.InsertArrivals(m.t.Context(), arrivals); err != nil {
		m.t.Fatal(err)
	}
	if err := m.store.Summarize(m.t.Context()); err != nil {
		m.t.Fatal(err)
	}
	return truth
}
