package daemontest

import (
	"context"
	"fmt"
	"net"
	"net/netip"
	"testing"
	"time"

	"github.com/necorpia/necorpia/daemon/internal/service"
	"github.com/necorpia/necorpia/internal/host/link"
	"github.com/necorpia/necorpia/internal/test/need"
	"github.com/necorpia/necorpia/wire"
)

// pollInterval is how often a neighbour is asked what is due while nothing arrives.
const pollInterval = 5 * time.Millisecond

// A Link is the far end of a daemon's loopback interface.
type Link struct {
	socket *net.UDPConn
}

func newLink(t *testing.T) *Link {
	socket, err := net.ListenUDP("udp4", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	need.NoError(t, err)
	t.Cleanup(func() { socket.Close() })
	return &Link{socket: socket}
}

func (l *Link) name() string {
	return fmt.Sprint(link.LoopbackPrefix, l.socket.LocalAddr().(*net.UDPAddr).Port)
}

// Drive makes a state machine the daemon's neighbour until ctx ends.
func (l *Link) Drive(ctx context.Context, neighbour service.Machine) {
	buf := make([]byte, wire.MaxDatagram)
	var daemon netip.AddrPort // unknown until it has sent something
	for ctx.Err() == nil {
		_ = l.socket.SetReadDeadline(time.Now().Add(pollInterval))
		n, from, err := l.socket.ReadFromUDPAddrPort(buf)
		if err == nil {
			daemon = from
		}
		if n > 0 { // an empty datagram only says where the daemon listens
			neighbour.Receive(service.Uptime(), buf[:n])
		}
		if !daemon.IsValid() {
			continue
		}
		send, _ := neighbour.Due(service.Uptime())
		for _, datagram := range send {
			_, _ = l.socket.WriteToUDPAddrPort(datagram, daemon) // a failure is a loss
		}
	}
}
