package sinkconfig

import (
	"path/filepath"
	"testing"
	"time"

	"github.com/necorpia/necorpia/internal/host/config/configtest"
	"github.com/necorpia/necorpia/internal/test/need"
)

const smallest = `interface = "wlan0"
key_file = "network.key"
state_dir = "state"
signing_key_file = "sink.key"
`

func TestTheSampleLoads(t *testing.T) {
	configtest.CheckSample(t, "../../../configs/sink.toml", Load)
}

func TestDefaults(t *testing.T) {
	path := configtest.Write(t, smallest+"[mqtt]\nurl = \"mqtts://broker\"")
	c, err := Load(path)
	need.NoError(t, err)
	if c.ControlSocket != filepath.Join(filepath.Dir(path), "state/control.sock") {
		t.Errorf("the control socket is %s", c.ControlSocket)
	}
	if c.Slot != 10*time.Second || c.HTTP.Listen != "127.0.0.1:8620" || c.Retention != 0 {
		t.Errorf("got %+v", c)
	}
	if c.MQTT.Address != "broker:8883" {
		t.Errorf("the broker is at %s", c.MQTT.Address)
	}
}

func TestErrorsNameTheFileTheKeyAndTheRemedy(t *testing.T) {
	configtest.CheckErrors(t, Load, map[string]string{
		smallest + "slot = 10":                           "my.toml:5: slot: must be a duration with its unit",
		smallest + `slot = "10ms"`:                       `slot: "10ms" is out of range; use "1s" to "1h"`,
		smallest + "[http]\nslot = \"1s\"":               "my.toml:6: http.slot: unknown key; move it above",
		smallest + "[area]\nshape = \"circle\"":          "area.radius: missing",
		smallest + "[mqtt]\nurl = \"mqtt://u:secret@h\"": "mqtt.url: holds a password",
		smallest + "[postgres]\nurl = \"http://h\"":      "postgres.url: is not a URL",
	})
}
