package sensor

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/necorpia/necorpia/internal/test/need"
)

const iioFolder = "bus/iio/devices/iio:device0"

// iioDevice makes a machine with one device, from "attribute=content" words.
func iioDevice(t *testing.T, name, attributes string) Machine {
	files := map[string]string{iioFolder + "/name": name}
	for word := range strings.FieldsSeq(attributes) {
		file, content, _ := strings.Cut(word, "=")
		files[iioFolder+"/in_"+file] = content
	}
	return machineWith(t, files)
}

func TestEachDriverGivesEverydayUnits(t *testing.T) {
	for _, test := range []struct{ driver, attributes, want string }{
		{"bme680", "humidityrelative_input=52.250000000 pressure_input=100.815000000 temp_input=19870 resistance_input=98000",
			"{humidity 52.25} {pressure 1008.15} {resistance 98000} {temperature 19.87}"},
		{"bme680", "pressure_input=1008.150000000", "{pressure 1008.15}"},
		{"bme680", "pressure_input=300.5 humidityrelative_input=0.8", "{humidity 0.8} {pressure 300.5}"},
		{"bme680", "pressure_input=70 humidityrelative_input=100.000", "{humidity 100} {pressure 700}"},
		{"bme680", "humidityrelative_input=52250", "{humidity 52.25}"},
		{"bme280", "humidityrelative_input=80 pressure_input=70 temp_input=-40000", "{humidity 0.08} {pressure 700} {temperature -40}"},
		{"hts221", "temp_raw=100 temp_offset=1050.0 temp_scale=0.0187 humidityrelative_raw=-3000 humidityrelative_offset=-9000.0 humidityrelative_scale=-0.00375",
			"{humidity 45} {temperature 21.505}"},
		{"hdc3020", "temp_raw=25000 temp_offset=-16852 temp_scale=0.002670288", "{temperature 21.75751}"},
		{"hdc3020", "temp_raw=25000 temp_offset=-16852 temp_scale=2.670288085", "{temperature 21.75751}"},
		{"sgp30", "concentration_co2_input=0.000400 concentration_voc_input=0.000000125 concentration_h2_raw=13000",
			"{co2 400} {h2_raw 13000} {voc 0.125}"},
		{"ccs811", "concentration_co2_raw=400 concentration_co2_scale=0.000100", "{co2 400}"},
		{"sps30", "massconcentration_pm2p5_input=12.5 massconcentration_scale=0.01", "{pm2p5 12.5}"},
		{"bno055", "magn_x_raw=768 magn_scale=0.006250000", "{magn_x 48}"},
		{"bno055", "magn_x_raw=768 magn_scale=0.000625000", "{magn_x 48}"},
		{"sdp500", "pressure_input=-0.05", "{pressure -0.5}"},
		{"htu21", "humidityrelative_input=103200", "{humidity 103.2}"},
	} {
		m := iioDevice(t, test.driver, test.attributes)
		if got := readOnce(m, m.Discover()[0]); got != test.driver+"["+test.want+"]" {
			t.Errorf("%s gives %s", test.attributes, got)
		}
	}
}

func TestADeviceThatIsNamedAfterItsAddressIsKnownByItsDriver(t *testing.T) {
	const hardware = "devices/i2c-1/1-0068"
	for _, test := range []struct{ driver, raw, scale, want string }{
		{"mcp3422", "1500", "0.001000000", "1.5"},
		{"mcp3422", "96000", "0.000015625", "1.5"},
		{"mcp3422", "1500", "1.000000000", "1.5"},
		{"other", "1500", "0.001000000", "0.0015"},
	} {
		m := machineWith(t, map[string]string{
			hardware + "/iio:device0/name":              "1-0068",
			hardware + "/iio:device0/in_voltage0_raw":   test.raw,
			hardware + "/iio:device0/in_voltage0_scale": test.scale,
		})
		entry := filepath.Join(m.Sys, iioFolder)
		need.NoError(t, os.MkdirAll(filepath.Dir(entry), 0o700))
		need.NoError(t, os.Symlink("../../../"+hardware+"/iio:device0", entry))
		need.NoError(t, os.Symlink("../../../bus/i2c/drivers/"+test.driver, filepath.Join(m.Sys, hardware, "driver")))
		if got := readOnce(m, m.Discover()[0]); got != "1-0068[{voltage "+test.want+"}]" {
			t.Errorf("%+v gives %s", test, got)
		}
	}
}

func TestAnImpossibleValueIsDroppedWithItsCause(t *testing.T) {
	for attribute, want := range map[string]string{
		"temp_input=-612345678":         "temperature of -612345.678 °C",
		"temp_input=-273200":            "temperature of -273.2 °C",
		"temp_input=3891234567":         "temperature of 3891234.567 °C",
		"humidityrelative_input=255000": "humidity of 255%",
		"pressure_input=0":              "pressure of 0 hPa",
		"pressure_input=1008":           "pressure of 10080 hPa",
		"concentration_co2_input=-1":    "co2 of -10000 ppm",
		"illuminance_input=-3":          "illuminance of -3",
	} {
		m := iioDevice(t, "bme280", attribute+" voltage_input=3300")
		if got := readOnce(m, m.Discover()[0]); !strings.HasPrefix(got, "bme280[{voltage 3.3}]error: "+want+" is impossible") {
			t.Errorf("%s gives %s", attribute, got)
		}
	}
	m := machineWith(t, map[string]string{
		"class/hwmon/hwmon0/name":          "nct6793",
		"class/hwmon/hwmon0/temp1_input":   "38000",
		"class/hwmon/hwmon0/temp15_input":  "3891234567",
		"class/thermal/thermal_zone0/type": "cpu-thermal",
		"class/thermal/thermal_zone0/temp": "-612345678",
	})
	for i, want := range []string{"nct6793[{temperature1 38}]error: temperature15 of", "error: temperature of"} {
		if got := readOnce(m, m.Discover()[i]); !strings.HasPrefix(got, want) {
			t.Error(got)
		}
	}
}

