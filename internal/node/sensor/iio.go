package sensor

import (
	"cmp"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/necorpia/necorpia/sensing"
)

// The units are those of the kernel's Documentation/ABI/testing/sysfs-bus-iio.
// Other types keep the kernel's name and unit: m/s², rad/s, lux, ohm and so on.
var iioQuantities = map[string]quantity{
	"temp":              millidegrees,
	"humidityrelative":  {"humidity", -3}, // m%
	"pressure":          {"pressure", 1},  // kPa to hPa
	"voltage":           {"voltage", -3},  // mV
	"current":           {"current", -3},  // mA
	"power":             {"power", -3},    // mW
	"magn":              {"magn", 2},      // gauss to µT
	"concentration":     {"", 4},          // % to ppm; the modifier names the gas
	"massconcentration": {"", 0},          // µg/m³; the modifier names the particle size
}

// iioValue captures a channel's type, index, differential partner, modifier and form.
var iioValue = regexp.MustCompile(`^in_([a-z]+)(\d*)(-[a-z]+\d+)?(?:_(.+))?_(input|raw)$`)

const (
	// fullScale is what a 15- or 16-bit converter gives for an open temperature probe.
	fullScale       = 1<<15 - 1
	saturatedSuffix = "_saturated"
)

func listIIO(sys string) []device {
	var devices []device
	bus := filepath.Join(sys, "bus/iio/devices")
	for _, entry := range entries(bus) {
		d := device{entry: entry, folder: filepath.Join(bus, entry)}
		d.name = cmp.Or(optionalText(d.folder, "name"), entry)
		d.label = optionalText(d.folder, "label")
		target, err := filepath.EvalSymlinks(d.folder)
		if parent := filepath.Base(filepath.Dir(target)); err == nil && parent != "devices" {
			d.address = parent
		}
		if slices.ContainsFunc(entries(d.folder), iioValue.MatchString) {
			devices = append(devices, d)
		}
	}
	return devices
}

func readIIO(folder string) ([]sensing.Field, error) {
	var channels []channel
	files := entries(folder)
	for _, file := range files {
		match := iioValue.FindStringSubmatch(file)
		if match == nil {
			continue
		}
		kind := match[1]
		index := match[2]
		partner := match[3]
		modifier := match[4]
		raw := match[5] == "raw"
		prefix := strings.TrimSuffix(file, match[5])
		if raw && slices.Contains(files, prefix+"input") {
			continue
		}
		q, known := iioQuantities[kind]
		if !known || q.name == "" && modifier == "" {
			q.name = kind
		}
		c := channel{
			quantity: q,
			index:    index + partner,
			modifier: modifier,
			label:    optionalText(folder, prefix+"label"),
		}
		c.read = func(name string) ([]sensing.Field, error) {
			if !raw {
				return readField(folder, file, name, q)
			}
			owners := attributeOwners(kind, index, partner, modifier)
			offsetFile := findAttribute(files, owners, "offset")
			scaleFile := findAttribute(files, owners, "scale")
			return readRaw(folder, file, name, q, offsetFile, scaleFile)
		}
		channels = append(channels, c)
	}
	return readChannels(channels)
}

// attributeOwners lists the prefixes of a channel's attributes, from its own to
// those that it shares with its type, its direction and the whole device.
func attributeOwners(kind, index, partner, modifier string) []string {
	if modifier != "" {
		modifier += "_"
	}
	own := "in_" + kind + index + partner + "_"
	shared := "in_" + kind + strings.TrimRight(partner, "0123456789") + "_"
	return []string{own + modifier, own, shared + modifier, shared, "in_" + kind + "_", "in_", ""}
}

func findAttribute(files, owners []string, attribute string) string {
	for _, owner := range owners {
		if slices.Contains(files, owner+attribute) {
			return owner + attribute
		}
	}
	return ""
}

// readRaw computes (raw + offset) × scale. Without a scale the unit is unknown,
// and the field's name says so.
func readRaw(folder, file, name string, q quantity, offsetFile, scaleFile string) ([]sensing.Field, error) {
	if scaleFile == "" {
		name += "_raw"
		q = quantity{}
	}
	raw, err := readNumber(folder, file)
	offset := 0.0
	scale := 1.0
	if err == nil && offsetFile != "" {
		offset, err = readNumber(folder, offsetFile)
	}
	if err == nil && scaleFile != "" {
		scale, err = readNumber(folder, scaleFile)
	}
	if err != nil {
		return nil, err
	}
	fields := []sensing.Field{{Name: name, Value: q.convert((raw + offset) * scale)}}
	if q == millidegrees && raw == fullScale {
		fields = append(fields, sensing.Field{Name: name + saturatedSuffix, Value: true})
	}
	return fields, nil
}
