package sensor

import (
	"path/filepath"
	"strings"

	"github.com/necorpia/necorpia/sensing"
)

func listThermal(sys string) []device {
	var devices []device
	class := filepath.Join(sys, "class/thermal")
	for _, entry := range entries(class) {
		folder := filepath.Join(class, entry)
		if name := optionalText(folder, "type"); name != "" && strings.HasPrefix(entry, "thermal_zone") {
			devices = append(devices, device{folder: folder, entry: entry, name: name})
		}
	}
	return devices
}

func thermalChannels(d device) []channel {
	read := func(name string) ([]sensing.Field, error) { return readField(d.folder, "temp", name, millidegrees) }
	return []channel{{quantity: millidegrees, read: read}}
}
