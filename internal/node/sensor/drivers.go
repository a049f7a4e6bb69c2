package sensor

import (
	"math"

	"github.com/necorpia/necorpia/internal/text/lazyregexp"
)

// A departure is a unit that a driver uses in place of the one in the kernel's ABI document.
type departure struct {
	exponent int // the power of ten from the driver's unit to ours
	// applies tells whether the running version of the driver departs. It judges by what the
	// driver reports, since fixes are carried back to kernels of every number.
	applies func(report) bool
}

// A report is what a driver gave for one channel.
type report struct {
	value float64 // with any offset and scale applied
	scale float64 // zero for a processed value
}

// departures holds every known departure, by the name of the device or else of its driver,
// and then by the channel's type. Sources are under drivers/iio in Linux. The drivers that
// were read and found to follow the ABI are listed in docs/sensors.md.
var departures = map[string]map[string]departure{
	"bme680": {
		// bme680_read_humid in chemical/bme680_core.c gives %, not m%.
		"humidityrelative": {exponent: 0, applies: func(r report) bool { return r.value <= 100 }},
		// bme680_read_press used to give hPa, not kPa. The chip measures from 300 to 1,100 hPa.
		"pressure": {exponent: 0, applies: func(r report) bool { return r.value > 200 }},
	},
	// hts221_get_sensor_scale in humidity/hts221_core.c scales to °C and %.
	"hts221": {"temp": wholeUnits, "humidityrelative": wholeUnits},
	// hdc3020_read_raw in humidity/hdc3020.c used to scale to °C and %.
	"hdc3020": {"temp": wholeUnits, "humidityrelative": wholeUnits},
	// sgp_read_raw in chemical/sgp30.c gives a fraction of one, not %.
	"sgp30": {"concentration": fractionOfOne},
	"sgpc3": {"concentration": fractionOfOne},
	// mcp3422_scales in adc/mcp3422.c is in V, not mV. Its coarsest step is 0.001 V, and its finest
	// 0.00195 mV. The driver serves the MCP3421 to MCP3428, and names each after its bus address.
	"mcp3422": {"voltage": {exponent: 0, applies: func(r report) bool { return r.scale < 0.0015 }}},
	// bno055_read_simple_chan in imu/bno055/bno055.c takes a step for 1/160 gauss. It is 1/1,600.
	"bno055": {"magn": {exponent: 1, applies: func(r report) bool { return r.scale > 0.001 }}},
}

// finestMilliScale is less than any scale of a 16-bit sensor to m°C or m%, and more than
// any to °C or %: the former are 1.5 and up, and the latter a thousandth of that.
const finestMilliScale = 0.2

var (
	wholeUnits = departure{
		exponent: 0,
		applies:  func(r report) bool { return r.scale != 0 && math.Abs(r.scale) < finestMilliScale },
	}
	fractionOfOne = departure{exponent: 6, applies: func(report) bool { return true }}
)

// barometer matches the devices that measure the air's absolute pressure. Others may measure
// a difference, or a depth of water.
var barometer = lazyregexp.New(`^(bm[ep]\d|lps\d|ms56|ms8607|mpl\d|dps310)`)

// departureOf returns the zero departure for a channel that follows the ABI.
func departureOf(d device, channelType string) departure {
	if byType, known := departures[d.name]; known {
		return byType[channelType]
	}
	return departures[d.driver][channelType]
}

// correct returns the quantity in the unit that the report is in.
func (d departure) correct(q quantity, r report) quantity {
	if d.applies != nil && d.applies(r) {
		q.exponent = d.exponent
	}
	return q
}
