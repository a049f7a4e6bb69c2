package radio

import (
	"context"
	"errors"
	"net"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// rejoinBound is how soon a radio must be back, on the tests' own clock.
const rejoinBound = 30 * time.Second

func bssid(text string) net.HardwareAddr {
	address, err := net.ParseMAC(text)
	if err != nil {
		panic(err)
	}
	return address
}

func defaultCell() Cell {
	return Cell{Interface: "wlan0", Name: "necorpia", Frequency: 2412, BSSID: bssid(DefaultBSSID)}
}

// A fakeRadio joins as it is told, unless it has a will of its own.
type fakeRadio struct {
	state      State
	unplugged  bool
	failures   int              // how many joins will fail
	ownBSSID   net.HardwareAddr // if set, it starts cells under this one, as a Pi does
	neighbours []*fakeRadio
	joins      int
}

func (f *fakeRadio) look(Cell) (State, error) {
	if f.unplugged {
		return State{}, errors.New("there is no interface")
	}
	s := f.state
	for _, neighbour := range f.neighbours {
		if neighbour.state.Joined {
			s.Heard = append(s.Heard, Beacon{BSSID: neighbour.state.BSSID})
		}
	}
	return s, nil
}

func (f *fakeRadio) join(_ context.Context, c Cell) (State, error) {
	if err := refusal(c, f.state); err != nil {
		return f.state, err
	}
	f.joins++
	f.leave()
	if f.failures > 0 {
		f.failures--
		return f.state, explain(errNotJoined, c, f.state)
	}
	if f.ownBSSID != nil {
		c.BSSID = f.ownBSSID
		if s, _ := f.look(c); len(s.Heard) > 0 {
			c.BSSID = s.Heard[f.joins%len(s.Heard)].BSSID
		}
	}
	f.state.InMode = true
	f.state.Joined = true
	f.state.Name = c.Name
	f.state.Frequency = c.Frequency
	f.state.BSSID = c.BSSID
	return f.state, nil
}

func (*fakeRadio) listen(Cell) {}

func (f *fakeRadio) leave() { f.state = State{Wireless: true, Supported: true} }

func (f *fakeRadio) connectToAccessPoint() {
	f.leave()
	f.state.Busy = true
	f.state.Name = "home"
}

// A machine is a keeper with a fake radio and a configuration that tests may edit.
type machine struct {
	*fakeRadio
	keeper *Keeper
	config Cell
	now    time.Time
	err    error // of the last step
}

func newMachine(t *testing.T) *machine {
	m := &machine{fakeRadio: new(fakeRadio), config: defaultCell(), now: time.Unix(1e9, 0)}
	m.leave()
	path := record(filepath.Join(t.TempDir(), "wlan0"))
	m.keeper = &Keeper{
		load:     func() (Cell, error) { return m.config, nil },
		adapter:  m.fakeRadio,
		recordOf: func(string) record { return path },
		cell:     m.config,
	}
	return m
}

// pass lets time go by on all the machines.
func pass(length time.Duration, machines ...*machine) {
	for range length / lookInterval {
		for _, m := range machines {
			_, m.err = m.keeper.step(context.Background(), m.now)
			m.now = m.now.Add(lookInterval)
		}
	}
}

func TestTheRadioComesBackByItself(t *testing.T) {
	for name, disturb := range map[string]func(*machine){
		"suspend":         func(m *machine) { m.state.Joined = false },
		"a reset":         func(m *machine) { m.leave() },
		"another cell":    func(m *machine) { m.state.Name = "other" },
		"another channel": func(m *machine) { m.state.Frequency = 2437 },
		"failed joins": func(m *machine) {
			m.leave()
			m.failures = 3
		},
		"replugging": func(m *machine) {
			m.leave()
			m.unplugged = true
			pass(time.Hour, m)
			m.unplugged = false
		},
	} {
		m := newMachine(t)
		pass(time.Hour, m)
		if m.joins != 1 {
			t.Errorf("an undisturbed radio was joined %d times", m.joins)
		}
		disturb(m)
		pass(rejoinBound, m)
		if m.err != nil || !m.state.InCell(m.config) {
			t.Errorf("after %s: %+v, %v", name, m.state, m.err)
		}
	}
}

func TestAConnectionIsLeftAloneEvenThroughAnOutage(t *testing.T) {
	m := newMachine(t)
	m.connectToAccessPoint()
	pass(time.Hour, m)
	if m.joins != 0 || !strings.Contains(m.err.Error(), "would cut that connection") {
		t.Fatalf("%d joins, %v", m.joins, m.err)
	}
	m.leave()
	pass(sessionGrace-time.Minute, m)
	if m.joins != 0 || !strings.Contains(m.err.Error(), "regain") {
		t.Fatalf("while the access point restarts: %d joins, %v", m.joins, m.err)
	}
	pass(time.Minute+rejoinBound, m)
	if m.err != nil || !m.state.Joined {
		t.Fatalf("once it is gone for good: %v", m.err)
	}

	m.connectToAccessPoint()
	m.config.Force = true
	pass(rejoinBound, m)
	if m.err != nil || !m.state.Joined {
		t.Fatalf("with force: %v", m.err)
	}
}

func TestAKeeperUndoesNoCommand(t *testing.T) {
	m := newMachine(t)
	pass(time.Minute, m)
	m.leave()
	m.keeper.record().setIntent(givenBack)
	pass(time.Hour, m)
	if m.joins != 1 || !strings.Contains(m.err.Error(), "radio down") {
		t.Fatalf("after radio down: %d joins, %v", m.joins, m.err)
	}

	m.config.Frequency = 2437
	m.keeper.record().setIntent(claimed)
	_, _ = m.join(t.Context(), m.config)
	pass(time.Hour, m)
	if m.joins != 2 || m.err != nil {
		t.Errorf("after radio up on a new channel: %d joins, %v", m.joins, m.err)
	}
}

func TestARunningKeeperPublishesItsTrouble(t *testing.T) {
	m := newMachine(t)
	m.connectToAccessPoint()
	m.keeper.record().setIntent(givenBack)
	ctx, stop := context.WithCancel(t.Context())
	var published *Fault
	m.keeper.Run(ctx, func(Cell, State, *Fault) {
		published = m.keeper.record().trouble()
		stop()
	})
	if published == nil || !strings.Contains(published.Problem, `"home"`) || !strings.Contains(published.Remedy, "force") {
		t.Errorf("published %+v", published)
	}
	if left := m.keeper.record().trouble(); left != nil {
		t.Errorf("left behind %+v", left)
	}
}

func TestAKeeperEndsOnAnInterfaceThatIsNoRadio(t *testing.T) {
	m := newMachine(t)
	m.state = State{}
	reports := 0
	m.keeper.Run(t.Context(), func(Cell, State, *Fault) { reports++ })
	if reports != 1 || m.joins != 0 {
		t.Errorf("%d reports, %d joins", reports, m.joins)
	}
}
