package sensor

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"
)

func machineWith(t *testing.T, files map[string]string) Machine {
	t.Helper()
	root := t.TempDir()
	for name, content := range files {
		path := filepath.Join(root, name)
		if os.MkdirAll(filepath.Dir(path), 0o700) != nil || os.WriteFile(path, []byte(content+"\n"), 0o600) != nil {
			t.Fatal("cannot write", path)
		}
	}
	return Machine{Sys: root}
}

func readOnce(m Machine, spec Spec) string {
	readings, err := (&Reader{Machine: m}).Read(context.Background(), spec, time.Minute, 0)
	var text string
	for _, r := range readings {
		text += fmt.Sprint(r.Sensor, r.Values)
	}
	if err != nil {
		text += "error: " + err.Error()
	}
	return text
}

func TestValuesComeInEverydayUnits(t *testing.T) {
	const iio, hwmon = "bus/iio/devices/iio:device", "class/hwmon/hwmon3/"
	m := machineWith(t, map[string]string{
		iio + "0/name": "bme280", iio + "0/in_temp_input": "21530", iio + "0/in_pressure_input": "101.325000000", iio + "0/in_humidityrelative_input": "45123",
		iio + "1/name": "adc", iio + "1/in_voltage0_raw": "1000", iio + "1/in_voltage1_raw": "10", iio + "1/in_voltage_scale": "0.5", iio + "1/in_voltage1_scale": "2",
		iio + "1/in_temp_raw": "1900", iio + "1/in_temp_offset": "-2000", iio + "1/in_temp_scale": "-110.5",
		hwmon + "name": "ina", hwmon + "in1_input": "12040", hwmon + "curr1_input": "-250", hwmon + "power1_input": "3010000", hwmon + "temp1_input": "55000", hwmon + "temp1_label": "Core 0",
		"class/thermal/thermal_zone0/type": "cpu-thermal", "class/thermal/thermal_zone0/temp": "44790",
	})
	var got []string
	for _, spec := range m.Discover() {
		got = append(got, readOnce(m, spec))
	}
	const want = `bme280[{humidity 45.123} {pressure 1013.25} {temperature 21.53}]
adc[{temperature 11.05} {voltage0 0.5} {voltage1 0.02}]
ina[{current -0.25} {voltage 12.04} {power 3.01} {temperature_core_0 55}]
cpu-thermal[{temperature 44.79}]`
	if strings.Join(got, "\n") != want {
		t.Error(strings.Join(got, "\n"))
	}

	// The number of a device changes between boots.
	spec := m.Discover()[2]
	if err := os.Rename(filepath.Join(m.Sys, hwmon), filepath.Join(m.Sys, "class/hwmon/hwmon7")); err != nil || readOnce(m, spec) != got[2] {
		t.Errorf("after renumbering: %s, %v", readOnce(m, spec), err)
	}
}

func TestOneWireDropsFalseReadingsAndKeepsATrue85(t *testing.T) {
	for report, want := range map[[3]string]string{
		{"50 05 4b 46 7f ff 10 10 aa", "YES", "85000"}:  "{temperature 85}",
		{"50 05 4b 46 7f ff 0c 10 1c", "YES", "85000"}:  "power-on value",
		{"5e ff 4b 46 7f ff 02 10 b6", "YES", "-10125"}: "{temperature -10.125}",
		{"5e ff 4b 46 7f ff 02 10 b6", "NO", "-10125"}:  "CRC",
		{"00 00 00 00 00 00 00 00 00", "YES", "0"}:      "only zeros",
	} {
		m := machineWith(t, map[string]string{"bus/w1/devices/28-0000075a/w1_slave": fmt.Sprintf("%s : crc=00 %s\n%[1]s t=%[3]s\n\x00\x00", report[0], report[1], report[2])})
		if got := readOnce(m, m.Discover()[0]); !strings.Contains(got, want) {
			t.Errorf("%v gives %s", report, got)
		}
	}
}

func TestHostAndCommands(t *testing.T) {
	proc := machineWith(t, map[string]string{"loadavg": "0.50 0.25 0.10 1/99 7", "meminfo": "MemTotal: 1024000 kB\nMemAvailable: 256000 kB"}).Sys
	if got := readOnce(Machine{Proc: proc}, Spec{Kind: Host}); got != "[{load1 0.5} {load5 0.25} {load15 0.1} {memory_used 75} {memory_available 250}]" {
		t.Error(got)
	}
	for want, command := range map[string][]string{
		"c[{a 1} {b $HOME}]":   {"printf", `a=1\nb=$HOME\n`},
		"c[{a 1}]own[{a 2}]":   {"printf", `{"a":1}\n{"sensor":"own","a":2}\n`},
		`status 3: "no probe"`: {"sh", "-c", "echo no probe >&2; exit 3"},
		"the limit":            {"yes"},
	} {
		if got := readOnce(Local, Spec{Name: "c", Kind: Command, Command: command}); !strings.HasSuffix(got, want) {
			t.Errorf("%q gives %s", command, got)
		}
	}
}

func TestADriverThatHangsTimesOutAndRecovers(t *testing.T) {
	m := machineWith(t, map[string]string{"class/thermal/thermal_zone0/type": "dht"})
	attribute := filepath.Join(m.Sys, "class/thermal/thermal_zone0/temp")
	if err := syscall.Mkfifo(attribute, 0o600); err != nil {
		t.Fatal(err)
	}
	reader, spec := Reader{Machine: m}, m.Discover()[0]
	if _, err := reader.Read(t.Context(), spec, 20*time.Millisecond, 2); err == nil || !strings.Contains(err.Error(), "no answer") {
		t.Fatal(err)
	}
	if errors.Join(os.WriteFile(attribute, []byte("1000"), 0), os.Remove(attribute), os.WriteFile(attribute, []byte("2000"), 0o600)) != nil {
		t.Fatal("cannot release the driver")
	}
	if readings, err := reader.Read(t.Context(), spec, time.Minute, 0); err != nil || readings[0].Values[0].Value != 2.0 {
		t.Errorf("%v, %v", readings, err)
	}
}

// A program may hand out what it has gathered only once, as a rain gauge's does.
func TestARetryReplacesNoReadingOfACommand(t *testing.T) {
	const script = `if [ -e drained ]; then echo rain=0; else touch drained; echo rain=7; echo oops; fi`
	spec := Spec{Kind: Command, Command: []string{"/bin/sh", "-c", script}, Folder: t.TempDir()}
	readings, err := new(Reader).Read(t.Context(), spec, time.Minute, 1)
	if len(readings) != 1 || readings[0].Values[0].Value != 7.0 || !strings.Contains(fmt.Sprint(err), "line 2") {
		t.Errorf("got %v, %v", readings, err)
	}
}

func TestABadLineIsReportedEvenIfTheWantedFieldsCame(t *testing.T) {
	spec := Spec{Kind: Command, Fields: []string{"a"}, Command: []string{"printf", `{"a":1}\n{"a":2 3}\n`}}
	if got := readOnce(Local, spec); !strings.HasPrefix(got, "[{a 1}]error: ") || !strings.Contains(got, "line 2") {
		t.Error(got)
	}
}
