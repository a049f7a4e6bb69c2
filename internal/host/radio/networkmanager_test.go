package radio

import (
	"context"
	"errors"
	"os"
	"slices"
	"testing"
	"testing/fstest"
	"testing/synctest"
	"time"

	"github.com/necorpia/necorpia/internal/test/need"
)

func TestNetworkManagerHoldsARadioThatHasNoStateFileYet(t *testing.T) {
	m := managerClient{root: t.TempDir(), iface: "wlan0"}
	m.nmcli = func(context.Context, ...string) (string, error) { return "", nil }
	need.NoError(t, os.CopyFS(m.root, fstest.MapFS{"proc/7/cmdline": {Data: []byte("/usr/sbin/NetworkManager\x00")}}))
	expect := func(when, want string) {
		if name, _ := findManager(m.root, "wlan0", 3); name != want {
			t.Errorf("%s, the manager is %q", when, name)
		}
	}
	expect("at boot", networkManager)
	need.NoError(t, m.takeRadio(t.Context()))
	expect("once taken", "")
	m.returnRadio(t.Context())
	expect("once given back", networkManager)
}

func TestNetworkManagerGetsTimeForASavedNetwork(t *testing.T) {
	const (
		saved = "802-3-ethernet:yes\n802-11-wireless:yes\n"
		never = time.Hour
	)
	for _, test := range []struct {
		name, profiles      string
		available, connects time.Duration
		want                error
		wait                time.Duration
	}{
		{name: "none is saved", profiles: "802-11-wireless:no\n", connects: never},
		{name: "it is out of range", profiles: saved, connects: never, wait: scanPeriod},
		{name: "it is in range", profiles: saved, connects: 5 * time.Second, want: errConnecting, wait: 5 * time.Second},
		{name: "a slow start", profiles: saved, available: 12 * time.Second, connects: 22 * time.Second, want: errConnecting, wait: 22 * time.Second},
		{name: "its owner is connecting by hand", want: errConnecting},
	} {
		synctest.Test(t, func(t *testing.T) {
			began := time.Now()
			m := managerClient{nmcli: func(_ context.Context, args ...string) (string, error) {
				switch {
				case slices.Contains(args, "connection"):
					return test.profiles, nil
				case time.Since(began) >= test.connects:
					return "50 (connecting (configuring))\n", nil
				case time.Since(began) >= test.available:
					return "30 (disconnected)\n", nil
				}
				return "20 (unavailable)\n", nil
			}}
			if err := m.awaitIdle(t.Context()); !errors.Is(err, test.want) || time.Since(began) != test.wait {
				t.Errorf("%s: %v after %v", test.name, err, time.Since(began))
			}
		})
	}
}
