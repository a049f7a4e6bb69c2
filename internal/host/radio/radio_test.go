package radio

import (
	"os"
	"strings"
	"testing"
	"testing/fstest"
)

// Joining is tested on the kernel's own 802.11 stack, in packaging/systemtest.

func TestRefusals(t *testing.T) {
	for _, c := range []struct {
		cell  Cell
		state State
		want  string
	}{
		{Cell{}, State{Supported: true, Busy: true, Name: "home"}, `"home"`},
		{Cell{Force: true}, State{Supported: true, Busy: true}, ""},
		{Cell{}, State{Supported: true, Manager: "iwd"}, "iwd manages"},
		{Cell{}, State{Supported: true, Manager: "iwd", Claimed: true}, ""},
		{Cell{}, State{Supported: true, Busy: true, Claimed: true}, "would cut that connection"},
		{Cell{Mesh: true}, State{OtherSupported: true}, `no 802.11s mode; use another adapter, or mode = "ibss"`},
		{Cell{}, State{OtherSupported: true}, `no ad-hoc mode; use another adapter, or mode = "802.11s"`},
		{Cell{}, State{Busy: true}, "no ad-hoc mode and no 802.11s mode"},
		{Cell{}, State{Supported: true, SoftBlocked: true, Claimed: true}, ""},
		{Cell{}, State{Supported: true, SoftBlocked: true}, "until a country is set"},
		{Cell{Country: "FR"}, State{Supported: true, SoftBlocked: true}, ""},
	} {
		if err := refusal(c.cell, c.state); (err == nil) != (c.want == "") || err != nil && !strings.Contains(err.Error(), c.want) {
			t.Errorf("%+v: %v", c, err)
		}
	}
}

func TestFindsTheProgramInTheWay(t *testing.T) {
	for commandLine, want := range map[string]string{
		"/sbin/wpa_supplicant\x00-B\x00-iwlan0\x00": "wpa_supplicant",
		"/sbin/wpa_supplicant\x00-i\x00wlan1\x00":   "",
		"/usr/libexec/iwd\x00":                      "iwd",
		"/usr/sbin/NetworkManager\x00--no-daemon":   "NetworkManager",
	} {
		root := t.TempDir()
		if err := os.CopyFS(root, fstest.MapFS{
			"proc/7/cmdline":               {Data: []byte(commandLine)},
			"run/NetworkManager/devices/3": {Data: []byte("[device]\nmanaged=true\n")},
		}); err != nil {
			t.Fatal(err)
		}
		if name, remedy := findManager(root, "wlan0", 3); name != want || (remedy == "") != (want == "") {
			t.Errorf("%q: %s, %s", commandLine, name, remedy)
		}
	}
}
