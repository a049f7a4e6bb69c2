package sampler

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/rs/zerolog"

	"github.com/necorpia/necorpia/internal/node/nodeconfig"
	"github.com/necorpia/necorpia/internal/node/sensor"
	"github.com/necorpia/necorpia/internal/test/need"
	"github.com/necorpia/necorpia/sensing"
	"github.com/necorpia/necorpia/wire"
)

// thermometer is read once a minute. Only the device "cpu" exists.
func thermometer(name, device string) nodeconfig.Sensor {
	return nodeconfig.Sensor{
		Spec:   sensor.Spec{Name: name, Kind: sensor.Thermal, Device: device},
		Period: time.Minute, MinPeriod: 10 * time.Second, MaxPeriod: time.Hour, Timeout: time.Second,
	}
}

func start(t *testing.T, submitErr error, sensors ...nodeconfig.Sensor) *Sampler {
	sys := t.TempDir()
	zone := filepath.Join(sys, "class/thermal/thermal_zone0")
	need.NoError(t, os.MkdirAll(zone, 0o700))
	need.NoError(t, os.WriteFile(filepath.Join(zone, "type"), []byte("cpu"), 0o600))
	need.NoError(t, os.WriteFile(filepath.Join(zone, "temp"), []byte("21500"), 0o600))
	s := newOn(sensor.Machine{Sys: sys}, nodeconfig.Sampling{Sensors: sensors}, zerolog.Nop())
	go s.Run(t.Context(), func(context.Context, []sensing.Reading) error { return submitErr })
	return s
}

// after lets synctest's clock run on.
func (s *Sampler) after(d time.Duration) []SensorStatus {
	time.Sleep(d)
	synctest.Wait()
	return s.Status().Sensors
}

func TestABadSensorStopsNoOther(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		got := start(t, nil, thermometer("bad", "absent"), thermometer("good", "cpu")).after(150 * time.Second)
		if bad, good := got[0], got[1]; bad.Failures != 3 || !strings.Contains(bad.Error, "absent") || good.Readings != 3 || good.Error != "" {
			t.Errorf("got %+v", got)
		}
	})
}

func TestARefusedReadingIsCounted(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		got := start(t, errors.New("no room"), thermometer("a", "cpu")).after(time.Second)[0]
		if got.Readings != 0 || got.Refused != 1 || got.Failures != 0 || !strings.Contains(got.Error, "no room") {
			t.Errorf("got %+v", got)
		}
	})
}

func TestAWishActsAtOnceAndOutlivesAReload(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, b := thermometer("a", "cpu"), thermometer("b", "cpu")
		s := start(t, nil, a, b)
		s.after(time.Second)
		s.SetWish(wire.Sensing{Period: 20 * time.Second, Sensors: []string{"a"}})
		if got := s.after(64 * time.Second); got[0].Readings != 4 || got[1].Readings != 1 {
			t.Errorf("under the wish: %+v", got)
		}
		s.Reconfigure(nodeconfig.Sampling{Sensors: []nodeconfig.Sensor{a}})
		if got := s.after(30 * time.Second); len(got) != 1 || got[0].Readings != 6 || got[0].Period != 20 {
			t.Errorf("after a reload: %+v", got)
		}
	})
}

func TestAWishStaysWithinASensorsLimits(t *testing.T) {
	for _, test := range []struct {
		wish   wire.Sensing
		always bool
		want   time.Duration
	}{
		{wire.Sensing{Period: time.Second}, false, 10 * time.Second},
		{wire.Sensing{Period: 24 * time.Hour}, false, time.Hour},
		{wire.Sensing{Sensors: []string{"AIR"}}, false, time.Minute},
		{wire.Sensing{Sensors: []string{"soil"}}, false, 0},
		{wire.Sensing{Sensors: []string{"soil"}, Period: time.Hour}, true, time.Minute},
	} {
		c := thermometer("air", "cpu")
		c.Always = test.always
		if got := periodUnder(test.wish, c); got != test.want {
			t.Errorf("%+v: got %v", test, got)
		}
	}
}

func TestACommandsLocalTimeIsReadInItsZoneOrReported(t *testing.T) {
	east := time.FixedZone("", 5*60*60)
	line := "time=" + time.Now().In(east).Format("2006-01-02T15:04:05") + " t=4.5C"
	for zone, want := range map[*time.Location]string{east: "", time.UTC: "dated 5h0m0s ahead of"} {
		c := nodeconfig.Sensor{
			Spec:    sensor.Spec{Name: "radio", Kind: sensor.Command, Command: []string{"echo", line}, Zone: zone},
			Timeout: time.Minute,
		}
		var log strings.Builder
		s := New(nodeconfig.Sampling{Sensors: []nodeconfig.Sensor{c}}, zerolog.New(&log))
		for range 2 {
			s.sample(t.Context(), c, s.states[c.Name], func([]sensing.Reading) error { return nil })
		}
		got := s.Status().Sensors[0]
		if got.Readings != 2 || got.Failures != 0 || !strings.Contains(got.Warning, want) || (got.Warning == "") != (want == "") {
			t.Errorf("got %+v, want the warning %q", got, want)
		}
		if strings.Count(log.String(), "is dropped") != 1 || want != "" && strings.Count(log.String(), want) != 1 {
			t.Errorf("each doubt is to be logged once:\n%s", &log)
		}
	}
}
