package config

import (
	"net"
	"strings"

	"github.com/necorpia/necorpia/internal/host/radio"
	"github.com/necorpia/necorpia/internal/host/tomlfile"
	"github.com/necorpia/necorpia/internal/text/lazyregexp"
)

const (
	// Frequencies are in MHz, from channel 1 to the top of the 6 GHz band.
	lowestFrequency  = 2412
	highestFrequency = 7115
	// Multicast goes at one of the 802.11b and 802.11g rates, in Mb/s.
	lowestRate  = 1
	highestRate = 54

	maxCellName  = 32 // the longest SSID
	bssidBytes   = 6
	multicastBit = 1 // in a hardware address's first byte
)

var countryCode = lazyregexp.New(`^[A-Z]{2}$`)

// ReadCell returns the cell from either daemon's file. It checks the shared
// settings, and leaves the others to the daemon that knows them.
func ReadCell(top *tomlfile.Table) (radio.Cell, error) {
	common := ReadCommon(top, Defaults{})
	top.IgnoreOtherKeys()
	return common.Radio, top.Finish()
}

func readRadio(t *tomlfile.Table, iface string) radio.Cell {
	c := radio.Cell{
		Interface:     iface,
		Mesh:          t.Choice("mode", "ibss", "ibss", "802.11s") == "802.11s",
		Name:          t.Text("cell", "necorpia"),
		Frequency:     t.Int("frequency", lowestFrequency, lowestFrequency, highestFrequency),
		MulticastRate: t.Number("multicast_rate", 0, lowestRate, highestRate),
		Country:       strings.ToUpper(t.Text("country", "")),
		Force:         t.Bool("force", false),
	}
	if c.Name == "" || len(c.Name) > maxCellName {
		t.Fail("cell", "has %d bytes; use 1 to %d", len(c.Name), maxCellName)
	}
	if c.Country != "" && !countryCode.MatchString(c.Country) {
		t.Fail("country", `%q is not a country's two letters; use a code such as "FR"`, c.Country)
	}
	bssid, err := net.ParseMAC(t.Text("bssid", radio.DefaultBSSID))
	if err != nil || len(bssid) != bssidBytes || bssid[0]&multicastBit != 0 {
		t.Fail("bssid", "is not a unicast hardware address; use one such as %q", radio.DefaultBSSID)
	}
	c.BSSID = bssid
	return c
}
