package assistant

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/necorpia/necorpia/internal/series"
	"github.com/necorpia/necorpia/internal/sink/broker"
	"github.com/necorpia/necorpia/internal/sink/sinkconfig"
	"github.com/necorpia/necorpia/internal/sink/store/storetest"
)

// A home drives an Assistant on a clock of its own.
type home struct {
	*Assistant
	t   *testing.T
	now time.Time
	// last is the latest discovery message.
	last broker.Message
}

func newHome(t *testing.T, units map[string]string) *home {
	return &home{Assistant: New("farm", units), t: t, now: storetest.Start}
}

func (h *home) observe(node string, values ...any) {
	h.Observe(storetest.Reading(h.now, node, "s", values...), h.now)
}

// expect takes all that waits, and checks its transcript: +DEVICE:NAME[UNIT CLASS] for
// discovery, - for a removal, a state's topic and payload, and each pause.
func (h *home) expect(want string) {
	h.t.Helper()
	var got []string
	for {
		next := h.PublishNext(h.now, func(m broker.Message) Outcome {
			got = append(got, h.describe(m))
			return Accepted
		})
		if next.IsZero() {
			break
		}
		if next.After(h.now) {
			got = append(got, next.Sub(h.now).String())
		}
		h.now = next
	}
	if transcript := strings.Join(got, "; "); transcript != want {
		h.t.Errorf("\n got %s\nwant %s", transcript, want)
	}
}

func (h *home) describe(m broker.Message) string {
	if topic, isState := strings.CutPrefix(m.Topic, "farm/state/"); isState && !m.Retain {
		return topic + " " + string(m.Payload)
	}
	if len(m.Payload) == 0 && m.Retain {
		return "-" + strings.Split(m.Topic, "/")[1]
	}
	h.last = m
	var e struct {
		Name   string
		Unit   string `json:"unit_of_measurement"`
		Class  string `json:"device_class"`
		Device struct{ Name string }
	}
	if err := json.Unmarshal(m.Payload, &e); err != nil || !m.Retain {
		h.t.Errorf("%v: %v", m, err)
	}
	return fmt.Sprintf("+%s:%s[%s]", e.Device.Name, e.Name, strings.TrimSpace(e.Unit+" "+e.Class))
}

func TestAUnitOnlyWhereItIsKnown(t *testing.T) {
	configured := map[string]string{"level": "cm", "s/power2": "kW", "power2": "W", "voltage7": "", "humidity9": "g/m³"}
	for _, c := range []struct {
		name  string
		value float64
		want  string
	}{
		{"temperature", 21, "°C temperature"}, {"temperature_core_0", 50, "°C temperature"}, {"temperature2", 1, "°C temperature"},
		{"temperature_f", 70, "°F temperature"}, {"temperature_F", 70, "°F temperature"}, {"temperature_trend", 1, ""},
		{"pressure", 1013, "hPa pressure"}, {"pressure", 101325, ""}, {"pressure_pa", 101325, "Pa pressure"}, {"pressure1_raw", 900, ""},
		{"voltage0_voltage1", 1, "V voltage"}, {"voltage_raw", 1, ""}, {"voltage_a", 230, ""},
		{"current_a", 5, "A current"}, {"power_factor", 0.9, ""}, {"powered", 1, ""}, {"power_mw", 1, ""},
		{"battery", 77, "% battery"}, {"battery", 3.7, ""}, {"battery", 3700, ""}, {"battery_ok", 1, ""},
		{"co2", 400, "ppm carbon_dioxide"}, {"wind_speed", 3, ""}, {"wind_speed_mph", 3, "mph wind_speed"},
		{"level", 1, "cm"}, {"power2", 1, "kW power"}, {"voltage7", 1, ""}, {"humidity9", 1, "g/m³"},
	} {
		h := newHome(t, configured)
		h.observe("n", c.name, c.value)
		h.expect(fmt.Sprintf("+n:s %s[%s]; 2s; n/s/%[1]s %[3]v", c.name, c.want, c.value))
	}
}

