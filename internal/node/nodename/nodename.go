// Package nodename makes a node's default name: the host name and a short mark
// of the hardware, as in "raspberrypi-k3f9a". Nothing on the disk goes into the
// mark, so cloned SD cards get different names.
package nodename

import (
	"bytes"
	"crypto/sha256"
	"encoding/base32"
	"net"
	"os"
	"slices"
	"strings"

	"github.com/vishvananda/netlink"
)

const (
	// The name rides in every reading, so both parts are short. With 25 bits of
	// mark, two of 100 nodes share a name in about one network of 7,000.
	maxHostBytes = 16
	markLength   = 5

	serialPath = "/sys/firmware/devicetree/base/serial-number"
)

// markEncoding is Crockford's alphabet, which has no letters that look alike.
var markEncoding = base32.NewEncoding("0123456789abcdefghjkmnpqrstvwxyz")

// machine is what a name is made from.
type machine struct {
	host      string
	serial    []byte                      // the board's
	addresses map[string]net.HardwareAddr // by interface
}

// Default returns the name of this machine as a node on the given interface.
// The mark comes from the board's serial number, or else from the interface's
// address. On a machine that has neither, as yet, settled is false: the mark then
// comes from another interface, and changes when this one appears.
func Default(iface string) (name string, settled bool) {
	m := machine{addresses: hardwareAddresses()}
	m.host, _ = os.Hostname()
	m.serial, _ = os.ReadFile(serialPath)
	return m.name(iface)
}

func (m machine) name(iface string) (name string, settled bool) {
	identity := m.serial
	if len(bytes.Trim(identity, "0\x00\n ")) == 0 { // absent, or never programmed
		identity = m.addresses[iface]
	}
	settled = len(identity) > 0
	if !settled {
		for _, address := range m.addresses {
			if len(identity) == 0 || bytes.Compare(address, identity) < 0 {
				identity = address
			}
		}
	}
	host, _, _ := strings.Cut(m.host, ".")
	host = strings.ToValidUTF8(host[:min(len(host), maxHostBytes)], "")
	if host == "" {
		host = "node"
	}
	sum := sha256.Sum256(identity)
	return host + "-" + markEncoding.EncodeToString(sum[:])[:markLength], settled
}

// hardwareAddresses prefers permanent addresses, since network managers
// randomise the current one.
func hardwareAddresses() map[string]net.HardwareAddr {
	addresses := make(map[string]net.HardwareAddr)
	links, _ := netlink.LinkList() // an interrupted listing still gives what it has
	for _, link := range links {
		for _, address := range []net.HardwareAddr{link.Attrs().HardwareAddr, link.Attrs().PermHWAddr} {
			if slices.ContainsFunc(address, func(b byte) bool { return b != 0 }) {
				addresses[link.Attrs().Name] = address
			}
		}
	}
	return addresses
}
