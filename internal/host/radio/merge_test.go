package radio

import (
	"bytes"
	"math/rand/v2"
	"net"
	"testing"
	"time"
)

func inRange(a, b *machine) {
	a.neighbours = append(a.neighbours, b.fakeRadio)
	b.neighbours = append(b.neighbours, a.fakeRadio)
}

func totalJoins(machines []*machine) (joins int) {
	for _, m := range machines {
		joins += m.joins
	}
	return joins
}

// The Pis are modelled on the reports about their firmware: one joins any cell of the right
// name that it hears, and otherwise starts its own under a random BSSID.
func TestPisAndLaptopsThatStartedApartEndUpInOneCell(t *testing.T) {
	for seed := range uint64(20) {
		random := rand.New(rand.NewPCG(seed, 0))
		machines := make([]*machine, 6)
		for i := range machines {
			machines[i] = newMachine(t)
			if random.IntN(2) == 0 {
				machines[i].ownBSSID = net.HardwareAddr{byte(random.Uint32()) &^ 1, 0, 0, 0, 0, byte(i)}
			}
		}
		pass(time.Minute, machines...)
		for i := 1; i < len(machines); i++ {
			inRange(machines[i], machines[random.IntN(i)])
		}
		pass(30*time.Minute, machines...)
		settled := totalJoins(machines)
		pass(15*time.Minute, machines...)
		for i, m := range machines {
			if !bytes.Equal(m.state.BSSID, machines[0].state.BSSID) {
				t.Errorf("seed %d: machine %d is in %v, not %v", seed, i, m.state.BSSID, machines[0].state.BSSID)
			}
		}
		if totalJoins(machines) != settled {
			t.Errorf("seed %d: the radios keep moving", seed)
		}
	}
}

func TestALaptopFollowsAPiAndReturnsToItAfterSuspend(t *testing.T) {
	laptop := newMachine(t)
	pi := newMachine(t)
	pi.ownBSSID = bssid("fe:00:00:00:00:01")
	pass(time.Minute, laptop, pi)
	inRange(laptop, pi)
	pass(rejoinBound, laptop, pi)
	if !bytes.Equal(laptop.state.BSSID, pi.ownBSSID) || pi.joins != 1 {
		t.Fatalf("the laptop is in %v, and the Pi joined %d times", laptop.state.BSSID, pi.joins)
	}
	laptop.leave()
	pass(lookInterval, laptop)
	if !bytes.Equal(laptop.state.BSSID, pi.ownBSSID) {
		t.Errorf("it woke up in %v", laptop.state.BSSID)
	}
}

func TestALoneRadioGoesToThoseThatCannotFollow(t *testing.T) {
	released := newMachine(t) // it joins once, and has no keeper after that
	pi := newMachine(t)
	pi.ownBSSID = bssid("00:00:00:00:00:01")
	pass(time.Minute, released, pi)
	inRange(released, pi)
	pass(aloneAfter+rejoinBound, pi)
	if pi.state.BSSID.String() != DefaultBSSID {
		t.Errorf("the Pi is in %v", pi.state.BSSID)
	}
}

func TestAConfiguredBSSIDIsKept(t *testing.T) {
	fixed := newMachine(t)
	fixed.config.BSSID = bssid("fe:00:00:00:00:01")
	pi := newMachine(t)
	pi.ownBSSID = bssid("00:00:00:00:00:01")
	pass(time.Minute, fixed, pi)
	inRange(fixed, pi)
	pass(time.Hour, fixed)
	if fixed.joins != 1 || !bytes.Equal(fixed.state.BSSID, fixed.config.BSSID) {
		t.Errorf("%d joins, to %v", fixed.joins, fixed.state.BSSID)
	}
}

func TestTheMemoryOfACellIsNotFollowed(t *testing.T) {
	var m merger
	for age := time.Duration(0); age < heardLately; age += lookInterval {
		s := State{BSSID: bssid(DefaultBSSID), Heard: []Beacon{{BSSID: bssid("00:00:00:00:00:01"), Age: age}}}
		if target := m.target(time.Unix(1e9, 0).Add(age), s); target != nil {
			t.Fatalf("after %v it goes to %v", age, target)
		}
	}
}

func TestMovesThatFailGrowRare(t *testing.T) {
	var m merger
	s := State{BSSID: bssid(DefaultBSSID), Heard: []Beacon{{BSSID: bssid("00:00:00:00:00:01")}}}
	moves := 0
	for passed := time.Duration(0); passed < time.Hour; passed += lookInterval {
		if m.target(time.Unix(1e9, 0).Add(passed), s) != nil {
			moves++
		}
	}
	if moves < 6 || moves > 12 {
		t.Errorf("%d moves in an hour", moves)
	}
}
