package medium

import (
	"errors"
	"fmt"
	"os"
	"unsafe"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netns"
	"golang.org/x/sys/unix"
)

const nodeInterface = "mesh0"

// Plug gives a node that has lost its interface a new one of the same name.
func (m *Medium) Plug(node int) error {
	b, ok := m.carrier.(*bridge)
	if !ok {
		return errors.New("the loopback medium has no interfaces")
	}
	return m.onThread(func() error { return b.plug(node) })
}

// newNodeNamespace makes a network namespace and moves the thread into it.
func newNodeNamespace() (netns.NsHandle, error) {
	namespace, err := netns.New()
	if err != nil {
		return namespace, err
	}
	setSysctl("ipv6/conf/default/accept_dad", "0")           // ready at once
	setSysctl("ipv6/conf/default/router_solicitations", "0") // no airtime spent looking for routers
	if _, err := setUp("lo"); err != nil {
		return netns.None(), errors.Join(err, namespace.Close())
	}
	return namespace, nil
}

func (b *bridge) plug(node int) error {
	if err := b.enter(node); err != nil {
		return err
	}
	attrs := netlink.NewLinkAttrs()
	attrs.Name = nodeInterface
	attrs.HardwareAddr = hardwareAddress(node)
	veth := netlink.NewVeth(attrs)
	veth.PeerName = fmt.Sprint("port", node)
	veth.PeerNamespace = netlink.NsFd(b.centre)
	if err := netlink.LinkAdd(veth); err != nil {
		return fmt.Errorf("adding a veth: %w", err)
	}
	if err := fillInChecksums(nodeInterface); err != nil {
		return err
	}
	if _, err := setUp(nodeInterface); err != nil {
		return err
	}
	if err := netns.Set(b.centre); err != nil {
		return err
	}
	index, err := setUp(veth.PeerName)
	b.ports[node].Store(int32(index))
	return err
}

func setUp(name string) (index int, err error) {
	device, err := netlink.LinkByName(name)
	if err != nil {
		return 0, fmt.Errorf("finding %s: %w", name, err)
	}
	return device.Attrs().Index, netlink.LinkSetUp(device)
}

// fillInChecksums turns off checksum offload, and with it oversized frames: a
// copy made through a packet socket would arrive with its checksum unfinished.
func fillInChecksums(name string) error {
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return err
	}
	request := struct { // struct ifreq, pointing to a struct ethtool_value
		name  [unix.IFNAMSIZ]byte
		value *[2]uint32
		_     [16]byte
	}{value: &[2]uint32{unix.ETHTOOL_STXCSUM, 0}}
	copy(request.name[:], name)
	_, _, errno := unix.Syscall(unix.SYS_IOCTL, uintptr(fd), unix.SIOCETHTOOL, uintptr(unsafe.Pointer(&request)))
	if errno != 0 {
		err = fmt.Errorf("turning off checksum offload: %w", errno)
	}
	return errors.Join(err, unix.Close(fd))
}

// setSysctl tunes the thread's namespace where /proc/sys can be written; the
// medium also works without.
func setSysctl(key, value string) { _ = os.WriteFile("/proc/sys/net/"+key, []byte(value), 0) }
