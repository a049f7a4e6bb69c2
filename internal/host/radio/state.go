// Package radio puts a WiFi interface into the mesh's cell through nl80211, keeps it
// there, and finds out what keeps it from being there.
package radio

import (
	"errors"
	"net"
	"os"
	"path/filepath"
	"strings"
	"time"

	routing "github.com/vishvananda/netlink"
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

// interfaceType is nl80211's number for 802.11s, or for IBSS.
func interfaceType(mesh bool) uint32 {
	if mesh {
		return unix.NL80211_IFTYPE_MESH_POINT
	}
	return unix.NL80211_IFTYPE_ADHOC
}

// State is what a radio is doing. Reading it needs no privilege.
type State struct {
	Wireless bool // if not, nothing else is set
	InMode   bool // it is in the cell's mode
	// Joined is set once the driver reports that it has joined some cell, and not merely been asked to.
	Joined bool
	// Busy is set while it is connected to an access point, or is one.
	Busy      bool
	Name      string           // of the cell or network, where the kernel tells
	BSSID     net.HardwareAddr // the one in use, where the kernel tells
	Frequency int
	// Heard lists the ad-hoc cells of this name and frequency that were heard lately. The
	// radio's own cell is among them while it has a neighbour there.
	Heard []Beacon

	// The rest changes seldom, and a Keeper's frequent looks leave it out.

	SoftBlocked, HardBlocked bool
	Country                  string // "": not set
	Supported                bool   // it can be in the cell's mode
	OtherSupported           bool   // it can be in the other of the two modes
	PowerSaving              bool
	Driver                   string // "": not known
	// Claimed is set if it was taken for the cell since the machine started, and not given back.
	Claimed bool
	// Manager is a program that may take the radio back, with its remedy.
	Manager, ManagerRemedy string
}

// A Beacon is the latest that was heard of one cell.
type Beacon struct {
	BSSID net.HardwareAddr
	Age   time.Duration
}

// InCell reports whether the radio has joined a cell of c's name and frequency. Any BSSID will
// do, since some radios choose their own.
func (s State) InCell(c Cell) bool {
	named := c.Mesh || s.Name == c.Name // the kernel does not tell a mesh's name
	tuned := s.Frequency == 0 || s.Frequency == c.Frequency
	return s.InMode && s.Joined && named && tuned
}

// IgnoresRate reports whether c sets a multicast rate that the driver accepts and does not use.
// The Raspberry Pi's driver never reads it: see brcmf_cfg80211_join_ibss in Linux.
func (s State) IgnoresRate(c Cell) bool { return c.MulticastRate > 0 && s.Driver == "brcmfmac" }

// Inspect looks at the cell's interface.
func Inspect(c Cell) (State, error) {
	return withDevice(c, func(d *device) (State, error) { return d.inspect(c) })
}

// withDevice calls use, unless the cell's interface is missing or is no WiFi radio.
func withDevice(c Cell, use func(*device) (State, error)) (State, error) {
	d, err := openDevice(c.Interface)
	if errors.Is(err, errNotWireless) {
		return State{}, nil
	} else if err != nil {
		return State{}, err
	}
	defer d.close()
	return use(d)
}

// look fills the first part of a State.
func (d *device) look(c Cell) (State, error) {
	iface, err := d.get(unix.NL80211_CMD_GET_INTERFACE)
	if err != nil {
		return State{}, err
	}
	link, err := routing.LinkByIndex(int(d.index))
	if err != nil {
		return State{}, err
	}
	kind := iface.number(unix.NL80211_ATTR_IFTYPE)
	s := State{
		Wireless:  true,
		InMode:    kind == interfaceType(c.Mesh),
		Name:      string(iface[unix.NL80211_ATTR_SSID]),
		Frequency: int(iface.number(unix.NL80211_ATTR_WIPHY_FREQ)),
	}
	// Both mac80211 and brcmfmac raise the carrier when a join has succeeded.
	s.Joined = s.InMode && link.Attrs().RawFlags&unix.IFF_LOWER_UP != 0
	s.BSSID, s.Heard = readScan(d.scanResults(), c)
	infrastructure := kind == unix.NL80211_IFTYPE_STATION || kind == unix.NL80211_IFTYPE_AP
	s.Busy = infrastructure && (s.BSSID != nil || s.Name != "")
	return s, nil
}

func (d *device) inspect(c Cell) (State, error) {
	s, err := d.look(c)
	if err != nil {
		return s, err
	}
	s.SoftBlocked = anySet(killSwitches(c.Interface, "soft"))
	s.HardBlocked = anySet(killSwitches(c.Interface, "hard"))
	// Drivers may answer none of these. One that lists no modes gets a try.
	wiphy, _ := d.get(unix.NL80211_CMD_GET_WIPHY)
	modes := parse(wiphy[unix.NL80211_ATTR_SUPPORTED_IFTYPES])
	_, s.Supported = modes[uint16(interfaceType(c.Mesh))]
	_, s.OtherSupported = modes[uint16(interfaceType(!c.Mesh))]
	if len(modes) == 0 {
		s.Supported = true
	}
	power, _ := d.get(unix.NL80211_CMD_GET_POWER_SAVE)
	s.PowerSaving = power.number(unix.NL80211_ATTR_PS_STATE) == unix.NL80211_PS_ENABLED
	domain, _ := d.get(unix.NL80211_CMD_GET_REG)
	if code := strings.TrimRight(string(domain[unix.NL80211_ATTR_REG_ALPHA2]), "\x00"); code != "00" {
		s.Country = code
	}
	if target, err := os.Readlink(filepath.Join("/sys/class/net", c.Interface, "device/driver")); err == nil {
		s.Driver = filepath.Base(target)
	}
	s.Claimed = recordOf(c.Interface).intent() == claimed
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
