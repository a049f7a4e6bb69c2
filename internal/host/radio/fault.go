package radio

import (
	"errors"
	"fmt"
	"os"

	"golang.org/x/sys/unix"
)

// A Fault is why a radio is not in its cell, and what to do about it.
type Fault struct {
	Problem string `json:"problem"`
	Remedy  string `json:"remedy"`
}

func (f *Fault) Error() string { return f.Problem + "; " + f.Remedy }

func faultf(remedy, format string, args ...any) *Fault {
	return &Fault{Problem: fmt.Sprintf(format, args...), Remedy: remedy}
}

const (
	askTheDoctor = `"necorpiad doctor" may tell why`
	useForce     = "use another interface, or set force = true under [radio] (--force does it once)"
)

// errNotJoined means that the driver took the request to join, and never reported success.
var errNotJoined = errors.New("the driver did not join the cell")

// asFault returns nil for nil, and gives an error that has no remedy a general one.
func asFault(err error) *Fault {
	var fault *Fault
	if err == nil || errors.As(err, &fault) {
		return fault
	}
	return &Fault{Problem: err.Error(), Remedy: askTheDoctor}
}

// refusal says why the radio must not or cannot be taken, before anything changes.
func refusal(c Cell, s State) error {
	// A radio that was in the cell before is neither another program's nor waiting for a country.
	ours := s.Claimed || s.InMode
	switch {
	case !s.Supported:
		return ModeFault(c, s)
	case s.Busy && !c.Force:
		return faultf(useForce, "%s is in use for the WiFi network %q, and joining the cell would cut that connection",
			c.Interface, s.Name)
	case s.Manager != "" && s.Manager != networkManager && !ours && !c.Force:
		return faultf(s.ManagerRemedy+", or use --force", "%s manages %s, and may be about to connect it",
			s.Manager, c.Interface)
	case s.HardBlocked:
		return faultf("turn it on", "%s is turned off by a hardware switch", c.Interface)
	case s.SoftBlocked && s.Country == "" && c.Country == "" && !ours:
		return faultf(`add one such as country = "FR" under [radio], or use raspi-config`,
			"%s is blocked until a country is set", c.Interface)
	}
	return nil
}

// ModeFault describes a radio that cannot be in the cell's mode.
func ModeFault(c Cell, s State) *Fault {
	switch {
	case !s.OtherSupported:
		return faultf(`use another adapter, such as a USB one with an AR9271 or RT5370, and name it as "interface"`,
			"%s has no ad-hoc mode and no 802.11s mode", c.Interface)
	case c.Mesh:
		return faultf(`use another adapter, or mode = "ibss" under [radio] on every machine`,
			"%s has no 802.11s mode", c.Interface)
	default:
		return faultf(`use another adapter, or mode = "802.11s" under [radio] on every machine`,
			"%s has no ad-hoc mode", c.Interface)
	}
}

// explain adds the likeliest remedy to an error from the kernel.
func explain(err error, c Cell, s State) error {
	remedy := askTheDoctor
	switch {
	case errors.Is(err, os.ErrPermission):
		remedy = "run this as root"
	case errors.Is(err, unix.ERFKILL):
		remedy = `run "rfkill unblock wifi"`
	case s.Manager != "" && s.Manager != networkManager:
		remedy = s.Manager + " holds the radio: " + s.ManagerRemedy
	case errors.Is(err, unix.EBUSY):
		remedy = "another program holds the radio, such as wpa_supplicant or hostapd: stop it"
	case errors.Is(err, unix.EINVAL):
		remedy = fmt.Sprintf("check that the radio and the country allow a cell at %d MHz, "+
			"and that multicast_rate is a rate of that band", c.Frequency)
	case errors.Is(err, errNotJoined):
		remedy = fmt.Sprintf(`try again, check that the country allows %d MHz, and see "dmesg"`, c.Frequency)
	}
	return faultf(remedy, "%s: %v", c.Interface, err)
}
