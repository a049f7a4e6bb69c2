package config

import (
	"net"
	"regexp"
	"strings"

	"github.com/necorpia/necorpia/internal/host/radio"
)

var countryCode = regexp.MustCompile(`^[A-Z]{2}$`)

// LoadCommon reads either a node's or a sink's configuration.
func LoadCommon(path string) (*Common, error) {
	t, err := open(path)
	if err != nil {
		return nil, err
	}
	if t.has("signing_key_file") {
		sink, err := LoadSink(path)
		if err != nil {
			return nil, err
		}
		return &sink.Common, nil
	}
	node, err := LoadNode(path)
	if err != nil {
		return nil, err
	}
	return &node.Common, nil
}

func readRadio(t *table, iface string) radio.Cell {
	c := radio.Cell{
		Interface:     iface,
		Mesh:          t.choice("mode", "ibss", "ibss", "802.11s") == "802.11s",
		Name:          t.text("cell", "necorpia"),
		Frequency:     t.integer("frequency", 2412, 2412, 7115),
		MulticastRate: t.number("multicast_rate", 0, 1, 54),
		Country:       strings.ToUpper(t.text("country", "")),
		Force:         t.boolean("force", false),
	}
	if len(c.Name) < 1 || len(c.Name) > 32 {
		t.fail("cell", "has %d bytes; use 1 to 32", len(c.Name))
	}
	if c.Country != "" && !countryCode.MatchString(c.Country) {
		t.fail("country", `%q is not a country's two letters; use a code such as "FR"`, c.Country)
	}
	const bssid = "02:4e:43:52:50:01"
	var err error
	if c.BSSID, err = net.ParseMAC(t.text("bssid", bssid)); err != nil || len(c.BSSID) != 6 || c.BSSID[0]&1 != 0 {
		t.fail("bssid", "is not a unicast hardware address; use one such as %q", bssid)
	}
	return c
}
