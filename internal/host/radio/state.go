// Package radio puts a WiFi interface into the mesh's cell through nl80211, and
// finds out what keeps it from being there.
package radio

import (
	"errors"
	"net"
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/sys/unix"
)

// A Cell is what all radios of a mesh agree on.
type Cell struct {
	Interface     string
	Mesh          bool // 802.11s without forwarding, in place of IBSS
	Name          string
	Frequency     int // MHz
	BSSID         net.HardwareAddr
	MulticastRate float64 // Mb/s; 0 leaves it to the driver
	Country       string  // "" leaves it to the system
	Force         bool    // take the radio even from an access point
}

func (c Cell) mode() (kind uint32, name string) {
	if c.Mesh {
		return unix.NL80211_IFTYPE_MESH_POINT, "802.11s"
	}
	return unix.NL80211_IFTYPE_ADHOC, "ad-hoc"
}

// State is what a radio is doing. Reading it needs no privilege.
type State struct {
	Wireless                 bool // if not, nothing else is set
	SoftBlocked, HardBlocked bool
	Country                  string // "": not set
	Supported                bool   // it can be in the cell's mode
	InMode                   bool   // it is in the cell's mode
	// Busy is set while it is connected to an access point, or is one.
	Busy        bool
	Name        string // of the cell or network, where the kernel tells
	BSSID       net.HardwareAddr
	Frequency   int
	PowerSaving bool
	// Manager is a program that may take the radio back, with its remedy.
	Manager, ManagerRemedy string
}

// Inspect looks at the cell's interface.
func Inspect(c Cell) (State, error) { return withRadio(c, nil) }

// withRadio calls change, if it is not nil, with the radio's present state, and
// returns the state afterwards.
func withRadio(c Cell, change func(*device, State) error) (State, error) {
	d, err := openDevice(c.Interface)
	if errors.Is(err, errNotWireless) {
		return State{}, nil
	} else if err != nil {
		return State{}, err
	}
	defer d.close()
	s, err := d.inspect(c)
	if err != nil || change == nil {
		return s, err
	}
	if err := change(d, s); err != nil {
		return s, err
	}
	return d.inspect(c)
}

func (d *device) inspect(c Cell) (State, error) {
	iface, err := d.get(unix.NL80211_CMD_GET_INTERFACE)
	if err != nil {
		return State{}, err
	}
	wanted, _ := c.mode()
	kind := iface.number(unix.NL80211_ATTR_IFTYPE)
	s := State{
		Wireless:    true,
		InMode:      kind == wanted,
		Name:        string(iface[unix.NL80211_ATTR_SSID]),
		BSSID:       d.joinedBSS(),
		Frequency:   int(iface.number(unix.NL80211_ATTR_WIPHY_FREQ)),
		SoftBlocked: anySet(killSwitches(c.Interface, "soft")),
		HardBlocked: anySet(killSwitches(c.Interface, "hard")),
	}
	s.Busy = (kind == unix.NL80211_IFTYPE_STATION || kind == unix.NL80211_IFTYPE_AP) && (s.BSSID != nil || s.Name != "")
	// Drivers may answer none of these. One that lists no modes gets a try.
	wiphy, _ := d.get(unix.NL80211_CMD_GET_WIPHY)
	modes := parse(wiphy[unix.NL80211_ATTR_SUPPORTED_IFTYPES])
	_, s.Supported = modes[uint16(wanted)]
	if len(modes) == 0 {
		s.Supported = true
	}
	power, _ := d.get(unix.NL80211_CMD_GET_POWER_SAVE)
	s.PowerSaving = power.number(unix.NL80211_ATTR_PS_STATE) == unix.NL80211_PS_ENABLED
	domain, _ := d.get(unix.NL80211_CMD_GET_REG)
	if code := strings.TrimRight(string(domain[unix.NL80211_ATTR_REG_ALPHA2]), "\x00"); code != "00" {
		s.Country = code
	}
	s.Manager, s.ManagerRemedy = findManager("/", c.Interface, d.index)
	return s, nil
}

func killSwitches(iface, kind string) []string {
	paths, _ := filepath.Glob(filepath.Join("/sys/class/net", iface, "phy80211/rfkill*", kind))
	return paths
}

func anySet(paths []string) bool {
	for _, path := range paths {
		if content, _ := os.ReadFile(path); strings.TrimSpace(string(content)) == "1" {
			return true
		}
	}
	return false
}
