package nodename

import (
	"net"
	"strings"
	"testing"
)

func TestTwoPisWithOneHostNameDiffer(t *testing.T) {
	radio := func(last byte) map[string]net.HardwareAddr {
		return map[string]net.HardwareAddr{"wlan0": {2, 0, 0, 0, 0, last}}
	}
	names := make(map[string]bool)
	for _, m := range []machine{
		{"raspberrypi", []byte("10000000a1\x00"), radio(1)}, {"raspberrypi", []byte("10000000a2\x00"), radio(1)},
		{"raspberrypi.lan", []byte("00000000\x00"), radio(1)}, {"raspberrypi", nil, radio(2)},
	} {
		name, settled := m.name("wlan0")
		if again, _ := m.name("wlan0"); names[name] || again != name || !settled || !strings.HasPrefix(name, "raspberrypi-") {
			t.Errorf("%+v is named %s", m, name)
		}
		names[name] = true
	}
	if _, settled := (machine{"pi", nil, radio(1)}).name("wlan1"); settled {
		t.Error("a name is settled before its interface is there")
	}
}
