package link

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"strconv"
	"sync/atomic"
	"time"
)

// LoopbackPrefix and a port name a hub on 127.0.0.1 in place of an
// interface. The hub passes datagrams on as a radio would, and learns where we
// listen from an empty one that we send whenever we have heard nothing for a second.
const LoopbackPrefix = "loopback:"

// greetAfter is the silence after which the hub is told again where we listen.
const greetAfter = time.Second

var localhost = netip.AddrFrom4([4]byte{127, 0, 0, 1})

type loopback struct {
	socket     *net.UDPConn
	state      State
	sendErrors atomic.Uint64
}

func openLoopback(config Config, hubPort string) (Conn, error) {
	port, err := strconv.ParseUint(hubPort, 10, 16)
	if err != nil || port == 0 {
		return nil, fmt.Errorf("interface %q must end in a port from 1 to 65535", config.Interface)
	}
	state, err := Inspect(config)
	if err != nil {
		return nil, err
	}
	state.Joined = true
	socket, err := net.DialUDP("udp4", nil, net.UDPAddrFromAddrPort(netip.AddrPortFrom(localhost, uint16(port))))
	if err != nil {
		return nil, err
	}
	_ = socket.SetReadBuffer(receiveBuffer)
	c := &loopback{socket: socket, state: state}
	c.greet()
	return c, nil
}

func (c *loopback) greet() { _, _ = c.socket.Write(nil) }

func (c *loopback) Read(buf []byte) (int, error) {
	for {
		_ = c.socket.SetReadDeadline(time.Now().Add(greetAfter))
		n, err := c.socket.Read(buf)
		if err == nil || errors.Is(err, net.ErrClosed) {
			return n, err
		}
		if errors.Is(err, os.ErrDeadlineExceeded) {
			c.greet()
		}
	}
}

func (c *loopback) Write(datagram []byte) error {
	_, err := c.socket.Write(datagram)
	if err != nil {
		c.sendErrors.Add(1)
	}
	return err
}

func (c *loopback) State() State {
	state := c.state
	state.SendErrors = c.sendErrors.Load()
	return state
}

func (c *loopback) Close() error { return c.socket.Close() }
