package config

import (
	"slices"
	"testing"

	"github.com/necorpia/necorpia/internal/host/config/configtest"
	"github.com/necorpia/necorpia/internal/host/radio"
	"github.com/necorpia/necorpia/internal/host/tomlfile"
	"github.com/necorpia/necorpia/internal/test/need"
)

const smallest = "interface = \"wlan0\"\nkey_file = \"network.key\"\n"

func load(path string) (*Common, error) {
	top, err := tomlfile.Open(path)
	if err != nil {
		return nil, err
	}
	common := ReadCommon(top, Defaults{StateDir: "state"})
	return &common, top.Finish()
}

func loadCell(path string) (radio.Cell, error) {
	top, err := tomlfile.Open(path)
	if err != nil {
		return radio.Cell{}, err
	}
	return ReadCell(top)
}

func TestErrorsNameTheFileTheKeyAndTheRemedy(t *testing.T) {
	configtest.CheckErrors(t, load, map[string]string{
		"key_file = \"k\"":                                  `my.toml: interface: missing; add a line such as interface = "wlan0"`,
		"interfase = \"wlan0\"\nkey_file = \"k\"":           "my.toml:1: interfase: unknown key; did you mean interface?",
		smallest + "[http]\nlisten = \":8620\"":             "add password_file",
		smallest + "[radio]\nbssid = \"01:00:00:00:00:00\"": "radio.bssid: is not a unicast",
		smallest + "ipv4 = true\ngroup = \"ff12::1\"":       "contradicts ipv4 = true",
	})
}

func TestTheCellIsReadFromEitherDaemonsFile(t *testing.T) {
	for _, own := range []string{"name = \"shed\"\n[spool]\n", "signing_key_file = \"sink.key\"\n[area]\n"} {
		cell, err := loadCell(configtest.Write(t, smallest+own+"[radio]\ncell = \"farm\""))
		if err != nil || cell.Interface != "wlan0" || cell.Name != "farm" {
			t.Errorf("%q gives %+v, %v", own, cell, err)
		}
	}
	configtest.CheckErrors(t, loadCell, map[string]string{
		smallest + "[radio]\ncel = \"farm\"": "radio.cel: unknown key; did you mean cell?",
	})
}

func TestChangedNamesWhatWasAddedRemovedOrSetAnew(t *testing.T) {
	before, err := load(configtest.Write(t, smallest+"port = 1\nipv4 = true\n[radio]\ncell = \"a\""))
	need.NoError(t, err)
	after, err := load(configtest.Write(t, smallest+"port = 1\nlog_level = \"warn\"\n[radio]\ncell = \"b\""))
	need.NoError(t, err)
	want := []string{"ipv4", "log_level", "radio"}
	if got := before.Changed(after); !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
