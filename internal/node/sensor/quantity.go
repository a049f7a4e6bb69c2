package sensor

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/necorpia/necorpia/sensing"
)

// significantDigits exceeds what sensors resolve; more would only cost airtime.
const significantDigits = 7

// A quantity is a kernel channel type in everyday terms.
type quantity struct {
	name     string
	exponent int     // the power of ten from the kernel's unit to ours
	possible *limits // nil if any value may be true
}

// limits hold every value that a working sensor can give, in our unit. They are set by
// physics and not by the weather, so that a value that is merely unusual is kept.
type limits struct {
	lowest, highest float64
	unit            string
}

var (
	// Firmware gives 0 K for "no value", as -273.2 to -273 °C. No thermocouple survives 2,500 °C.
	possibleTemperature = &limits{lowest: -272.9, highest: 2500, unit: " °C"}
	// Several drivers do not clamp, so a sensor's error shows beyond 0 and 100% in dry air and in fog.
	possibleHumidity = &limits{lowest: -5, highest: 110, unit: "%"}
	// The air's pressure is 10 hPa at a balloon's ceiling, and under 2,000 hPa in the deepest mine.
	possibleAirPressure   = &limits{lowest: 1, highest: 2000, unit: " hPa"}
	possibleConcentration = &limits{lowest: 0, highest: 1e6, unit: " ppm"}
	notNegative           = &limits{lowest: 0, highest: math.Inf(1)}
)

var (
	millidegrees = quantity{name: "temperature", exponent: -3, possible: possibleTemperature}
	millipercent = quantity{name: "humidity", exponent: -3, possible: possibleHumidity}
)

// field converts what the kernel reported, and refuses a value that cannot be true.
func (q quantity) field(name string, reported float64) ([]sensing.Field, error) {
	value := q.convert(reported)
	if q.possible != nil && (value < q.possible.lowest || value > q.possible.highest) {
		return nil, fmt.Errorf("%s of %s%s is impossible, and was dropped: check the sensor, or leave it out with fields",
			name, strconv.FormatFloat(value, 'f', -1, 64), q.possible.unit)
	}
	return []sensing.Field{{Name: name, Value: value}}, nil
}

// convert keeps whole numbers exact, and rounds others.
func (q quantity) convert(value float64) float64 {
	precision := -1
	if value != math.Trunc(value) && math.Abs(value) < math.Pow10(significantDigits) {
		precision = significantDigits - 1
	}
	mantissa, power, _ := strings.Cut(strconv.FormatFloat(value, 'e', precision, 64), "e")
	exponent, _ := strconv.Atoi(power)
	converted, _ := strconv.ParseFloat(mantissa+"e"+strconv.Itoa(exponent+q.exponent), 64)
	if converted == 0 {
		return 0 // not -0, which a negative scale gives
	}
	return converted
}
