package radio

import (
	"bytes"
	"net"
	"slices"
	"time"
)

// DefaultBSSID is where a radio starts a cell. With any other in its configuration, it never moves.
const DefaultBSSID = "02:4e:43:52:50:01"

const (
	// followAfter is how long a cell must be heard before it counts. That rules out what the
	// kernel remembers of a cell that has gone, and lets firmware merge two cells by itself.
	followAfter = 4 * time.Second
	// aloneAfter is long enough for any neighbour that can follow this radio to have done so.
	aloneAfter = time.Minute
	// A radio may not end up where it was asked to go. The pause between tries then doubles.
	shortestMovePause = 30 * time.Second
	longestMovePause  = 10 * time.Minute
)

// Splits returns the BSSIDs of the cells that have this radio's name and frequency, and
// are in its range, but whose frames it drops.
func (s State) Splits() []net.HardwareAddr {
	var others []net.HardwareAddr
	for _, beacon := range s.Heard {
		if s.BSSID != nil && !bytes.Equal(beacon.BSSID, s.BSSID) {
			others = append(others, beacon.BSSID)
		}
	}
	return others
}

// follows reports whether the radio may use a BSSID other than the configured one.
func (c Cell) follows() bool { return !c.Mesh && c.BSSID.String() == DefaultBSSID }

// compareCells puts first the cell that all radios should be in. A Raspberry Pi that starts a
// cell picks a random BSSID and cannot be told to leave it, so the default BSSID comes last.
func compareCells(a, b net.HardwareAddr) int {
	switch {
	case bytes.Equal(a, b):
		return 0
	case a.String() == DefaultBSSID:
		return 1
	case b.String() == DefaultBSSID:
		return -1
	}
	return bytes.Compare(a, b)
}

// A merger decides when a radio should leave its cell for another of the same name. Its zero
// value is ready for use.
type merger struct {
	firstHeard map[string]time.Time // by BSSID, for the other cells that are still heard
	aloneSince time.Time            // zero while the radio has a neighbour in its own cell
	nextMove   time.Time
	movePause  time.Duration
}

// target returns the BSSID to move to now, or nil.
func (m *merger) target(now time.Time, s State) net.HardwareAddr {
	lasting := m.observe(now, s)
	if len(s.Splits()) == 0 {
		m.movePause = 0
	}
	if len(lasting) == 0 || now.Before(m.nextMove) {
		return nil
	}
	best := slices.MinFunc(lasting, compareCells)
	// A radio that nobody has followed loses nothing by going to those that cannot follow.
	abandoned := !m.aloneSince.IsZero() && now.Sub(m.aloneSince) >= aloneAfter
	if compareCells(best, s.BSSID) > 0 && !abandoned {
		return nil
	}
	m.movePause = min(max(2*m.movePause, shortestMovePause), longestMovePause)
	m.nextMove = now.Add(m.movePause)
	m.firstHeard = nil
	m.aloneSince = time.Time{}
	return best
}

// observe takes in one look at the radio, and returns the other cells that have lasted.
func (m *merger) observe(now time.Time, s State) (lasting []net.HardwareAddr) {
	if s.BSSID == nil {
		return nil
	}
	accompanied := false
	firstHeard := make(map[string]time.Time)
	for _, beacon := range s.Heard {
		if bytes.Equal(beacon.BSSID, s.BSSID) {
			accompanied = true
			continue
		}
		heard := now.Add(-beacon.Age)
		first, known := m.firstHeard[string(beacon.BSSID)]
		if !known {
			first = heard
		}
		firstHeard[string(beacon.BSSID)] = first
		if heard.Sub(first) >= followAfter {
			lasting = append(lasting, beacon.BSSID)
		}
	}
	m.firstHeard = firstHeard
	switch {
	case accompanied || len(firstHeard) == 0:
		m.aloneSince = time.Time{}
	case m.aloneSince.IsZero():
		m.aloneSince = now
	}
	return lasting
}
