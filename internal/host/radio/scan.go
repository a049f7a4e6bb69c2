package radio

import (
	"encoding/binary"
	"net"
	"time"

	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"
)

const (
	// listenInterval is how often a Keeper asks the radio to listen for other cells.
	listenInterval = 15 * time.Second
	// heardLately spans one such interval, and the listening itself.
	heardLately = 20 * time.Second

	// These are from IEEE 802.11's beacon format.
	capabilityIBSS = 1 << 1
	elementSSID    = 0
)

// listen has the radio listen for beacons on the cell's own channel, which sends nothing.
// mac80211 hears them anyway, but a Pi's firmware reports them only from a scan.
func (d *device) listen(c Cell) error {
	return d.set(unix.NL80211_CMD_TRIGGER_SCAN, func(e *netlink.AttributeEncoder) {
		e.Nested(unix.NL80211_ATTR_SCAN_FREQUENCIES, func(e *netlink.AttributeEncoder) error {
			e.Uint32(1, uint32(c.Frequency)) // a list's types are mere positions
			return nil
		})
	})
}

// scanResults returns what the kernel knows of each network. A radio that is down knows none.
func (d *device) scanResults() []attributes {
	answers, _ := d.request(unix.NL80211_CMD_GET_SCAN, netlink.Dump, nil)
	results := make([]attributes, len(answers))
	for i, answer := range answers {
		results[i] = parse(parse(answer.Data)[unix.NL80211_ATTR_BSS])
	}
	return results
}

// readScan returns the BSSID that the radio really uses, or nil, and the cells like c
// that it has heard lately.
func readScan(results []attributes, c Cell) (own net.HardwareAddr, heard []Beacon) {
	for _, bss := range results {
		bssid := net.HardwareAddr(bss[unix.NL80211_BSS_BSSID])
		if bss[unix.NL80211_BSS_STATUS] != nil {
			own = bssid
		}
		capability := bss[unix.NL80211_BSS_CAPABILITY]
		adHoc := len(capability) == 2 && binary.NativeEndian.Uint16(capability)&capabilityIBSS != 0
		tuned := int(bss.number(unix.NL80211_BSS_FREQUENCY)) == c.Frequency
		named := ssidIn(bss[unix.NL80211_BSS_INFORMATION_ELEMENTS]) == c.Name
		age := time.Duration(bss.number(unix.NL80211_BSS_SEEN_MS_AGO)) * time.Millisecond
		if !c.Mesh && adHoc && tuned && named && age <= heardLately {
			heard = append(heard, Beacon{BSSID: bssid, Age: age})
		}
	}
	return own, heard
}

// ssidIn finds the name among a beacon's elements, each of which is a type, a length and a value.
func ssidIn(elements []byte) string {
	for len(elements) >= 2 {
		end := 2 + int(elements[1])
		if end > len(elements) {
			break
		}
		if elements[0] == elementSSID {
			return string(elements[2:end])
		}
		elements = elements[end:]
	}
	return ""
}
