package service

import (
	"testing"

	"github.com/necorpia/necorpia/internal/host/link"
	"github.com/necorpia/necorpia/internal/host/radio"
)

func TestTheStatusNamesTheRadiosFaultBeforeItsEffect(t *testing.T) {
	down := link.State{Problem: "wlan0 is down", Remedy: "bring it up"}
	refused := &radio.Fault{Problem: "wlan0 is in use for a\nREADY=1", Remedy: "use force"}
	for _, test := range []struct {
		state link.State
		fault *radio.Fault
		want  string
	}{
		{},
		{state: down, want: "Not in the mesh: wlan0 is down; bring it up"},
		{state: down, fault: refused, want: `Not in the mesh: wlan0 is in use for a\nREADY=1; use force`},
		{fault: refused, want: `Not in the mesh: wlan0 is in use for a\nREADY=1; use force`},
	} {
		if got := linkStatus(withRadioFault(test.state, test.fault)); got != test.want {
			t.Errorf("%+v gives %q", test, got)
		}
	}
}