func TestOneWireTakesTheSignAndTheFaultFromTheScratchpad(t *testing.T) {
	for _, test := range []struct{ family, scratchpad, reported, want string }{
		{"28", "b0 ff 4b 46 7f ff 0c 10 a0", "4091000", "{temperature -5}"},
		{"28", "ff ff 4b 46 7f ff 01 10 a0", "4095937", "{temperature -0.062}"},
		{"3b", "80 3e 90 01 f0 ff ff ff a0", "1000000", "{temperature 1000}"},
		{"3b", "fd 7f 91 01 f0 ff ff ff a0", "2047750", "open or shorted"},
	} {
		answer := fmt.Sprintf("%s : crc=a0 YES\n%[1]s t=%s", test.scratchpad, test.reported)
		m := machineWith(t, map[string]string{"bus/w1/devices/" + test.family + "-01/w1_slave": answer})
		if got := readOnce(m, m.Discover()[0]); !strings.Contains(got, test.want) {
			t.Errorf("%s gives %s", test.scratchpad, got)
		}
	}
}

func TestAConverterWithNoReferenceGivesRawValues(t *testing.T) {
	m := iioDevice(t, "mcp3008", "voltage0_raw=512 voltage1_raw=7")
	// Reading a namespace's file gives EINVAL, as that driver's scale does.
	need.NoError(t, os.Symlink("/proc/self/ns/net", filepath.Join(m.Sys, iioFolder, "in_voltage_scale")))
	if got := readOnce(m, m.Discover()[0]); got != "mcp3008[{voltage0_raw 512} {voltage1_raw 7}]" {
		t.Error(got)
	}
}

func TestEAGAINIsAnErrorAndTheNextReadWorks(t *testing.T) {
	var pipe [2]int
	need.NoError(t, syscall.Pipe2(pipe[:], syscall.O_NONBLOCK|syscall.O_CLOEXEC))
	defer func() { _ = syscall.Close(pipe[0]) }()
	if _, err := readDescriptor(pipe[0]); !errors.Is(err, syscall.EAGAIN) {
		t.Fatal(err)
	}
	_, err := syscall.Write(pipe[1], []byte("21"))
	need.NoError(t, errors.Join(err, syscall.Close(pipe[1])))
	if data, err := readDescriptor(pipe[0]); string(data) != "21" || err != nil {
		t.Errorf("%q, %v", data, err)
	}
}

// slowAttribute makes an attribute that answers only when the result is called.
func slowAttribute(t *testing.T, path string) (answer func()) {
	need.NoError(t, syscall.Mkfifo(path, 0o600))
	return func() {
		if err := os.WriteFile(path, []byte("1000"), 0); err != nil {
			t.Error(err)
		}
	}
}

func TestTheTimeoutHoldsForEachValueOfADevice(t *testing.T) {
	t.Parallel()
	const (
		channels = 12
		timeout  = 2 * time.Second
		delay    = timeout / 10 // all the channels together take longer than the time-out
	)
	m := iioDevice(t, "scd41", "")
	var answers []func()
	for i := range channels {
		answers = append(answers, slowAttribute(t, filepath.Join(m.Sys, iioFolder, fmt.Sprintf("in_voltage%d_input", i))))
	}
	go func() {
		for _, answer := range answers {
			time.Sleep(delay)
			answer()
		}
	}()
	readings, err := (&Reader{Machine: m}).Read(t.Context(), m.Discover()[0], timeout, 0)
	if err != nil || len(readings[0].Values) != channels {
		t.Errorf("%v, %v", readings, err)
	}
}

func TestAStuckSensorHoldsUpNoOtherInAProbe(t *testing.T) {
	m := machineWith(t, map[string]string{
		"class/thermal/thermal_zone0/type": "stuck",
		"class/thermal/thermal_zone1/type": "prompt",
		"class/thermal/thermal_zone1/temp": "2000",
	})
	release := slowAttribute(t, filepath.Join(m.Sys, "class/thermal/thermal_zone0/temp"))
	var got string
	for sample := range m.Probe(t.Context(), m.Discover(), time.Millisecond) {
		got += fmt.Sprintln(sample.Spec.Name, len(sample.Readings), sample.Err)
		if sample.Spec.Name == "prompt" {
			release()
		}
	}
	if got != "prompt 1 <nil>\nstuck 1 <nil>\n" {
		t.Error(got)
	}
}

func TestOnlyACommandThatCannotWriteInItsFolderIsLentAnother(t *testing.T) {
	t.Setenv(lgpioFolder, "")
	writable := &exec.Cmd{Dir: t.TempDir()}
	lendScratchFolder(writable)()
	if writable.Env != nil {
		t.Error(writable.Env)
	}
	// Even root cannot write in a process's folder.
	spec := Spec{Kind: Command, Folder: "/proc/1", Command: []string{"sh", "-c", `mkfifo "$LG_WD/.lgd-nfy0" && echo "folder=$LG_WD"`}}
	readings, err := new(Reader).Read(t.Context(), spec, time.Minute, 0)
	need.NoError(t, err)
	if _, err := os.Stat(readings[0].Values[0].Value.(string)); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("the folder stays: %v", err)
	}
}
