package radio

import (
	"encoding/binary"
	"fmt"
	"testing"

	"golang.org/x/sys/unix"
)

func TestOnlyALiveCellOfTheSameNameAndChannelIsASplit(t *testing.T) {
	number := func(n uint32) []byte { return binary.NativeEndian.AppendUint32(nil, n) }
	cell := func(last byte, kind uint16, value []byte) attributes {
		bss := attributes{
			unix.NL80211_BSS_BSSID:                {2, 0, 0, 0, 0, last},
			unix.NL80211_BSS_CAPABILITY:           binary.NativeEndian.AppendUint16(nil, capabilityIBSS),
			unix.NL80211_BSS_FREQUENCY:            number(2412),
			unix.NL80211_BSS_INFORMATION_ELEMENTS: []byte("\x01\x01\x82\x00\x08necorpia"),
		}
		bss[kind] = value
		return bss
	}
	var s State
	s.BSSID, s.Heard = readScan([]attributes{
		cell(1, unix.NL80211_BSS_STATUS, number(unix.NL80211_BSS_STATUS_IBSS_JOINED)),
		cell(2, unix.NL80211_BSS_SEEN_MS_AGO, number(900)),
		cell(3, unix.NL80211_BSS_SEEN_MS_AGO, number(25000)),
		cell(4, unix.NL80211_BSS_FREQUENCY, number(2437)),
		cell(5, unix.NL80211_BSS_CAPABILITY, binary.NativeEndian.AppendUint16(nil, 1)), // an access point
		cell(6, unix.NL80211_BSS_INFORMATION_ELEMENTS, []byte("\x00\x05other")),
		cell(7, unix.NL80211_BSS_INFORMATION_ELEMENTS, []byte("\x00\x09necorpia")), // cut short
		{},
	}, defaultCell())
	if got := fmt.Sprint(s.BSSID, s.Splits()); got != "02:00:00:00:00:01 [02:00:00:00:00:02]" {
		t.Error(got)
	}
}
