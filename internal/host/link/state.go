package link

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"strconv"
	"strings"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// State says whether a link works and, if not, why.
type State struct {
	Interface string     `json:"interface"`
	Group     netip.Addr `json:"group"`
	Port      int        `json:"port"`
	Present   bool       `json:"present"`
	Up        bool       `json:"up"`
	Carrier   bool       `json:"carrier"`
	// Address is the source of our datagrams; zero until one is usable.
	Address netip.Addr `json:"address,omitzero"`
	// Joined is true while our socket is a member of the group.
	Joined bool `json:"joined"`
	// Problem is the first thing found wrong, or empty; Remedy says what to do.
	Problem string `json:"problem,omitempty"`
	Remedy  string `json:"remedy,omitempty"`
	// Foreign counts datagrams to our port on another group or interface.
	Foreign    uint64 `json:"foreign"`
	SendErrors uint64 `json:"send_errors"`

	index int
}

// complain records a problem and its remedy, unless an earlier one was found.
func (s *State) complain(problem, remedy string) {
	if s.Problem == "" {
		s.Problem = problem
		s.Remedy = remedy
	}
}

// Inspect looks at the interface without opening a socket, so Joined is false.
func Inspect(config Config) (State, error) {
	name := config.Interface
	s := State{Interface: name, Group: config.Group, Port: config.Port}
	if strings.HasPrefix(name, LoopbackPrefix) {
		s.Present = true
		s.Up = true
		s.Carrier = true
		s.Address = localhost
		return s, nil
	}
	device, err := netlink.LinkByName(name)
	if errors.As(err, new(netlink.LinkNotFoundError)) {
		s.complain("there is no interface "+name,
			`plug in the radio, or set "interface" to a name that "ip link" lists`)
		return s, nil
	} else if err != nil {
		return s, fmt.Errorf("looking up %s: %w", name, err)
	}
	attrs := device.Attrs()
	s.Present = true
	s.index = attrs.Index
	s.Up = attrs.Flags&net.FlagUp != 0
	s.Carrier = attrs.RawFlags&unix.IFF_LOWER_UP != 0
	switch {
	case !s.Up:
		s.complain(name+" is down", `run "necorpiad radio up", or "ip link set `+name+` up"`)
		return s, nil
	case !s.Carrier:
		s.complain(name+" has no carrier", `run "necorpiad radio up" to join the cell, or check the cable`)
	case attrs.Flags&net.FlagMulticast == 0:
		s.complain(name+" has multicast turned off",
			`run "ip link set `+name+` multicast on", or choose another interface`)
	}
	if config.Group.Is4() {
		return s, s.inspectIPv4(device)
	}
	return s, s.inspectIPv6(device)
}

func (s *State) inspectIPv6(device netlink.Link) error {
	addresses, err := listAddresses(device, netlink.FAMILY_V6)
	if err != nil {
		return err
	}
	flags := 0
	for _, address := range addresses {
		if !address.IP.IsLinkLocalUnicast() {
			continue
		}
		if address.Flags&(unix.IFA_F_TENTATIVE|unix.IFA_F_DADFAILED) == 0 {
			s.Address, _ = netip.AddrFromSlice(address.IP)
			return nil
		}
		flags |= address.Flags
	}
	name := s.Interface
	switch {
	case flags&unix.IFA_F_DADFAILED != 0:
		s.complain("a neighbour already has the IPv6 address of "+name,
			"give each node its own MAC address and machine id, then take the interface down and up")
	case flags&unix.IFA_F_TENTATIVE != 0:
		s.complain("the IPv6 address of "+name+" is still being checked for duplicates", "wait a few seconds")
	case sysctl("ipv6", name, "disable_ipv6") != 0:
		s.complain("IPv6 is turned off on "+name,
			`run "sysctl net/ipv6/conf/`+name+`/disable_ipv6=0", or use an IPv4 group`)
	default:
		s.complain(name+" has no IPv6 link-local address",
			`run "sysctl net/ipv6/conf/`+name+`/addr_gen_mode=0" and take the interface down and up, `+
				"or use an IPv4 group")
	}
	return nil
}

func (s *State) inspectIPv4(device netlink.Link) error {
	addresses, err := listAddresses(device, netlink.FAMILY_V4)
	if err != nil {
		return err
	}
	name := s.Interface
	if len(addresses) == 0 {
		s.complain(name+" has no IPv4 address", "give it one, or use an IPv6 group, which needs none")
		return nil
	}
	s.Address, _ = netip.AddrFromSlice(addresses[0].IP.To4())
	// The kernel applies the larger of the two settings; 1 is strict.
	if max(sysctl("ipv4", "all", "rp_filter"), sysctl("ipv4", name, "rp_filter")) == 1 {
		s.complain("strict rp_filter on "+name+" drops datagrams from neighbours outside its subnet",
			`run "sysctl net/ipv4/conf/all/rp_filter=0 net/ipv4/conf/`+name+`/rp_filter=0", or use an IPv6 group`)
	}
	return nil
}

// listAddresses asks again when a change interrupts the kernel's listing.
func listAddresses(device netlink.Link, family int) (addresses []netlink.Addr, err error) {
	const tries = 5
	for range tries {
		addresses, err = netlink.AddrList(device, family)
		if !errors.Is(err, netlink.ErrDumpInterrupted) {
			break
		}
	}
	if err != nil {
		return nil, fmt.Errorf("listing the addresses of %s: %w", device.Attrs().Name, err)
	}
	return addresses, nil
}

// sysctl returns an interface's setting, or 0 if it cannot be read.
func sysctl(family, device, key string) int {
	content, _ := os.ReadFile("/proc/sys/net/" + family + "/conf/" + device + "/" + key)
	value, _ := strconv.Atoi(strings.TrimSpace(string(content)))
	return value
}
