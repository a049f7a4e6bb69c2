package radio

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"time"

	"github.com/mdlayher/netlink"
	routing "github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"
)

const (
	// A manager that has let go takes a moment to finish, and a cell to form.
	settleTries = 20
	settlePause = 500 * time.Millisecond
)

// Up joins the cell, and returns the radio's state afterwards. It fails unless the driver
// reports that it has joined. It leaves alone an interface that is not WiFi.
func Up(ctx context.Context, c Cell) (State, error) {
	return withDevice(c, func(d *device) (State, error) {
		unlock := recordOf(c.Interface).lock()
		defer unlock()
		// A radio that has followed its neighbours to another BSSID stays with them.
		if s, _ := d.look(c); s.InCell(c) && s.BSSID != nil && c.follows() {
			c.BSSID = s.BSSID
		}
		return d.up(ctx, c)
	})
}

// Down leaves the cell and gives the radio back as an ordinary client. A keeper that runs
// then leaves it alone until Up.
func Down(ctx context.Context, c Cell) (State, error) {
	return withDevice(c, func(d *device) (State, error) {
		record := recordOf(c.Interface)
		unlock := record.lock()
		defer unlock()
		s, err := d.inspect(c)
		if err != nil {
			return s, err
		}
		if s.InMode {
			if err := d.switchMode(unix.NL80211_IFTYPE_STATION); err != nil {
				return s, explain(err, c, s)
			}
		}
		record.setIntent(givenBack)
		if s.InMode || s.Claimed {
			localManager(c.Interface).returnRadio(ctx)
		}
		return d.inspect(c)
	})
}

// up is Up for a caller that holds the record's lock.
func (d *device) up(ctx context.Context, c Cell) (State, error) {
	s, err := d.claim(ctx, c)
	if err != nil {
		return s, err
	}
	if err := d.unblock(c, s); err != nil {
		return s, err
	}
	// mac80211 changes power saving only for a client, and brcmfmac only while the link is up.
	if s.PowerSaving && d.switchMode(unix.NL80211_IFTYPE_STATION) == nil {
		d.stopPowerSaving()
	}
	settle(ctx, func() bool {
		err = d.requestJoin(c)
		return !errors.Is(err, unix.EBUSY) && !errors.Is(err, unix.EOPNOTSUPP) && !errors.Is(err, unix.ENETDOWN)
	})
	if err != nil {
		return s, explain(err, c, s)
	}
	joined := settle(ctx, func() bool {
		now, _ := d.look(c)
		return now.InCell(c)
	})
	if !joined {
		return s, explain(errNotJoined, c, s)
	}
	return d.inspect(c)
}

// settle calls done until it returns true, at most settleTries times, and reports whether it did.
func settle(ctx context.Context, done func() bool) bool {
	for range settleTries {
		if done() {
			return true
		}
		if pause(ctx, settlePause) != nil {
			break
		}
	}
	return false
}

// pause sleeps, unless ctx ends first.
func pause(ctx context.Context, length time.Duration) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(length):
		return nil
	}
}

// claim makes the radio the mesh's, unless refusal forbids it, and returns its state before.
func (d *device) claim(ctx context.Context, c Cell) (State, error) {
	s, err := d.inspectForJoin(c)
	if err != nil {
		return s, err
	}
	// NetworkManager is asked whatever its files say: it may not have got to this radio yet.
	manager := localManager(c.Interface)
	if manager.runs(ctx) {
		// A blocked radio cannot be about to connect.
		if !c.Force && !s.Claimed && !s.SoftBlocked && !s.InCell(c) {
			if err := manager.awaitIdle(ctx); err != nil {
				return s, managerFault(err, c)
			}
		}
		// Asking took time, in which a connection may have been made.
		s, err = d.inspectForJoin(c)
		if err != nil {
			return s, err
		}
		if err := manager.takeRadio(ctx); err != nil {
			return s, managerFault(err, c)
		}
		if s.Manager == networkManager {
			time.Sleep(2 * settlePause) // for wpa_supplicant to let go too
		}
	}
	recordOf(c.Interface).setIntent(claimed)
	return s, nil
}

// inspectForJoin fails if the radio must not or cannot be taken.
func (d *device) inspectForJoin(c Cell) (State, error) {
	s, err := d.inspect(c)
	if err != nil {
		return s, err
	}
	return s, refusal(c, s)
}

func managerFault(err error, c Cell) error {
	if errors.Is(err, errConnecting) {
		return faultf(useForce, "%s is connecting %s to a WiFi network, and joining the cell would cut that connection",
			networkManager, c.Interface)
	}
	return faultf(fmt.Sprintf(`as root, run "nmcli device set %s managed no"`, c.Interface),
		"%s holds %s (%v)", networkManager, c.Interface, err)
}

// unblock sets the country and lifts rfkill.
func (d *device) unblock(c Cell, s State) error {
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
			return faultf(`run "rfkill unblock wifi"`, "%s is blocked by rfkill (%v)", c.Interface, err)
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

// stopPowerSaving may fail, on drivers that have none. State shows the outcome.
func (d *device) stopPowerSaving() {
	_ = d.set(unix.NL80211_CMD_SET_POWER_SAVE, func(e *netlink.AttributeEncoder) {
		e.Uint32(unix.NL80211_ATTR_PS_STATE, unix.NL80211_PS_DISABLED)
	})
}

// requestJoin returns when the driver has the request, which may be before it has joined.
func (d *device) requestJoin(c Cell) error {
	allowLinkLocal(c.Interface)
	if err := d.endDormancy(); err != nil {
		return err
	}
	if err := d.switchMode(interfaceType(c.Mesh)); err != nil {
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

// endDormancy lets the link count as up once it has a carrier. wpa_supplicant makes the kernel
// wait for its word, and a link that it left so never gets an IPv6 address.
func (d *device) endDormancy() error {
	const linkModeDefault = 0 // IF_LINK_MODE_DEFAULT
	link := nl.NewIfInfomsg(unix.AF_UNSPEC)
	link.Index = int32(d.index)
	request := nl.NewNetlinkRequest(unix.RTM_SETLINK, unix.NLM_F_ACK)
	request.AddData(link)
	request.AddData(nl.NewRtAttr(unix.IFLA_LINKMODE, nl.Uint8Attr(linkModeDefault)))
	_, err := request.Execute(unix.NETLINK_ROUTE, 0)
	return err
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
