package config

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"
)

const (
	smallestNode = "interface = \"wlan0\"\nkey_file = \"network.key\"\nstate_dir = \"state\"\n"
	smallestSink = smallestNode + "signing_key_file = \"sink.key\"\n"
)

func write(t *testing.T, text string) string {
	path := filepath.Join(t.TempDir(), "my.toml")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestSamplesLoadAsShippedAndUncommented(t *testing.T) {
	setting := regexp.MustCompile(`(?m)^#([a-z\[])`)
	for _, name := range []string{"node.toml", "sink.toml"} {
		text, err := os.ReadFile("../../../configs/" + name)
		if err != nil {
			t.Fatal(err)
		}
		for _, variant := range []string{string(text), setting.ReplaceAllString(string(text), "$1")} {
			if _, err := LoadCommon(write(t, variant)); err != nil {
				t.Errorf("%s: %v", name, err)
			}
		}
	}
}

func TestDefaultsAndPaths(t *testing.T) {
	path := write(t, "\ufeff"+strings.ReplaceAll(smallestSink, "\n", "\r\n"))
	s, err := LoadSink(path)
	if err != nil || s.ControlSocket != filepath.Join(filepath.Dir(path), "state/control.sock") || s.Slot != 10*time.Second || s.HTTP.Listen != "127.0.0.1:8620" || s.Retention != 0 {
		t.Errorf("%+v, %v", s, err)
	}
	n, err := LoadNode(write(t, smallestNode+"name = \"\"\nipv4 = true\n[position]\ngpsd = true\n[[sensor]]\ntype = \"iio\"\ndevice = \"BME280\""))
	if err != nil || *n.Name != "" || !n.Link.Group.Is4() || n.HTTP.Listen != "" || n.Sampling.Sensors[0].Name != "bme280" || n.Sampling.Position.GPSD == "" {
		t.Errorf("%+v, %v", n, err)
	}
}

func TestErrorsNameTheFileTheKeyAndTheRemedy(t *testing.T) {
	for text, want := range map[string]string{
		"key_file = \"k\"":                                                          `my.toml: interface: missing; add a line such as interface = "wlan0"`,
		"interfase = \"wlan0\"\nkey_file = \"k\"":                                   "my.toml:1: interfase: unknown key; did you mean interface?",
		smallestSink + "slot = 10":                                                  "my.toml:5: slot: must be a duration with its unit",
		smallestSink + `slot = "10ms"`:                                              `slot: "10ms" is out of range; use "1s" to "1h"`,
		smallestSink + "[http]\nslot = \"1s\"":                                      "my.toml:6: http.slot: unknown key; move it above",
		smallestSink + "[http]\nlisten = \":8620\"":                                 "add password_file",
		smallestSink + "[area]\nshape = \"circle\"":                                 "area.radius: missing",
		smallestSink + "[mqtt]\nurl = \"mqtt://u:secret@h\"":                        "mqtt.url: holds a password",
		smallestSink + "[postgres]\nurl = \"http://h\"":                             "postgres.url: is not a URL",
		smallestNode + "name = “shed”":                                              "my.toml:4: name: ",
		smallestNode + "[radio]\nbssid = \"01:00:00:00:00:00\"":                     "radio.bssid: is not a unicast",
		smallestNode + "[[sensor]]\ntype = \"command\"\ncommand = \"a | b\"":        "my.toml:6: sensor.command: must be a list",
		smallestNode + "[[sensor]]\ntype = \"host\"\n[[sensor]]\ntype = \"host\"\n": "two sensors are named",
	} {
		if _, err := LoadCommon(write(t, text)); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "secret") {
			t.Errorf("%q gives %v, want %s", text, err, want)
		}
	}
}
