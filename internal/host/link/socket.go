package link

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"time"

	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"
)

const (
	// receiveBuffer rides out a burst while the daemon is busy. The kernel caps
	// it at net.core.rmem_max.
	receiveBuffer = 4 << 20
	// writeTimeout keeps a jammed radio from stalling the caller.
	writeTimeout = 20 * time.Millisecond
)

// membership is the pair of sockets for one life of an interface and address.
// Multicast is looped back, so that a node and a sink can share a radio; the
// sending socket has a port of its own, by which we know our own datagrams.
type membership struct {
	in, out *net.UDPConn
	index   int
	self    netip.AddrPort
	group   netip.AddrPort
	control [128]byte
}

func join(state State) (_ *membership, err error) {
	m := &membership{index: state.index, group: netip.AddrPortFrom(state.Group, uint16(state.Port))}
	defer func() {
		if err != nil {
			m.close()
			err = fmt.Errorf("joining %v on %s: %w", m.group, state.Interface, err)
		}
	}()
	network := "udp6"
	configure := m.configureIPv6
	if state.Group.Is4() {
		network = "udp4"
		configure = m.configureIPv4
	}
	// Given a group, Go binds the wildcard address and lets others share the port.
	m.in, err = net.ListenUDP(network, net.UDPAddrFromAddrPort(m.group))
	if err != nil {
		return nil, err
	}
	// The zone is an index because Go caches the indices of names.
	source := netip.AddrPortFrom(state.Address.WithZone(strconv.Itoa(m.index)), 0)
	m.out, err = net.ListenUDP(network, net.UDPAddrFromAddrPort(source))
	if err != nil {
		return nil, err
	}
	m.self = netip.AddrPortFrom(state.Address, m.out.LocalAddr().(*net.UDPAddr).AddrPort().Port())
	device := &net.Interface{Index: m.index, Name: state.Interface}
	err = errors.Join(
		m.in.SetReadBuffer(receiveBuffer),
		m.out.SetReadBuffer(0),
		configure(device, net.UDPAddrFromAddrPort(m.group)),
	)
	if err != nil {
		return nil, err
	}
	return m, nil
}

func (m *membership) configureIPv6(device *net.Interface, group net.Addr) error {
	in := ipv6.NewPacketConn(m.in)
	out := ipv6.NewPacketConn(m.out)
	return errors.Join(
		in.SetControlMessage(ipv6.FlagDst|ipv6.FlagInterface, true),
		in.JoinGroup(device, group),
		out.SetMulticastInterface(device),
		out.SetMulticastHopLimit(1),
	)
}

func (m *membership) configureIPv4(device *net.Interface, group net.Addr) error {
	in := ipv4.NewPacketConn(m.in)
	out := ipv4.NewPacketConn(m.out)
	return errors.Join(
		in.SetControlMessage(ipv4.FlagDst|ipv4.FlagInterface, true),
		in.JoinGroup(device, group),
		out.SetMulticastInterface(device),
		out.SetMulticastTTL(1),
	)
}

// read returns the next datagram that is not our own, and whether it was sent
// to our group on our interface.
func (m *membership) read(buf []byte) (n int, wanted bool, err error) {
	for {
		n, controlBytes, _, from, err := m.in.ReadMsgUDPAddrPort(buf, m.control[:])
		if err != nil {
			return 0, false, err
		}
		if from.Port() != m.self.Port() || from.Addr().WithZone("") != m.self.Addr() {
			return n, m.addressedToUs(m.control[:controlBytes]), nil
		}
	}
}

func (m *membership) addressedToUs(control []byte) bool {
	if m.group.Addr().Is4() {
		var message ipv4.ControlMessage
		return message.Parse(control) == nil && m.matches(message.IfIndex, message.Dst)
	}
	var message ipv6.ControlMessage
	return message.Parse(control) == nil && m.matches(message.IfIndex, message.Dst)
}

func (m *membership) matches(index int, destination net.IP) bool {
	address, _ := netip.AddrFromSlice(destination)
	return index == m.index && address.Unmap() == m.group.Addr()
}

func (m *membership) write(datagram []byte) error {
	if err := m.out.SetWriteDeadline(time.Now().Add(writeTimeout)); err != nil {
		return err
	}
	_, err := m.out.WriteToUDPAddrPort(datagram, m.group)
	return err
}

func (m *membership) close() {
	for _, socket := range []*net.UDPConn{m.in, m.out} {
		if socket != nil {
			_ = socket.Close()
		}
	}
}