func TestAValueThatRulesOutAUnitTakesItAwayForGood(t *testing.T) {
	h := newHome(t, nil)
	h.observe("n", "battery", 4.0)
	h.expect("+n:s battery[% battery]; 2s; n/s/battery 4")
	h.observe("n", "battery", 3.9)
	h.observe("n", "battery", 4.0)
	h.expect("+n:s battery[]; 2s; n/s/battery 3.9; n/s/battery 4")
}

func TestANumericEntityGetsOnlyNumbers(t *testing.T) {
	h := newHome(t, nil)
	h.observe("n", "power", "off")
	h.expect("+n:s power[]; 2s; n/s/power off")
	h.observe("n", "power", true)
	h.expect("-sensor; +n:s power[]; 2s; n/s/power true")
	for _, value := range []any{5.0, "error", false} {
		h.observe("n", "power", value)
	}
	h.expect("-binary_sensor; +n:s power[W power]; 2s; n/s/power 5; n/s/power None; n/s/power 0")
}

func TestStatesReturnWhenHomeAssistantStarts(t *testing.T) {
	h := newHome(t, nil)
	for node, age := range map[string]time.Duration{"recent": time.Hour, "silent": 3 * time.Hour} {
		h.Remember(storetest.Reading(h.now.Add(-age), node, "s", "x", 1.0), h.now.Add(-age))
	}
	h.Remember(storetest.Reading(h.now.Add(-time.Hour), "backlog", "s", "x", 1.0), h.now)
	h.Hear(broker.Message{Topic: birthTopic, Payload: []byte("offline")}, h.now)
	h.Reconnected(h.now)
	h.expect("")
	h.Hear(broker.Message{Topic: birthTopic, Payload: []byte("online")}, h.now)
	h.expect("+recent:s x[]; +silent:s x[]; 2s; recent/s/x 1")
}

func TestAnOutageTurnsWaitingStatesIntoABacklog(t *testing.T) {
	h := newHome(t, nil)
	h.observe("n", "x", 1.0)
	h.observe("n", "x", 2.0)
	h.now = h.now.Add(time.Hour)
	h.Reconnected(h.now)
	h.expect("+n:s x[]; 2s; n/s/x 2")
}

func TestLabelsAndRetirement(t *testing.T) {
	h := newHome(t, nil)
	h.observe("a b", "x", 1.0)
	h.expect("+a b:s x[]; 2s; a%20b/s/x 1")
	h.SetNodes(sinkconfig.Nodes{{Name: "a b", Label: "Shed"}})
	h.expect("+Shed:s x[]")
	kept := h.last
	for _, node := range []sinkconfig.Node{
		{Name: "a b", Retired: true},
		{Name: "new", Was: []string{"a b"}},
		{Name: "a b", RetiredSensors: []string{"s"}},
	} {
		h := newHome(t, nil)
		h.observe("a b", "y", 1.0)
		h.Hear(kept, h.now)
		h.SetNodes(sinkconfig.Nodes{node})
		h.observe("a b", "y", 2.0)
		h.expect("-sensor")
		h.Hear(kept, h.now)
		h.Hear(broker.Message{Topic: "homeassistant/sensor/theirs/config", Payload: kept.Payload, Retain: true}, h.now)
		h.expect("-sensor")
	}
}

func TestTaggedSeriesAreEntitiesOfTheirOwn(t *testing.T) {
	h := newHome(t, nil)
	for core := range 2 {
		r := storetest.Reading(h.now, "n", "cpu", "c", fmt.Sprint(core), "idle", 90.0+float64(core))
		series.Mark(&r, []string{"c"})
		h.Observe(r, h.now)
	}
	h.expect("+n:cpu,c=0 idle[]; +n:cpu,c=1 idle[]; 2s; " +
		"n/cpu%2Cc%3D0/idle 90; n/cpu/c 0; n/cpu/idle 90; n/cpu%2Cc%3D1/idle 91; n/cpu/c 1; n/cpu/idle 91")
}

// Home Assistant keeps an entity's history under this id.
func TestAnEntityKeepsItsID(t *testing.T) {
	h := newHome(t, nil)
	h.observe("n", "x", 1.0)
	h.expect("+n:s x[]; 2s; n/s/x 1")
	if want := "homeassistant/sensor/necorpia_bf829c1b38dbb42493c3575c/config"; h.last.Topic != want {
		t.Errorf("got %s, want %s", h.last.Topic, want)
	}
}
