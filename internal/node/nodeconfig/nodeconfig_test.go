package nodeconfig

import (
	"testing"

	"github.com/necorpia/necorpia/internal/host/config/configtest"
	"github.com/necorpia/necorpia/internal/node/gpsd"
	"github.com/necorpia/necorpia/internal/test/need"
)

const commandSensor = "[[sensor]]\ntype = \"command\"\nshell = \"date\"\n"

const smallest = "interface = \"wlan0\"\nkey_file = \"network.key\"\nstate_dir = \"state\"\n"

func TestTheSampleLoads(t *testing.T) {
	configtest.CheckSample(t, "../../../configs/node.toml", Load)
}

func TestDefaults(t *testing.T) {
	c, err := Load(configtest.Write(t, smallest+`
name = ""
ipv4 = true
[position]
gpsd = true
[[sensor]]
type = "iio"
device = "BME280"`))
	need.NoError(t, err)
	if *c.Name != "" || !c.Link.Group.Is4() || c.HTTP.Listen != "" {
		t.Errorf("got %+v", c)
	}
	if c.Sampling.Sensors[0].Name != "bme280" || c.Sampling.Position.GPSD != gpsd.DefaultAddress {
		t.Errorf("got %+v", c.Sampling)
	}
}

func TestACommandSensorTakesAZone(t *testing.T) {
	c, err := Load(configtest.Write(t, smallest+commandSensor+`zone = "Europe/Rome"`))
	need.NoError(t, err)
	if got := c.Sampling.Sensors[0].Zone.String(); got != "Europe/Rome" {
		t.Errorf("the zone is %s", got)
	}
}

func TestErrorsNameTheFileTheKeyAndTheRemedy(t *testing.T) {
	const hostSensor = "[[sensor]]\ntype = \"host\"\n"
	configtest.CheckErrors(t, Load, map[string]string{
		smallest + "name = “shed”":                                       "my.toml:4: name: ",
		smallest + "signing_key_file = \"sink.key\"":                     "only a sink has this",
		smallest + "[[sensor]]\ntype = \"command\"\ncommand = \"a | b\"": "my.toml:6: sensor.command: must be a list",
		smallest + "[position]\ngpsd = [1]":                              "position.gpsd: must be text",
		smallest + commandSensor + "zone = \"Rome\"":                     "sensor.zone: unknown zone",
		smallest + hostSensor + hostSensor:                               "two sensors are named",
	})
}
