package assistant

import (
	"math"
	"regexp"
	"slices"
	"strings"
)

// A quantity is something that Home Assistant has a device class for.
type quantity struct {
	class string
	// usual is the unit of a value that bears the quantity's bare name, as this
	// project's sensors give it. It is "" where no unit is usual.
	usual string
	// fits, unless nil, tells whether a value can be in the usual unit.
	fits func(value float64) bool
	// units are those that Home Assistant takes for the class.
	units []string
}

// quantities is keyed by the word that starts a value's name.
var quantities = map[string]quantity{
	"temperature": {class: "temperature", usual: "°C", units: []string{"°C", "°F", "K"}},
	"dew_point":   {class: "temperature", usual: "°C", units: []string{"°C", "°F", "K"}},
	"humidity":    {class: "humidity", usual: "%", units: []string{"%"}},
	"pressure": {
		class: "pressure",
		usual: "hPa",
		fits:  isAirPressure,
		units: []string{"hPa", "Pa", "kPa", "bar", "mbar", "psi", "mmHg", "inHg"},
	},
	"voltage":     {class: "voltage", usual: "V", units: []string{"V", "mV"}},
	"current":     {class: "current", usual: "A", units: []string{"A", "mA"}},
	"power":       {class: "power", usual: "W", units: []string{"W", "kW"}},
	"illuminance": {class: "illuminance", usual: "lx", units: []string{"lx"}},
	"co2":         {class: "carbon_dioxide", usual: "ppm", units: []string{"ppm"}},
	"battery":     {class: "battery", usual: "%", fits: isWholePercentage, units: []string{"%"}},
	"wind_speed":  {class: "wind_speed", units: []string{"m/s", "km/h", "mph", "kn"}},
}

// suffixUnits are the units that the last word of a name can state. Milliwatts and
// megawatts are spelled alike in lower case, and so are left out.
var suffixUnits = map[string]string{
	"c": "°C", "celsius": "°C", "degc": "°C", "f": "°F", "fahrenheit": "°F", "degf": "°F", "k": "K", "kelvin": "K",
	"pct": "%", "percent": "%", "ppm": "ppm", "lx": "lx", "lux": "lx",
	"pa": "Pa", "hpa": "hPa", "kpa": "kPa", "bar": "bar", "mbar": "mbar", "psi": "psi", "mmhg": "mmHg", "inhg": "inHg",
	"v": "V", "mv": "mV", "a": "A", "ma": "mA", "w": "W", "kw": "kW",
	"mps": "m/s", "kph": "km/h", "kmh": "km/h", "mph": "mph",
}

var (
	// nameParts are the quantity's word, a channel's number, and the rest.
	nameParts = regexp.MustCompile(`^(co2|dew_point|wind_speed|[a-z]+)\d*(?:_(.+))?$`)
	// channelLabel matches what kernel drivers call their channels. Such a label says
	// where a quantity is measured, while another word may change what is measured,
	// as in power_factor.
	channelLabel = regexp.MustCompile(`^(ambient|object|core|package_id|composite|sensor|tctl|tdie|tccd|edge|junction|` +
		`cpu|gpu|soc|mem|vcore|vbat|vdd[a-z]*|vin|vout|voltage|supply|ppt)?_?\d*$`)
)

// isAirPressure holds on any mountain and in any mine, in hPa.
func isAirPressure(value float64) bool { return value >= 250 && value <= 1500 }

// isWholePercentage tells a charge from a voltage, which goes by the same name.
func isWholePercentage(value float64) bool {
	return value >= 0 && value <= 100 && value == math.Trunc(value)
}

// A unit is what an entity's numbers are announced with. Either part may be "".
type unit struct{ symbol, class string }

// quantityOf returns the quantity that a name starts with, or the zero one, and what follows.
func quantityOf(name string) (q quantity, rest string) {
	parts := nameParts.FindStringSubmatch(strings.ToLower(name))
	if parts == nil {
		return quantity{}, ""
	}
	return quantities[parts[1]], parts[2]
}

// in returns a unit with the quantity's class, if Home Assistant takes the two together.
func (q quantity) in(symbol string) unit {
	if slices.Contains(q.units, symbol) {
		return unit{symbol: symbol, class: q.class}
	}
	return unit{symbol: symbol}
}

// knownUnit returns the unit that a value's name states or implies, or none.
func knownUnit(name string, value float64) unit {
	q, rest := quantityOf(name)
	stated := suffixUnits[rest[strings.LastIndexByte(rest, '_')+1:]]
	switch {
	case slices.Contains(q.units, stated):
		return q.in(stated)
	case channelLabel.MatchString(rest) && (q.fits == nil || q.fits(value)):
		return q.in(q.usual)
	}
	return unit{}
}

// unitOf prefers what the operator has set, for one sensor's value or for all of that name.
func unitOf(configured map[string]string, sensor, name string, value float64) unit {
	for _, key := range []string{sensor + "/" + name, name} {
		if symbol, isSet := configured[key]; isSet {
			q, _ := quantityOf(name)
			return q.in(symbol)
		}
	}
	return knownUnit(name, value)
}
