package medium

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"sync/atomic"

	"github.com/necorpia/necorpia/internal/host/link"
	"github.com/necorpia/necorpia/internal/lab/topology"
)

var localhost = net.IPv4(127, 0, 0, 1)

// hub carries datagrams through one UDP port on 127.0.0.1 for each node.
type hub []*hubPort

type hubPort struct {
	socket *net.UDPConn
	daemon atomic.Pointer[netip.AddrPort] // whoever last sent to this port
}

// NewLoopback returns a medium that needs no privilege. Its nodes share this
// machine's network, and only a link.Conn can use it.
func NewLoopback(links *topology.Links, seed uint64) (*Medium, error) {
	var ports hub
	for range links.Names {
		socket, err := net.ListenUDP("udp4", &net.UDPAddr{IP: localhost})
		if err != nil {
			ports.close()
			return nil, err
		}
		ports = append(ports, &hubPort{socket: socket})
	}
	m := newMedium(links, seed)
	m.carrier = ports
	for node := range ports {
		m.readers.Go(func() { ports.carry(node, &m.air) })
	}
	return m, nil
}

func (h hub) carry(from int, a *air) {
	buf := make([]byte, maxFrame)
	for {
		n, daemon, err := h[from].socket.ReadFromUDPAddrPort(buf)
		if errors.Is(err, net.ErrClosed) {
			return
		} else if err != nil {
			continue
		}
		h[from].daemon.Store(&daemon)
		if n == 0 {
			continue // a greeting
		}
		for _, to := range a.broadcast(from, n) {
			if daemon := h[to].daemon.Load(); daemon != nil {
				_, _ = h[to].socket.WriteToUDPAddrPort(buf[:n], *daemon)
			}
		}
	}
}

func (h hub) enter(int) error { return nil }

func (h hub) interfaceOf(node int) string {
	return fmt.Sprint(link.LoopbackPrefix, h[node].socket.LocalAddr().(*net.UDPAddr).Port)
}

func (h hub) close() {
	for _, port := range h {
		_ = port.socket.Close()
	}
}
