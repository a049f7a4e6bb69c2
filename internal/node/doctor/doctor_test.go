package doctor

import (
	"errors"
	"net"
	"slices"
	"strings"
	"testing"

	"github.com/necorpia/necorpia/internal/host/link"
	"github.com/necorpia/necorpia/internal/host/radio"
	"github.com/necorpia/necorpia/internal/node/sampler"
	"github.com/necorpia/necorpia/sts"
)

func healthy() Evidence {
	bssid := net.HardwareAddr{2, 0, 0, 0, 0, 1}
	e := Evidence{
		Cell:  radio.Cell{Interface: "wlan0", Frequency: 2412, BSSID: bssid},
		Link:  link.State{Present: true, Up: true, Joined: true},
		Radio: radio.State{Wireless: true, Country: "FR", Supported: true, InMode: true, Joined: true, BSSID: bssid, Frequency: 2412},
	}
	e.Node.Link, e.Node.Neighbours, e.Node.Spool.Capacity = e.Link, make([]sts.Neighbour, 1), 100
	e.Node.Route, e.Node.Sensors = &sts.Route{NextHop: "0001", InArea: true, SlotLength: 10}, []sampler.SensorStatus{{Name: "dht"}}
	return e
}

func TestChecksComeInOrder(t *testing.T) {
	var checks []string
	for _, f := range Examine(healthy()) {
		checks = append(checks, f.Check+":"+string(f.Level))
	}
	const want = "interface, rfkill, country, mode, manager, cell, power saving, address, group, neighbours, keys, sink, spool, sensor dht"
	if got := strings.ReplaceAll(strings.Join(checks, ", "), ":ok", ""); got != want {
		t.Error(got)
	}
}

func TestEachFaultComesFirstWithItsRemedy(t *testing.T) {
	for want, spoil := range map[string]func(*Evidence){
		"rfkill unblock":     func(e *Evidence) { e.Radio.SoftBlocked = true },
		"switch":             func(e *Evidence) { e.Radio.HardBlocked = true },
		`country = "FR"`:     func(e *Evidence) { e.Radio.Country = "" },
		"another adapter":    func(e *Evidence) { e.Radio.Supported = false },
		"stop iwd":           func(e *Evidence) { e.Radio.Manager, e.Radio.ManagerRemedy = "iwd", "stop iwd" },
		"--force":            func(e *Evidence) { e.Radio.Busy = true },
		"cells to merge":     func(e *Evidence) { e.Radio.Heard = []radio.Beacon{{BSSID: net.HardwareAddr{2, 9, 9, 9, 9, 9}}} },
		"radio up":           func(e *Evidence) { e.Radio.Joined = false },
		"turns it off":       func(e *Evidence) { e.Radio.PowerSaving = true },
		"systemctl start":    func(e *Evidence) { e.NodeError = errors.New("not running") },
		"move nearer":        func(e *Evidence) { e.Node.Neighbours = nil },
		"network.key":        func(e *Evidence) { e.Node.Counters.WrongKey = 3 },
		"upgrade necorpiad":  func(e *Evidence) { e.Node.Counters.NewerVersion = 3 },
		"necorpia-sink runs": func(e *Evidence) { e.Node.Route.HeaderAge = 1000 },
		"[area]":             func(e *Evidence) { e.Node.Route.InArea = false },
		"max_size":           func(e *Evidence) { e.Node.Spool.PendingBytes = 99 },
		"necorpiad sensors":  func(e *Evidence) { e.Node.Sensors[0].Error = "no answer" },
	} {
		e := healthy()
		spoil(&e)
		findings := Examine(e)
		if first := slices.IndexFunc(findings, func(f Finding) bool { return f.Level != OK }); first < 0 || !strings.Contains(findings[first].Remedy, want) {
			t.Errorf("want %q in %+v", want, findings)
		}
	}
}
