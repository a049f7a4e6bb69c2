// Package link carries datagrams to every neighbour in radio range: UDP
// multicast on one named interface, which may vanish and return at any time.
package link

import (
	"errors"
	"fmt"
	"net/netip"
	"strings"

	"github.com/rs/zerolog"
)

// DefaultPort is the UDP port of a mesh whose configuration names none.
const DefaultPort = 8620

var (
	// DefaultGroup6 is a transient link-local group; its last bytes spell NCRP.
	DefaultGroup6 = netip.MustParseAddr("ff12::4e43:5250")
	// DefaultGroup4 lies in the locally administered range.
	DefaultGroup4 = netip.MustParseAddr("239.255.78.67")

	// errNotReady is returned by Write while the interface cannot send.
	errNotReady = errors.New("the link is not ready")
)

// Conn is a broadcast medium. One goroutine may Read while others call the rest.
type Conn interface {
	// Read waits for a neighbour's datagram, through any outage, and cuts it to
	// fit buf. It never returns our own, and fails only after Close.
	Read(buf []byte) (int, error)
	// Write sends once, without waiting for a link that is down or jammed.
	Write(datagram []byte) error
	State() State
	Close() error
}

// Config says where a mesh meets.
type Config struct {
	// Interface is a network interface's name, or "loopback:PORT" for a hub on
	// 127.0.0.1 that stands in for the radio.
	Interface string
	// Group is a multicast address; its family chooses IPv6 or IPv4.
	Group netip.Addr
	Port  int
}

// Open succeeds even while the interface is absent, and follows it by name.
// It fails on what waiting cannot mend, such as a port that is forbidden.
func Open(config Config, log zerolog.Logger) (Conn, error) {
	if port, ok := strings.CutPrefix(config.Interface, LoopbackPrefix); ok {
		return openLoopback(config, port)
	}
	if !config.Group.IsMulticast() {
		return nil, fmt.Errorf("group %v is not a multicast address", config.Group)
	}
	if config.Port < 1 || config.Port > 65535 {
		return nil, fmt.Errorf("port %d is not from 1 to 65535", config.Port)
	}
	return openMulticast(config, log)
}
