package radio

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"time"

	"github.com/mdlayher/netlink"
	routing "github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

const (
	// A manager that has let go takes a moment to finish, and a cell to form.
	settleTries = 20
	settlePause = 500 * time.Millisecond
)

// Up joins the cell, and returns the radio's state afterwards. It leaves alone an
// interface that is not WiFi.
func Up(ctx context.Context, c Cell) (State, error) {
	return withRadio(c, func(d *device, s State) error {
		if err := clearTheWay(ctx, d, c, s); err != nil {
			return err
		}
		var err error
		settle(ctx, func() bool {
			err = d.join(c)
			return !errors.Is(err, unix.EBUSY) && !errors.Is(err, unix.EOPNOTSUPP) && !errors.Is(err, unix.ENETDOWN)
		})
		if err != nil {
			return explain(err, c, s)
		}
		// Drivers without power saving refuse this; State shows the outcome.
		_ = d.set(unix.NL80211_CMD_SET_POWER_SAVE, func(e *netlink.AttributeEncoder) {
			e.Uint32(unix.NL80211_ATTR_PS_STATE, unix.NL80211_PS_DISABLED)
		})
		settle(ctx, func() bool { return c.Mesh || d.joinedBSS() != nil })
		return nil
	})
}

// Down leaves the cell and gives the radio back as an ordinary client.
func Down(ctx context.Context, c Cell) (State, error) {
	return withRadio(c, func(d *device, s State) error {
		if !s.InMode {
			return nil
		}
		if err := d.switchMode(unix.NL80211_IFTYPE_STATION); err != nil {
			return explain(err, c, s)
		}
		_ = tellNetworkManager(ctx, c.Interface, "yes") // most nodes have none
		return nil
	})
}

// settle calls done until it returns true, at most settleTries times.
func settle(ctx context.Context, done func() bool) {
	for try := 1; !done() && try < settleTries && ctx.Err() == nil; try++ {
		time.Sleep(settlePause)
	}
}

// refusal says why the radio must not or cannot be taken, before anything changes.
func refusal(c Cell, s State) error {
	_, mode := c.mode()
	switch {
	case s.Busy && !c.Force:
		return fmt.Errorf("%s is in use for the WiFi network %q, and joining the cell would cut that connection; "+
			"use another interface, or --force, or force = true under [radio]", c.Interface, s.Name)
	case s.Manager != "" && s.Manager != networkManager && !s.InMode && !c.Force:
		return fmt.Errorf("%s manages %s, and may be about to connect it; %s, or use --force",
			s.Manager, c.Interface, s.ManagerRemedy)
	case !s.Supported:
		return fmt.Errorf("%s has no %s mode; use another adapter, or the other mode under [radio]", c.Interface, mode)
	case s.HardBlocked:
		return fmt.Errorf("%s is turned off by a hardware switch; turn it on", c.Interface)
	case s.SoftBlocked && s.Country == "" && c.Country == "":
		return fmt.Errorf("%s is blocked until a country is set; "+
			`add one such as country = "FR" under [radio], or use raspi-config`, c.Interface)
	}
	return nil
}

// clearTheWay takes the radio from NetworkManager, sets the country and lifts rfkill,
// unless refusal forbids it.
func clearTheWay(ctx context.Context, d *device, c Cell, s State) error {
	var err error
	if s.Manager == networkManager && !c.Force {
		// At boot, it may be about to connect the radio to the network that its owner logs in through.
		awaitNetworkManager(ctx)
		s, err = d.inspect(c)
	}
	err = cmp.Or(err, refusal(c, s))
	if err != nil {
		return err
	}
	if s.Manager == networkManager {
		if err := tellNetworkManager(ctx, c.Interface, "no"); err != nil {
			return fmt.Errorf("%s holds %s (%w); as root, %s", s.Manager, c.Interface, err, s.ManagerRemedy)
		}
		time.Sleep(2 * settlePause)
	}
	if c.Country != "" && c.Country != s.Country {
		err := d.set(unix.NL80211_CMD_REQ_SET_REG, func(e *netlink.AttributeEncoder) {
			e.String(unix.NL80211_ATTR_REG_ALPHA2, c.Country)
		})
		if err != nil {
			return explain(fmt.Errorf("setting the country: %w", err), c, s)
		}
	}
	for _, path := range killSwitches(c.Interface, "soft") {
		if !anySet([]string{path}) {
			continue
		}
		if err := os.WriteFile(path, []byte("0"), 0); err != nil {
			return fmt.Errorf(`%s is blocked by rfkill (%w); run "rfkill unblock wifi"`, c.Interface, err)
		}
	}
	return nil
}

