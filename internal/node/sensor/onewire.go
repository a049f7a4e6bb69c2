package sensor

import (
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/necorpia/necorpia/internal/text/lazyregexp"
	"github.com/necorpia/necorpia/sensing"
)

// thermometers are the families that the kernel's w1_therm drives.
var thermometers = map[string]string{"10": "ds18s20", "22": "ds1822", "28": "ds18b20", "3b": "ds1825", "42": "ds28ea00"}

// oneWireReport captures the nine scratchpad bytes, the CRC's verdict and m°C.
var oneWireReport = lazyregexp.New(`^((?:[0-9a-f]{2} ){9}): crc=[0-9a-f]{2} (YES|NO)\s+.*t=(-?\d+)`)

const (
	// The scratchpad begins with the temperature, in sixteenths of a degree.
	stepsPerDegree = 16
	// A kernel that takes those 16 bits as unsigned reports a frost as this many m°C or more
	// (raspberrypi/linux#4124).
	leastWrapped = 2048000

	resetTemperature = 85000
	resetByte6       = 0x0c   // after a real conversion to 85 °C it is 0x10
	starvedSteps     = 0x07ff // 127.94 °C

	// The MAX31850 thermocouple converter shares the DS1825's family. It sets the top bit
	// of its configuration byte, and has a fault bit that the kernel masks.
	thermocoupleFamily = "3b-"
	configurationByte  = 4
	thermocoupleBit    = 0x80
	faultBit           = 1
)

func listOneWire(sys string) []device {
	var devices []device
	bus := filepath.Join(sys, "bus/w1/devices")
	for _, entry := range entries(bus) {
		family, serial, _ := strings.Cut(entry, "-")
		if chip := thermometers[family]; chip != "" {
			devices = append(devices, device{
				folder: filepath.Join(bus, entry),
				name:   entry,
				label:  chip + "-" + strings.TrimLeft(serial, "0"),
			})
		}
	}
	return devices
}

func oneWireChannels(d device) []channel {
	read := func(name string) ([]sensing.Field, error) {
		temperature, err := readOneWire(d)
		if err != nil {
			return nil, err
		}
		return millidegrees.field(name, float64(temperature))
	}
	return []channel{{quantity: millidegrees, read: read}}
}

// readOneWire returns the temperature in m°C.
func readOneWire(d device) (int, error) {
	answer, err := readText(d.folder, "w1_slave")
	if err != nil {
		return 0, err
	}
	match := oneWireReport.FindStringSubmatch(answer)
	if match == nil {
		return 0, fmt.Errorf("the probe answered %.40q: check its wiring", answer)
	}
	scratchpad, _ := hex.DecodeString(strings.ReplaceAll(match[1], " ", "")) // the pattern admits only hex
	steps := int16(binary.LittleEndian.Uint16(scratchpad))
	thermocouple := strings.HasPrefix(d.name, thermocoupleFamily) && scratchpad[configurationByte]&thermocoupleBit != 0
	temperature, err := strconv.Atoi(match[3])
	switch {
	case err != nil || match[2] != "YES":
		return 0, errors.New("its answer failed the CRC: check the wiring and the pull-up resistor")
	case strings.Trim(match[1], "0 ") == "": // zeros have a CRC of zero
		return 0, errors.New("it answered only zeros: check the data line and the pull-up resistor")
	case thermocouple && steps&faultBit != 0:
		return 0, errors.New("it reports an open or shorted thermocouple: check the probe")
	case temperature == resetTemperature && scratchpad[6] == resetByte6:
		return 0, errors.New("it gave its power-on value of 85 °C, not a measurement: check its supply")
	case steps == starvedSteps:
		return 0, errors.New("it gave 127.94 °C, the sign of too little power: check its supply")
	case temperature >= leastWrapped && steps < 0:
		return int(steps) * 1000 / stepsPerDegree, nil
	}
	return temperature, nil
}
