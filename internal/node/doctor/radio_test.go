package doctor

import (
	"net"
	"slices"
	"testing"

	"github.com/necorpia/necorpia/internal/host/radio"
)

func TestAMeshOnABSSIDOfItsOwnIsHealthy(t *testing.T) {
	e := healthy()
	e.Radio.BSSID = net.HardwareAddr{2, 9, 9, 9, 9, 9}
	e.Radio.Heard = []radio.Beacon{{BSSID: e.Radio.BSSID}}
	for _, f := range Examine(e) {
		if f.Level != OK {
			t.Errorf("%+v", f)
		}
	}
}

func TestTheKeepersCauseIsShown(t *testing.T) {
	e := healthy()
	e.Radio.Joined = false
	e.Trouble = &radio.Fault{Problem: "the join failed", Remedy: "choose another channel"}
	want := Finding{Check: "cell", Level: Fail, Detail: e.Trouble.Problem, Remedy: e.Trouble.Remedy}
	if findings := Examine(e); !slices.Contains(findings, want) {
		t.Errorf("%+v", findings)
	}
}

func TestOnlyAMulticastRateThatIsIgnoredGetsAWarning(t *testing.T) {
	for _, test := range []struct {
		driver string
		rate   float64
		warns  bool
	}{
		{driver: "brcmfmac", rate: 12, warns: true},
		{driver: "brcmfmac"},
		{driver: "ath9k_htc", rate: 12},
	} {
		e := healthy()
		e.Radio.Driver = test.driver
		e.Cell.MulticastRate = test.rate
		warns := slices.ContainsFunc(Examine(e), func(f Finding) bool { return f.Level == Warn })
		if warns != test.warns {
			t.Errorf("%+v: %+v", test, Examine(e))
		}
	}
}
