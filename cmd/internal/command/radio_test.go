package command

import (
	"testing"

	"github.com/necorpia/necorpia/internal/host/config/configtest"
	"github.com/necorpia/necorpia/internal/host/radio"
)

func TestRadioTakesEitherDaemonsFileAndChecksItsOwnInFull(t *testing.T) {
	const (
		nodeFile = "interface = \"wlan7\"\nkey_file = \"network.key\"\n"
		sinkFile = nodeFile + "signing_key_file = \"sink.key\"\n"
	)
	loadOwn := func(string) (radio.Cell, error) { return radio.Cell{Interface: "checked in full"}, nil }
	for _, test := range []struct {
		isSink     bool
		file, want string
	}{
		{isSink: false, file: nodeFile, want: "checked in full"},
		{isSink: false, file: sinkFile, want: "wlan7"},
		{isSink: true, file: nodeFile, want: "wlan7"},
		{isSink: true, file: sinkFile, want: "checked in full"},
	} {
		own := OwnConfig{IsSink: test.isSink, LoadCell: loadOwn}
		cell, err := own.cell(ConfigPath(configtest.Write(t, test.file)))
		if err != nil || cell.Interface != test.want {
			t.Errorf("%+v gives %q, %v", test, cell.Interface, err)
		}
	}
}
