package sensing

import (
	"encoding/binary"
	"strings"
)

// A name starts with one byte, in one of four ranges.
const (
	// A byte below firstPacked is an index in commonNames. One from firstPacked up
	// announces 1 to 64 packed triples.
	firstPacked = 128
	// A byte from firstShort up announces 1 to 63 bytes of UTF-8.
	firstShort = 192
	// longName is followed by a length byte and that many bytes of UTF-8.
	longName = 255

	maxPackedName = 3 * (firstShort - firstPacked)
	maxShortName  = longName - firstShort
)

// Three characters of packedAlphabet fit in two bytes. The digit after the last
// character pads the final triple.
const (
	packedAlphabet = "abcdefghijklmnopqrstuvwxyz0123456789_-."
	packedBase     = len(packedAlphabet) + 1
)

// commonNames is part of the payload format: any change needs a new version.
var commonNames = strings.Fields(`
	temperature humidity pressure light voltage current power energy
	battery illuminance co2 co no2 o3 voc tvoc
	pm1 pm25 pm10 aqi gas_resistance noise uv radiation
	wind_speed wind_direction wind_gust rain dew_point soil_moisture soil_temperature moisture
	level water_level flow ph conductivity distance altitude speed
	heading weight frequency resistance rssi snr count value
	state status door motion occupancy leak alarm note
	temp hum lux load1 load5 load15 memory_used memory_available
	uptime fan accel_x accel_y accel_z anglvel_x anglvel_y anglvel_z
	magn_x magn_y magn_z proximity pm2_5 nox so2 tilt
	voltage0 voltage1 voltage2 voltage3 location unit epoch concentration
	host cpu mem disk system cpu_thermal cpu-thermal rpi_volt
	bme280 bme680 bmp280 bmp180 dht11 dht22 ds18b20 sht3x
	sht4x sht21 htu21 aht10 scd30 scd4x sds011 bh1750
	ina219 ads1015 lm75 weather air soil water gps
	temperature1 temperature2 temperature3 temperature4 fan1 fan2 current1 power1`)

var commonNameCodes = func() map[string]byte {
	codes := make(map[string]byte, len(commonNames))
	for code, name := range commonNames {
		codes[name] = byte(code)
	}
	return codes
}()

// appendName appends a name of 1 to MaxName bytes in the first form that fits.
func appendName(dst []byte, name string) []byte {
	if code, common := commonNameCodes[name]; common {
		return append(dst, code)
	}
	switch {
	case len(name) > 1 && len(name) <= maxPackedName && strings.Trim(name, packedAlphabet) == "":
		return appendPacked(dst, name)
	case len(name) <= maxShortName:
		return append(append(dst, byte(firstShort+len(name)-1)), name...)
	}
	return append(append(dst, longName, byte(len(name))), name...)
}

func appendPacked(dst []byte, name string) []byte {
	dst = append(dst, byte(firstPacked+(len(name)-1)/3))
	for start := 0; start < len(name); start += 3 {
		triple := 0
		for i := start; i < start+3; i++ {
			digit := len(packedAlphabet)
			if i < len(name) {
				digit = strings.IndexByte(packedAlphabet, name[i])
			}
			triple = triple*packedBase + digit
		}
		dst = binary.BigEndian.AppendUint16(dst, uint16(triple))
	}
	return dst
}

func (c *cursor) name() string {
	switch head := int(c.take(1)[0]); {
	case head < firstPacked:
		return commonNames[head]
	case head < firstShort:
		return unpack(c.take(2 * (head - firstPacked + 1)))
	case head < longName:
		return string(c.take(head - firstShort + 1))
	}
	return string(c.take(int(c.take(1)[0])))
}

func unpack(packed []byte) string {
	name := make([]byte, 0, maxPackedName)
	for ; len(packed) > 0; packed = packed[2:] {
		triple := int(binary.BigEndian.Uint16(packed))
		digits := [...]int{triple / packedBase / packedBase, triple / packedBase % packedBase, triple % packedBase}
		for _, digit := range digits {
			if digit < len(packedAlphabet) {
				name = append(name, packedAlphabet[digit])
			}
		}
	}
	return string(name)
}
