package sensor

import (
	"errors"
	"fmt"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"

	"github.com/necorpia/necorpia/sensing"
)

// thermometers are the families that the kernel's w1_therm drives.
var thermometers = map[string]string{"10": "ds18s20", "22": "ds1822", "28": "ds18b20", "3b": "ds1825", "42": "ds28ea00"}

// oneWireReport captures the nine scratchpad bytes, the CRC's verdict and m°C.
var oneWireReport = regexp.MustCompile(`^((?:[0-9a-f]{2} ){9}): crc=[0-9a-f]{2} (YES|NO)\s+.*t=(-?\d+)`)

const (
	resetTemperature = 85000
	resetByte6       = "0c" // after a real conversion to 85 °C it is 0x10
	starvedPrefix    = "ff 07"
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

func readOneWire(folder string) ([]sensing.Field, error) {
	report, err := readText(folder, "w1_slave")
	if err != nil {
		return nil, err
	}
	match := oneWireReport.FindStringSubmatch(report)
	if match == nil {
		return nil, fmt.Errorf("the probe answered %.40q: check its wiring", report)
	}
	scratchpad := strings.Fields(match[1])
	temperature, err := strconv.Atoi(match[3])
	switch {
	case err != nil || match[2] != "YES":
		return nil, errors.New("its answer failed the CRC: check the wiring and the pull-up resistor")
	case strings.Trim(match[1], "0 ") == "": // zeros have a CRC of zero
		return nil, errors.New("it answered only zeros: check the data line and the pull-up resistor")
	case temperature == resetTemperature && scratchpad[6] == resetByte6:
		return nil, errors.New("it gave its power-on value of 85 °C, not a measurement: check its supply")
	case strings.HasPrefix(match[1], starvedPrefix):
		return nil, errors.New("it gave 127.94 °C, the sign of too little power: check its supply")
	}
	return []sensing.Field{{Name: millidegrees.name, Value: millidegrees.convert(float64(temperature))}}, nil
}
