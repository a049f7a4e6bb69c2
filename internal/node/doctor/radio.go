package doctor

import "github.com/necorpia/necorpia/internal/host/radio"

const runRadioUp = `run "necorpiad radio up" as root`

func (r *report) examineRadio(c radio.Cell, s radio.State) {
	const setCountry = `add one such as country = "FR" under [radio], then run "necorpiad radio up"`
	switch {
	case s.HardBlocked:
		r.add("rfkill", Fail, "turn the switch on", "a hardware switch has turned the radio off")
	case s.SoftBlocked:
		r.add("rfkill", Fail, `set a country, and run "rfkill unblock wifi"`, "the radio is blocked")
	default:
		r.add("rfkill", OK, "", "not blocked")
	}
	if s.Country == "" {
		r.add("country", Warn, setCountry,
			"none is set, which limits channels and power, and blocks a Raspberry Pi's radio")
	} else {
		r.add("country", OK, "", "%s", s.Country)
	}
	mode := map[bool]string{false: "ad-hoc", true: "802.11s"}[c.Mesh]
	if s.Supported {
		r.add("mode", OK, "", "the radio supports %s", mode)
	} else {
		fault := radio.ModeFault(c, s)
		r.add("mode", Fail, fault.Remedy, "%s", fault.Problem)
	}
	if s.IgnoresRate(c) {
		r.add("multicast rate", Warn, "take multicast_rate out of [radio], or use a USB adapter",
			"the driver %s ignores multicast_rate, and chooses the rate itself", s.Driver)
	}
	switch {
	case s.Manager == "":
		r.add("manager", OK, "", "no other program manages the radio")
	case s.InMode:
		r.add("manager", Warn, s.ManagerRemedy, "%s may take the radio back", s.Manager)
	default:
		r.add("manager", Fail, s.ManagerRemedy, "%s holds the radio", s.Manager)
	}
}

func (r *report) examineCell(c radio.Cell, s radio.State, trouble *radio.Fault) {
	switch {
	case s.Busy:
		r.add("cell", Fail, `use another interface, or "necorpiad radio up --force", which cuts that connection`,
			"the radio is in use for the WiFi network %q", s.Name)
	case !s.InCell(c) && trouble != nil:
		r.add("cell", Fail, trouble.Remedy, "%s", trouble.Problem)
	case !s.Joined:
		r.add("cell", Fail, runRadioUp, "the radio is in no cell")
	case s.Frequency != 0 && s.Frequency != c.Frequency:
		r.add("cell", Fail, runRadioUp, "the radio is at %d MHz, not %d", s.Frequency, c.Frequency)
	case !s.InCell(c):
		r.add("cell", Fail, runRadioUp, "the radio is in the cell %q, not %q", s.Name, c.Name)
	case c.Mesh:
		r.add("cell", OK, "", "802.11s at %d MHz", c.Frequency)
	case len(s.Splits()) > 0:
		r.add("cell", Warn,
			"wait two minutes for the cells to merge; if they do not, upgrade every machine, and take bssid out of [radio]",
			"the cell is split: this radio uses the BSSID %v, and others in range use %v", s.BSSID, s.Splits())
	case s.BSSID == nil:
		r.add("cell", OK, "", "%q at %d MHz", c.Name, c.Frequency)
	default:
		r.add("cell", OK, "", "%q at %d MHz, BSSID %v", c.Name, c.Frequency, s.BSSID)
	}
}

func (r *report) examinePowerSaving(s radio.State) {
	if s.PowerSaving {
		r.add("power saving", Warn, runRadioUp+", which turns it off", "it is on, and may drop multicast")
	} else {
		r.add("power saving", OK, "", "off")
	}
}
