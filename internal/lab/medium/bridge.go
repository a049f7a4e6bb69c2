package medium

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"os"
	"sync/atomic"

	"github.com/vishvananda/netns"
	"golang.org/x/sys/unix"

	"github.com/necorpia/necorpia/internal/lab/topology"
)

const (
	maxFrame     = 2048
	headerBytes  = 14 + 40 + 8 // Ethernet, IPv6, UDP
	bridgeBuffer = 4 << 20
)

// bridge gives each node a network namespace with one veth. The other ends lie
// in a namespace of their own, where a packet socket copies frames between them.
type bridge struct {
	centre netns.NsHandle
	nodes  []netns.NsHandle
	ports  []atomic.Int32 // each node's interface index in centre; 0 while unplugged
	socket *os.File
}

// New returns a medium of network namespaces, on which any program can run.
// It needs the privilege that Isolate obtains.
func New(links *topology.Links, seed uint64) (*Medium, error) {
	m := newMedium(links, seed)
	b := &bridge{centre: netns.None(), ports: make([]atomic.Int32, len(links.Names))}
	m.carrier = b
	if err := m.onThread(b.build); err != nil {
		m.Close()
		return nil, fmt.Errorf("making network namespaces: %w", err)
	}
	m.readers.Go(func() { b.carry(&m.air) })
	return m, nil
}

func (b *bridge) build() (err error) {
	b.centre, err = netns.New()
	if err != nil {
		return err
	}
	setSysctl("ipv6/conf/default/disable_ipv6", "1") // the bridge itself says nothing
	if err := b.openSocket(); err != nil {
		return err
	}
	for node := range b.ports {
		namespace, err := newNodeNamespace()
		if err != nil {
			return err
		}
		b.nodes = append(b.nodes, namespace)
		if err := b.plug(node); err != nil {
			return err
		}
	}
	return nil
}

func (b *bridge) openSocket() error {
	everyProtocol := binary.NativeEndian.Uint16(binary.BigEndian.AppendUint16(nil, unix.ETH_P_ALL))
	fd, err := unix.Socket(unix.AF_PACKET, unix.SOCK_RAW|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, int(everyProtocol))
	if err != nil {
		return os.NewSyscallError("packet socket", err)
	}
	b.socket = os.NewFile(uintptr(fd), "bridge")
	return errors.Join(
		unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUF, bridgeBuffer),
		unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_SNDBUF, bridgeBuffer),
	)
}

// carry copies frames until the socket is closed.
func (b *bridge) carry(a *air) {
	raw, err := b.socket.SyscallConn()
	buf := make([]byte, maxFrame)
	for err == nil {
		err = raw.Read(func(fd uintptr) bool {
			n, source, err := unix.Recvfrom(int(fd), buf, 0)
			if port, ok := source.(*unix.SockaddrLinklayer); ok && err == nil && port.Pkttype != unix.PACKET_OUTGOING {
				for _, to := range b.hearers(a, buf[:n]) {
					// A node that is unplugged or down just misses the frame.
					_ = unix.Sendto(int(fd), buf[:n], 0, &unix.SockaddrLinklayer{
						Protocol: port.Protocol,
						Ifindex:  int(b.ports[to].Load()),
					})
				}
			}
			return !errors.Is(err, unix.EAGAIN)
		})
	}
}

// hearers returns the nodes that receive an Ethernet frame, which starts with the
// addresses of its destination and its source, 6 bytes each.
func (b *bridge) hearers(a *air, frame []byte) []int {
	from, known := b.owner(frame[6:12])
	if !known {
		return nil
	}
	if multicast := frame[0]&1 != 0; multicast {
		return a.broadcast(from, len(frame)-headerBytes)
	}
	if to, known := b.owner(frame[:6]); known && a.unicast(from, to, len(frame)-headerBytes) {
		return []int{to}
	}
	return nil
}

// hardwareAddress is a locally administered address that ends in the node's number.
func hardwareAddress(node int) net.HardwareAddr {
	return binary.BigEndian.AppendUint16([]byte{2, 0, 0, 0}, uint16(node))
}

func (b *bridge) owner(address []byte) (node int, known bool) {
	node = int(binary.BigEndian.Uint16(address[4:]))
	return node, node < len(b.ports)
}

func (b *bridge) enter(node int) error { return netns.Set(b.nodes[node]) }

func (b *bridge) interfaceOf(int) string { return nodeInterface }

func (b *bridge) close() {
	if b.socket != nil {
		_ = b.socket.Close()
	}
	for _, namespace := range append(b.nodes, b.centre) {
		_ = namespace.Close()
	}
}
