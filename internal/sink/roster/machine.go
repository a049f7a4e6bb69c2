package roster

import (
	"time"

	"github.com/necorpia/necorpia/internal/series"
	"github.com/necorpia/necorpia/internal/sink/store"
	"github.com/necorpia/necorpia/sensing"
	"github.com/necorpia/necorpia/sts"
)

const (
	// unnamedProof is how many current readings make the unnamed sensor one that
	// can be missed. Fewer are likely to be someone's try of `necorpiad send`.
	unnamedProof = 3
	// A sensor's longest pause is forgotten by one part in pauseMemory at each arrival.
	pauseMemory = 32
)

// A moment is a time on the sink's clock. One of this run moves when that clock is set.
type moment struct {
	time.Time
	thisRun bool
}

func (m *moment) shift(step time.Duration) {
	if m.thisRun {
		m.Time = m.Add(step)
	}
}

// A Machine is what is known under one name in readings. Its JSON form is kept
// in the database, so fields may only be added.
type Machine struct {
	Heard        moment        `json:"heard"`         // zero: never
	HeardReading moment        `json:"heard_reading"` // when a reading last came
	Mark         time.Duration `json:"mark"`          // the sink's listening clock when it was heard, or first expected
	Listened     time.Duration `json:"listened"`      // its own listening clock
	// Live is set once it has given a report or a current reading. A name that
	// came only in an old file is not expected to be heard again.
	Live     bool               `json:"live"`
	Position *sensing.Position  `json:"position,omitempty"`
	Report   *Report            `json:"report,omitempty"`
	Sensors  map[string]*sensor `json:"sensors,omitempty"`
}

// A Report is a machine's latest report on itself.
type Report struct {
	sts.NodeHealth
	Came moment `json:"came"`
	// Via and ViaSink say who the next hop was. Neither is set if that is not known.
	Via     string `json:"via,omitempty"`
	ViaSink bool   `json:"via_sink,omitempty"`
}

type sensor struct {
	Heard   moment            `json:"heard"`
	Mark    time.Duration     `json:"mark"`    // its machine's listening clock when it was heard
	Pause   time.Duration     `json:"pause"`   // the longest time between arrivals, of late
	Current int               `json:"current"` // its current readings, counted up to unnamedProof
	Values  map[string]latest `json:"values"`
}

// latest says which reading holds a value. The value and its time are read from
// the database when they are shown, since a time may yet be corrected.
type latest struct {
	Seq  int64 `json:"seq"`
	Time int64 `json:"time"` // in milliseconds; it only decides which reading is the later
}

func (m *Machine) addReport(health sts.NodeHealth) {
	m.Live = true
	m.Report = &Report{NodeHealth: health, Came: m.Heard}
	if health.Position != nil {
		m.Position = health.Position
	}
}

// addReading returns the fields for which the reading is the latest.
func (m *Machine) addReading(record store.Record, now moment, current bool) (newest []sensing.Field) {
	m.HeardReading = now
	s := m.sensor(series.Name(record.Reading))
	if !s.Heard.IsZero() && now.After(s.Heard.Time) {
		s.Pause = max(now.Sub(s.Heard.Time), s.Pause-s.Pause/pauseMemory)
	}
	s.Heard = now
	s.Mark = m.Listened
	if current {
		m.Live = true
		s.Current = min(s.Current+1, unnamedProof)
	}
	if record.Position != nil && (current || m.Position == nil) {
		m.Position = record.Position
	}
	// A time in the future must not keep a reading the latest until then.
	at := min(record.Time.UnixMilli(), now.UnixMilli())
	_, measured := series.Split(record.Reading)
	for _, field := range measured {
		held, known := s.Values[field.Name]
		clockWentBack := held.Time > now.UnixMilli()
		if known && at < held.Time && !clockWentBack {
			continue
		}
		if !known && len(s.Values) >= maxValues {
			delete(s.Values, least(s.Values, func(v latest) int64 { return v.Seq }))
		}
		s.Values[field.Name] = latest{Seq: record.Seq, Time: at}
		newest = append(newest, field)
	}
	return newest
}

func (m *Machine) sensor(name string) *sensor {
	if s := m.Sensors[name]; s != nil {
		return s
	}
	if m.Sensors == nil {
		m.Sensors = make(map[string]*sensor)
	}
	if len(m.Sensors) >= maxSensors {
		delete(m.Sensors, least(m.Sensors, func(s *sensor) int64 { return int64(s.Mark) }))
	}
	m.Sensors[name] = &sensor{Values: make(map[string]latest)}
	return m.Sensors[name]
}

func (m *Machine) shift(step time.Duration) {
	m.Heard.shift(step)
	m.HeardReading.shift(step)
	if m.Report != nil {
		m.Report.Came.shift(step)
	}
	for _, s := range m.Sensors {
		s.Heard.shift(step)
	}
}
