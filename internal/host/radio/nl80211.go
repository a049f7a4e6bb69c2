package radio

import (
	"encoding/binary"
	"errors"
	"net"
	"os"

	"github.com/mdlayher/genetlink"
	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"
)

// A device is one interface, as nl80211 knows it.
type device struct {
	conn   *genetlink.Conn
	family genetlink.Family
	index  uint32
}

// attributes are those of one answer, or nested in one, by type.
type attributes map[uint16][]byte

func parse(data []byte) attributes {
	list, _ := netlink.UnmarshalAttributes(data) // what cannot be read counts as absent
	found := make(attributes, len(list))
	for _, a := range list {
		found[a.Type&^(unix.NLA_F_NESTED|unix.NLA_F_NET_BYTEORDER)] = a.Data
	}
	return found
}

func (a attributes) number(kind uint16) uint32 {
	if len(a[kind]) != 4 {
		return 0
	}
	return binary.NativeEndian.Uint32(a[kind])
}

// errNotWireless means that the interface exists, and is no WiFi radio.
var errNotWireless = errors.New("not a WiFi interface")

func openDevice(name string) (*device, error) {
	iface, err := net.InterfaceByName(name)
	if err != nil {
		return nil, faultf(`plug in the radio, or set "interface" to a name that "ip link" lists`,
			"there is no interface %s", name)
	}
	conn, err := genetlink.Dial(nil)
	if err != nil {
		return nil, err
	}
	d := &device{conn: conn, index: uint32(iface.Index)}
	d.family, err = conn.GetFamily(unix.NL80211_GENL_NAME)
	if err == nil {
		_, err = d.get(unix.NL80211_CMD_GET_INTERFACE)
	}
	if errors.Is(err, os.ErrNotExist) || errors.Is(err, unix.ENODEV) {
		err = errNotWireless
	}
	if err != nil {
		return nil, errors.Join(err, conn.Close())
	}
	return d, nil
}

func (d *device) close() { _ = d.conn.Close() }

func (d *device) request(
	command uint8, flags netlink.HeaderFlags, fill func(*netlink.AttributeEncoder),
) ([]genetlink.Message, error) {
	encoder := netlink.NewAttributeEncoder()
	encoder.Uint32(unix.NL80211_ATTR_IFINDEX, d.index)
	if fill != nil {
		fill(encoder)
	}
	data, err := encoder.Encode()
	if err != nil {
		return nil, err
	}
	message := genetlink.Message{Header: genetlink.Header{Command: command, Version: d.family.Version}, Data: data}
	answers, err := d.conn.Execute(message, d.family.ID, netlink.Request|flags)
	if errno := unix.Errno(0); errors.As(err, &errno) {
		err = errno
	}
	return answers, err
}

func (d *device) set(command uint8, fill func(*netlink.AttributeEncoder)) error {
	_, err := d.request(command, netlink.Acknowledge, fill)
	return err
}

func (d *device) get(command uint8) (attributes, error) {
	answers, err := d.request(command, 0, nil)
	if len(answers) == 0 {
		return nil, err
	}
	return parse(answers[0].Data), err
}
