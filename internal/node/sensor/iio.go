package sensor

import (
	"cmp"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"github.com/necorpia/necorpia/internal/text/lazyregexp"
	"github.com/necorpia/necorpia/sensing"
)

// The units are those of the kernel's Documentation/ABI/testing/sysfs-bus-iio.
// Other types keep the kernel's name and unit: m/s², rad/s, lux, ohm and so on.
var iioQuantities = map[string]quantity{
	"temp":             millidegrees,
	"humidityrelative": millipercent,
	"pressure":         {name: "pressure", exponent: 1}, // kPa to hPa; a difference may be negative
	"voltage":          {name: "voltage", exponent: -3}, // mV
	"current":          {name: "current", exponent: -3}, // mA
	"power":            {name: "power", exponent: -3},   // mW
	"magn":             {name: "magn", exponent: 2},     // gauss to µT
	"illuminance":      {name: "illuminance", possible: notNegative},
	"resistance":       {name: "resistance", possible: notNegative},
	// These two have no name of their own: the modifier names the gas, or the particles' size.
	"concentration":     {exponent: 4, possible: possibleConcentration}, // % to ppm
	"massconcentration": {possible: notNegative},                        // µg/m³
}

// iioValue captures a channel's type, index, differential partner, modifier and form.
var iioValue = lazyregexp.New(`^in_([a-z]+)(\d*)(-[a-z]+\d+)?(?:_(.+))?_(input|raw)$`)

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
			d.driver = driverOf(filepath.Dir(target))
		}
		if slices.ContainsFunc(entries(d.folder), iioValue.MatchString) {
			devices = append(devices, d)
		}
	}
	return devices
}

// driverOf names the driver that is bound to a piece of hardware, or is empty.
func driverOf(hardware string) string {
	target, err := os.Readlink(filepath.Join(hardware, "driver"))
	if err != nil {
		return ""
	}
	return filepath.Base(target)
}

func iioChannels(d device) []channel {
	folder := d.folder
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
		if kind == "pressure" && barometer.MatchString(d.name) {
			q.possible = possibleAirPressure
		}
		source := iioSource{folder: folder, file: file, quantity: q, departure: departureOf(d, kind)}
		if raw {
			owners := attributeOwners(kind, index, partner, modifier)
			source.offsetFile = findAttribute(files, owners, "offset")
			source.scaleFile = findAttribute(files, owners, "scale")
		}
		c := channel{
			quantity: q,
			index:    index + partner,
			modifier: modifier,
			label:    optionalText(folder, prefix+"label"),
			read:     source.readProcessed,
		}
		if raw {
			c.read = source.readRaw
		}
		channels = append(channels, c)
	}
	return channels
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

// An iioSource is the attributes that give one channel's value.
type iioSource struct {
	folder, file          string
	offsetFile, scaleFile string // empty if the channel has none
	quantity              quantity
	departure             departure
}

func (s iioSource) readProcessed(name string) ([]sensing.Field, error) {
	value, err := readNumber(s.folder, s.file)
	if err != nil {
		return nil, err
	}
	return s.departure.correct(s.quantity, report{value: value}).field(name, value)
}

// readRaw computes (raw + offset) × scale. Without a scale the unit is unknown,
// and the field's name says so.
func (s iioSource) readRaw(name string) ([]sensing.Field, error) {
	raw, err := readNumber(s.folder, s.file)
	if err != nil {
		return nil, err
	}
	offset := 0.0
	if s.offsetFile != "" {
		offset, err = readNumber(s.folder, s.offsetFile)
		if err != nil {
			return nil, err
		}
	}
	scale, known, err := s.readScale()
	if err != nil {
		return nil, err
	}
	if !known {
		return quantity{}.field(name+"_raw", raw+offset)
	}
	value := (raw + offset) * scale
	fields, err := s.departure.correct(s.quantity, report{value: value, scale: scale}).field(name, value)
	if err == nil && s.quantity == millidegrees && raw == fullScale {
		fields = append(fields, sensing.Field{Name: name + saturatedSuffix, Value: true})
	}
	return fields, err
}

// readScale reports whether the driver knows the scale. A converter whose reference
// voltage the device tree does not name has the attribute, and answers EINVAL.
func (s iioSource) readScale() (scale float64, known bool, err error) {
	if s.scaleFile == "" {
		return 0, false, nil
	}
	scale, err = readNumber(s.folder, s.scaleFile)
	if errors.Is(err, syscall.EINVAL) {
		return 0, false, nil
	}
	return scale, err == nil, err
}
