package sensor

import (
	"fmt"
	"path/filepath"
	"slices"

	"github.com/necorpia/necorpia/internal/text/lazyregexp"
	"github.com/necorpia/necorpia/sensing"
)

// The units are those of the kernel's Documentation/hwmon/sysfs-interface.rst.
var hwmonQuantities = map[string]quantity{
	"temp":     millidegrees,
	"humidity": millipercent,
	"in":       {name: "voltage", exponent: -3},            // mV
	"curr":     {name: "current", exponent: -3},            // mA
	"power":    {name: "power", exponent: -6},              // µW
	"energy":   {name: "energy", exponent: -6},             // µJ
	"fan":      {name: "fan", possible: notNegative},       // rpm
	"freq":     {name: "frequency", possible: notNegative}, // Hz
}

var hwmonValue = lazyregexp.New(`^([a-z]+)(\d+)_(input|average)$`)

// oneWireHwmon mirrors a 1-Wire thermometer without the bytes that expose a false reading.
const oneWireHwmon = "w1_slave_temp"

func listHwmon(sys string) []device {
	var devices []device
	class := filepath.Join(sys, "class/hwmon")
	for _, entry := range entries(class) {
		d := device{entry: entry, folder: filepath.Join(class, entry)}
		parent := filepath.Join(d.folder, "device")
		if target, err := filepath.EvalSymlinks(parent); err == nil && filepath.Base(target) != "device" {
			d.address = filepath.Base(target)
		}
		d.name = optionalText(d.folder, "name")
		if d.name == "" { // old drivers keep everything in the parent
			d.folder = parent
			d.name = optionalText(parent, "name")
		}
		if d.name != "" && d.name != oneWireHwmon && slices.ContainsFunc(entries(d.folder), hwmonValue.MatchString) {
			d.label = optionalText(d.folder, "label")
			devices = append(devices, d)
		}
	}
	return devices
}

func hwmonChannels(d device) []channel {
	folder := d.folder
	var channels []channel
	files := entries(folder)
	for _, file := range files {
		match := hwmonValue.FindStringSubmatch(file)
		if match == nil {
			continue
		}
		prefix := match[1] + match[2]
		q, known := hwmonQuantities[match[1]]
		if !known || match[3] == "average" && slices.Contains(files, prefix+"_input") {
			continue
		}
		channels = append(channels, channel{
			quantity: q, index: match[2], label: optionalText(folder, prefix+"_label"),
			read: func(name string) ([]sensing.Field, error) {
				if optionalText(folder, prefix+"_fault") == "1" {
					return nil, fmt.Errorf("the chip reports a fault on %s: "+
						"check the probe, or leave it out with fields", name)
				}
				return readField(folder, file, name, q)
			},
		})
	}
	return channels
}