// switchMode also leaves any cell, since the link goes down.
func (d *device) switchMode(kind uint32) error {
	link := &routing.Device{LinkAttrs: routing.LinkAttrs{Index: int(d.index)}}
	if err := routing.LinkSetDown(link); err != nil {
		return err
	}
	err := d.set(unix.NL80211_CMD_SET_INTERFACE, func(e *netlink.AttributeEncoder) {
		e.Uint32(unix.NL80211_ATTR_IFTYPE, kind)
	})
	if err != nil {
		return err
	}
	return routing.LinkSetUp(link)
}

func (d *device) join(c Cell) error {
	kind, _ := c.mode()
	allowLinkLocal(c.Interface)
	if err := d.switchMode(kind); err != nil {
		return err
	}
	command := uint8(unix.NL80211_CMD_JOIN_IBSS)
	if c.Mesh {
		command = unix.NL80211_CMD_JOIN_MESH
	}
	return d.set(command, func(e *netlink.AttributeEncoder) {
		e.Uint32(unix.NL80211_ATTR_WIPHY_FREQ, uint32(c.Frequency))
		if c.MulticastRate > 0 {
			e.Uint32(unix.NL80211_ATTR_MCAST_RATE, uint32(math.Round(10*c.MulticastRate))) // in 100 kb/s
		}
		if !c.Mesh {
			e.Bytes(unix.NL80211_ATTR_SSID, []byte(c.Name))
			e.Bytes(unix.NL80211_ATTR_MAC, c.BSSID)
			e.Flag(unix.NL80211_ATTR_FREQ_FIXED, true)
			return
		}
		e.Bytes(unix.NL80211_ATTR_MESH_ID, []byte(c.Name))
		e.Nested(unix.NL80211_ATTR_MESH_CONFIG, func(e *netlink.AttributeEncoder) error {
			e.Uint8(unix.NL80211_MESHCONF_FORWARDING, 0)
			return nil
		})
	})
}

// allowLinkLocal has the kernel make an IPv6 address when the link next comes up.
// NetworkManager turns that off, and leaves it so. The link's state tells of a failure.
func allowLinkLocal(iface string) {
	for _, setting := range []string{"addr_gen_mode", "disable_ipv6"} {
		if path := filepath.Join("/proc/sys/net/ipv6/conf", iface, setting); anySet([]string{path}) {
			_ = os.WriteFile(path, []byte("0"), 0)
		}
	}
}

func explain(err error, c Cell, s State) error {
	remedy := `"necorpiad doctor" may tell why`
	switch {
	case errors.Is(err, os.ErrPermission):
		remedy = "run this as root"
	case errors.Is(err, unix.ERFKILL):
		remedy = `run "rfkill unblock wifi"`
	case s.Manager != "" && s.Manager != networkManager:
		remedy = s.Manager + " holds the radio: " + s.ManagerRemedy
	case errors.Is(err, unix.EBUSY):
		remedy = "another program holds the radio, such as wpa_supplicant or hostapd: stop it"
	case errors.Is(err, unix.EINVAL):
		remedy = fmt.Sprintf("check that the radio and the country allow a cell at %d MHz, "+
			"and that multicast_rate is a rate of that band", c.Frequency)
	}
	return fmt.Errorf("%s: %w; %s", c.Interface, err, remedy)
}
