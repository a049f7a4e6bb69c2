package ingest

import (
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/necorpia/necorpia/internal/text/lazyregexp"
	"github.com/necorpia/necorpia/sensing"
)

const (
	digits = "0123456789"
	// longestMeasure bounds the length of a number with its unit.
	longestMeasure = 48
)

// A unit is what may follow a number. Units of one quantity differ by a factor, so
// numbers that have lost them cannot be compared.
type unit struct {
	symbol   string
	quantity string
}

// unitSpellings lists each quantity's units. Bars part the spellings of one unit.
var unitSpellings = map[string]string{
	"temperature": "°C|C|c|'C|*C|ºC|℃|Â°C|degC|deg_C|Celsius °F|F|'F|*F|ºF|℉|degF|deg_F|Fahrenheit K",
	"share":       "%|%RH|%rh|%rH|%_RH|RH|rH|Percent|percent ‰ ppm|PPM ppb",
	"voltage":     "V|v|Volts|volts|VDC|VAC mV|mv kV µV|uV",
	"current":     "A|Amps|amps mA µA|uA",
	"power":       "W|Watts|watts mW kW MW VA kVA",
	"energy":      "Wh kWh mWh MWh J kJ MJ",
	"charge":      "Ah mAh",
	"pressure":    "Pa hPa|hpa|mbar|mb kPa MPa bar psi|PSI inHg mmHg atm",
	"length":      "m|meters|metres mm cm km µm|um in|inches ft",
	"speed":       "m/s km/h|kph|kmh mph kn|kt|knots mm/h",
	"mass":        "g kg mg lb|lbs oz",
	"volume":      "L|l mL|ml m3|m³ gal",
	"flow":        "L/min|l/min L/h|l/h L/s|l/s m3/h|m³/h",
	"density":     "µg/m³|µg/m3|μg/m³|μg/m3|ug/m3|ug/m^3 mg/m³|mg/m3 g/m³|g/m3 mg/L|mg/l",
	"light":       "lx|lux|Lux klx",
	"irradiance":  "W/m²|W/m2|W/m^2",
	"frequency":   "Hz kHz MHz GHz rpm|RPM",
	"level":       "dB|dBA dBm",
	"resistance":  "Ω|ohm|Ohm|ohms|Ohms kΩ|kOhm|kOhms|KOhms MΩ",
	"conductance": "µS/cm|uS/cm mS/cm dS/m",
	"duration":    "s|sec|seconds|Seconds ms µs|us min|minutes|Minutes h|hours",
	"angle":       "°|deg|degrees rad",
	"size":        "bytes kB|KB MB GB KiB MiB GiB",
	"field":       "µT|uT mT",
	"motion":      "m/s²|m/s2|m/s^2",
	"turbidity":   "NTU",
	"acidity":     "pH",
}

// units holds each unit by its spellings.
var units = func() map[string]unit {
	all := make(map[string]unit)
	for quantity, list := range unitSpellings {
		for group := range strings.FieldsSeq(list) {
			spellings := strings.Split(strings.ReplaceAll(group, "_", " "), "|")
			for _, spelling := range spellings {
				all[spelling] = unit{symbol: spellings[0], quantity: quantity}
			}
		}
	}
	return all
}()

// quantityNames matches the folded names under which one letter after a whole number
// is a unit. Under any other, as in room=12A, the two are a code.
var quantityNames = map[string]*lazyregexp.Regexp{
	"temperature": lazyregexp.New(`temp|dew|^t\d*$`),
	"voltage":     lazyregexp.New(`volt|batt|^v(?:\d*|bat|cc|in|out)$`),
	"current":     lazyregexp.New(`curr|amps|^i\d*$`),
	"power":       lazyregexp.New(`pow|watt|load|^p\d*$`),
	"length":      lazyregexp.New(`dist|level|alt|depth|height|range`),
	"mass":        lazyregexp.New(`weight|mass`),
	"volume":      lazyregexp.New(`vol|water`),
}

// startsWithMeasure matches a fraction with a word after it.
var startsWithMeasure = lazyregexp.New(`^[+-]?\d+\.\d+ ?[^\d\s.:,/-]\S{0,11}$`)

// cutUnit parts a number from a known unit after it. If text is not that, the unit
// is zero.
func cutUnit(text string) (number spelling, suffix unit, spelt string) {
	if len(text) > longestMeasure {
		return spelling{}, unit{}, ""
	}
	text = typography.Replace(text)
	// A unit may start with an apostrophe, so the number ends at its last digit.
	lead := len(text) - len(strings.TrimLeft(text, digits+"+-.,' "))
	end := strings.LastIndexAny(text[:lead], digits) + 1
	suffix, known := units[strings.TrimSpace(text[end:])]
	if end == 0 || !known {
		return spelling{}, unit{}, ""
	}
	number = spell(text[:end])
	if number.marks() == 0 {
		return spelling{}, unit{}, ""
	}
	return number, suffix, text[end:]
}

// spell reads a cell of the column as a number, with or without a unit.
func (c *column) spell(text string) (spelling, unit) {
	plain := spell(text)
	if plain.marks() != 0 || c.role == roleID {
		return plain, unit{}
	}
	number, suffix, spelt := cutUnit(text)
	mayBeCode := len(spelt) == 1 && startsWithLetter(spelt) && !strings.ContainsAny(number.cell, ".,-")
	names := quantityNames[suffix.quantity]
	if mayBeCode && !c.hadUnit && (names == nil || !names.MatchString(c.folded)) {
		return plain, unit{}
	}
	return number, suffix
}

// isMeasure reports whether text is a number, with or without a unit.
func isMeasure(text string) bool {
	_, suffix, _ := cutUnit(text)
	return suffix.symbol != "" || spell(text).marks() != 0
}

func startsWithLetter(text string) bool {
	first, _ := utf8.DecodeRuneInString(text)
	return unicode.IsLetter(first)
}

// A namedUnit is a unit that was dropped from the value of that name.
type namedUnit struct {
	name string
	unit unit
}

// A unitKey names one series of numbers.
type unitKey struct{ node, sensor, name, quantity string }

// checkUnits tells of the units dropped from a reading. It refuses one that would
// put 900 mV beside 1.2 V.
func (p *parser) checkUnits(r sensing.Reading, dropped []namedUnit) error {
	if len(p.units) >= maxColumns {
		clear(p.units)
	}
	keyOf := func(d namedUnit) unitKey {
		return unitKey{node: r.Node, sensor: r.Sensor, name: d.name, quantity: d.unit.quantity}
	}
	changed := slices.IndexFunc(dropped, func(d namedUnit) bool {
		earlier, seen := p.units[keyOf(d)]
		return seen && earlier != d.unit
	})
	if changed >= 0 {
		d := dropped[changed]
		return fmt.Errorf("%.40q is in %s here, but was in %s, and units are not converted; --text-column keeps them",
			d.name, d.unit.symbol, p.units[keyOf(d)].symbol)
	}
	for _, d := range dropped {
		p.units[keyOf(d)] = d.unit
		p.noteAbout(d.name, "the unit %s is dropped from %.40q; --text-column keeps it", d.unit.symbol, d.name)
	}
	return nil
}
