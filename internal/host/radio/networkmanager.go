package radio

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

const (
	networkManager = "NetworkManager"

	// nmcliTimeout bounds one command, in case NetworkManager hangs.
	nmcliTimeout = 20 * time.Second
	// scanPeriod is time enough for it to scan and begin a connection, from a device's last change.
	scanPeriod = 15 * time.Second
	// longestWait bounds the wait for a device whose state keeps changing.
	longestWait = time.Minute
	pollPause   = time.Second

	// These are values of its NMDeviceState.
	statePrepare   = 40
	stateActivated = 100
)

// errConnecting means that NetworkManager is using the radio, or has begun to.
var errConnecting = errors.New("NetworkManager is connecting the radio")

// exemptionPath is a file of NetworkManager's configuration that lasts until the machine stops.
func exemptionPath(root, iface string) string {
	return filepath.Join(root, "run/NetworkManager/conf.d", "necorpia-"+url.PathEscape(iface)+".conf")
}

// networkManagerHolds reports whether a running NetworkManager manages the interface. It
// keeps a device's state in a file that anyone may read, but writes none while a new device
// is "unavailable", as a radio is at boot or under rfkill.
func networkManagerHolds(root, iface string, index uint32) bool {
	state, err := os.ReadFile(filepath.Join(root, fmt.Sprint("run/NetworkManager/devices/", index)))
	if err == nil {
		return strings.Contains(string(state), "managed=true")
	}
	_, err = os.Stat(exemptionPath(root, iface))
	return err != nil
}

// A managerClient talks to NetworkManager about one interface.
type managerClient struct {
	root, iface string
	nmcli       func(ctx context.Context, args ...string) (string, error)
}

func localManager(iface string) managerClient {
	return managerClient{root: "/", iface: iface, nmcli: runNmcli}
}

func runNmcli(ctx context.Context, args ...string) (string, error) {
	ctx, cancel := context.WithTimeout(ctx, nmcliTimeout)
	defer cancel()
	command := exec.CommandContext(ctx, "nmcli", args...)
	command.Env = append(os.Environ(), "LC_ALL=C")
	var complaint strings.Builder
	command.Stderr = &complaint
	output, err := command.Output()
	if err != nil {
		return "", fmt.Errorf("nmcli: %w: %s", err, strings.TrimSpace(complaint.String()))
	}
	return string(output), nil
}

// runs reports whether NetworkManager runs, and in this process's network namespace.
func (m managerClient) runs(ctx context.Context) bool {
	isManager := func(words []string) bool { return filepath.Base(words[0]) == networkManager }
	if !slices.ContainsFunc(commandLines(m.root), isManager) {
		return false
	}
	// It learns of its own namespace's devices at once. If it cannot be asked, assume the worst.
	devices, err := m.nmcli(ctx, "--get-values", "DEVICE", "device")
	return err != nil || slices.Contains(strings.Fields(devices), m.iface)
}

// awaitIdle gives NetworkManager time to connect the radio to a saved network, which may be
// the one that the machine's owner logs in through. It returns errConnecting if it does.
func (m managerClient) awaitIdle(ctx context.Context) error {
	profiles, err := m.nmcli(ctx, "--get-values", "TYPE,AUTOCONNECT", "connection", "show")
	if err != nil {
		return err
	}
	patience := time.Duration(0)
	if slices.Contains(strings.Fields(profiles), "802-11-wireless:yes") {
		patience = scanPeriod
	}
	began := time.Now()
	changed := began
	previous := 0
	for {
		state, err := m.deviceState(ctx)
		if err != nil {
			return err
		}
		if state >= statePrepare && state <= stateActivated {
			return errConnecting
		}
		if state != previous {
			changed = time.Now()
			previous = state
		}
		if time.Since(changed) >= patience || time.Since(began) >= longestWait {
			return nil
		}
		if err := pause(ctx, pollPause); err != nil {
			return err
		}
	}
}

func (m managerClient) deviceState(ctx context.Context) (state int, err error) {
	text, err := m.nmcli(ctx, "--get-values", "GENERAL.STATE", "device", "show", m.iface)
	if err != nil {
		return 0, err
	}
	if _, err := fmt.Sscan(text, &state); err != nil { // as in "30 (disconnected)"
		return 0, fmt.Errorf("nmcli gave the state %q: %w", text, err)
	}
	return state, nil
}

// takeRadio has NetworkManager leave the interface alone. The exemption makes that hold for
// an adapter that is replugged or reset, which is a new device to it.
func (m managerClient) takeRadio(ctx context.Context) error {
	if _, err := m.nmcli(ctx, "device", "set", m.iface, "managed", "no"); err != nil {
		return err
	}
	path := exemptionPath(m.root, m.iface)
	if _, err := os.Stat(path); err == nil {
		return nil
	}
	exemption := fmt.Sprintf("[device-necorpia-%s]\nmatch-device=interface-name:=%[1]s\nmanaged=0\n", m.iface)
	// Without the exemption, a keeper takes the new device in its turn.
	if os.MkdirAll(filepath.Dir(path), 0o755) == nil && os.WriteFile(path, []byte(exemption), 0o644) == nil {
		_, _ = m.nmcli(ctx, "general", "reload", "conf")
	}
	return nil
}

// returnRadio undoes takeRadio. Most nodes have no NetworkManager, so nothing here is an error.
func (m managerClient) returnRadio(ctx context.Context) {
	if os.Remove(exemptionPath(m.root, m.iface)) == nil {
		_, _ = m.nmcli(ctx, "general", "reload", "conf")
	}
	_, _ = m.nmcli(ctx, "device", "set", m.iface, "managed", "yes")
}
