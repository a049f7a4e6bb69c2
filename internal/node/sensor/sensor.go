// Package sensor finds and reads a machine's sensors: hwmon chips, thermal
// zones, IIO devices, 1-Wire thermometers, the host's load and memory, and
// commands. Values come in everyday units.
package sensor

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/necorpia/necorpia/sensing"
)

// A Kind is a way of reading a sensor.
type Kind string

// The kinds, as configurations spell them.
const (
	Hwmon   Kind = "hwmon"
	Thermal Kind = "thermal"
	IIO     Kind = "iio"
	OneWire Kind = "w1"
	Host    Kind = "host"
	Command Kind = "command"
)

// A Spec says which sensor to read, in terms that hold across reboots.
type Spec struct {
	Name    string // goes into its readings
	Kind    Kind
	Device  string   // the kernel's name for it, or a 1-Wire id
	Address string   // tells apart devices of one name
	Command []string // a program and its arguments
	Folder  string   // where the program runs
	Fields  []string // the values to keep; empty for all
	// Zone is that of the times which a program prints without one; nil for the machine's.
	Zone *time.Location
	// Note, if set, hears what was assumed in reading a program's output.
	Note func(string)
}

// A Machine is where sysfs and procfs are mounted.
type Machine struct{ Sys, Proc string }

// Local is the machine that this program runs on.
var Local = Machine{Sys: "/sys", Proc: "/proc"}

// A bus is a class of kernel devices.
type bus struct {
	kind     Kind
	list     func(sys string) []device
	channels func(device) []channel
}

var buses = []bus{
	{IIO, listIIO, iioChannels},
	{OneWire, listOneWire, oneWireChannels},
	{Hwmon, listHwmon, hwmonChannels},
	{Thermal, listThermal, thermalChannels},
}

// Discover lists the sensors under distinct names, without reading any. The host
// is among them unless Proc is empty.
func (m Machine) Discover() []Spec {
	var specs []Spec
	taken := make(map[string]bool)
	add := func(spec Spec, name string) {
		spec.Name = name
		for n := 2; taken[spec.Name]; n++ {
			spec.Name = fmt.Sprintf("%s-%d", name, n)
		}
		taken[spec.Name] = true
		specs = append(specs, spec)
	}
	for _, b := range buses {
		devices := b.list(m.Sys)
		for _, d := range devices {
			spec := Spec{Kind: b.kind, Device: d.name}
			name := strings.ToLower(cmp.Or(d.label, d.name))
			if twins := matching(devices, spec); len(twins) > 1 {
				spec.Address = d.addressAmong(twins)
				if d.label == "" {
					name += "-" + spec.Address
				}
			}
			add(spec, name)
		}
	}
	if m.Proc != "" {
		add(Spec{Kind: Host}, string(Host))
	}
	return specs
}

// read makes one attempt. It may return readings beside an error about the rest.
// Only commands heed ctx: a kernel driver cannot be interrupted. It calls
// progress whenever a device has answered for one of its channels.
func (m Machine) read(ctx context.Context, spec Spec, progress func()) (readings []sensing.Reading, err error) {
	readings = make([]sensing.Reading, 1)
	switch spec.Kind {
	case Command:
		readings, err = runCommand(ctx, spec)
	case Host:
		readings[0].Values, err = readHost(m.Proc)
	default:
		readings[0].Values, err = m.readDevice(spec, progress)
	}
	readings, absent := keepFields(readings, spec.Fields)
	switch {
	case absent != nil:
		err = cmp.Or(err, absent)
	case len(spec.Fields) > 0 && spec.Kind != Command:
		// Every wanted value was read, so the error is about others. A command's error
		// stays, since its bad line may have held a wanted value.
		err = nil
	case len(readings) == 0:
		err = cmp.Or(err, errors.New("it gave no value"))
	}
	for i := range readings {
		readings[i].Sensor = cmp.Or(readings[i].Sensor, spec.Name)
	}
	return readings, err
}

// readDevice looks the device up afresh, since its number changes whenever its
// driver is loaded.
func (m Machine) readDevice(spec Spec, progress func()) ([]sensing.Field, error) {
	i := slices.IndexFunc(buses, func(b bus) bool { return b.kind == spec.Kind })
	if i < 0 {
		return nil, fmt.Errorf("unknown sensor type %q", spec.Kind)
	}
	switch found := matching(buses[i].list(m.Sys), spec); len(found) {
	case 0:
		return nil, fmt.Errorf("no %s device %q: check its wiring and driver, and compare with `necorpiad sensors`",
			spec.Kind, strings.TrimSuffix(spec.Device+" at "+spec.Address, " at "))
	case 1:
		return readChannels(buses[i].channels(found[0]), progress)
	default:
		return nil, fmt.Errorf("%d %s devices are named %q: add the address that `necorpiad sensors` prints",
			len(found), spec.Kind, spec.Device)
	}
}

// keepFields drops unwanted values and then empty readings. It reports a wanted
// value that no reading has.
func keepFields(readings []sensing.Reading, wanted []string) ([]sensing.Reading, error) {
	var offered []string
	for i := range readings {
		readings[i].Values = slices.DeleteFunc(readings[i].Values, func(field sensing.Field) bool {
			offered = append(offered, field.Name)
			return len(wanted) > 0 && !slices.Contains(wanted, strings.TrimSuffix(field.Name, saturatedSuffix))
		})
	}
	readings = slices.DeleteFunc(readings, func(r sensing.Reading) bool { return len(r.Values) == 0 })
	for _, name := range wanted {
		if !slices.Contains(offered, name) {
			const maxListed = 30 // keeps the message readable
			listed := offered[:min(len(offered), maxListed)]
			return readings, fmt.Errorf("it gave no %q: choose fields among %.40q", name, listed)
		}
	}
	return readings, nil
}
