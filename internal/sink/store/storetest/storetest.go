// Package storetest makes readings and databases for tests.
package storetest

import (
	"math/rand/v2"
	"strconv"
	"testing"
	"time"

	"github.com/necorpia/necorpia/internal/sink/store"
	"github.com/necorpia/necorpia/sensing"
)

// Start is a round time for test readings to begin at.
var Start = time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)

// Hostile is text that means something to a page, SQL, MQTT, line protocol, a
// spreadsheet and a terminal.
const Hostile = "=1+1,\"'; DROP TABLE readings;--" +
	"<img src=x onerror=\"document.title='run'\">/+#\x00\x1b[2J\u009b\r\nx y=1\\"

// Open returns a database in a temporary folder that holds the readings.
func Open(t testing.TB, readings ...sensing.Reading) *store.Store {
	t.Helper()
	s := OpenIn(t, t.TempDir())
	Insert(t, s, readings...)
	return s
}

// OpenIn opens the database in stateDir until the test ends.
func OpenIn(t testing.TB, stateDir string) *store.Store {
	t.Helper()
	s, err := store.Open(stateDir)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := s.Close(); err != nil {
			t.Error(err)
		}
	})
	return s
}

// Insert stores and summarizes the readings, and returns how many were new.
func Insert(t testing.TB, s *store.Store, readings ...sensing.Reading) int {
	t.Helper()
	fresh, err := s.Insert(t.Context(), readings)
	if err == nil {
		err = s.Summarize(t.Context())
	}
	if err != nil {
		t.Fatal(err)
	}
	return fresh
}

// Reading returns an identified reading. The values alternate names and values.
func Reading(at time.Time, node, sensor string, values ...any) sensing.Reading {
	r := sensing.Reading{Time: at, Node: node, Sensor: sensor}
	for i := 0; i < len(values); i += 2 {
		name, _ := values[i].(string)
		r.Values = append(r.Values, sensing.Field{Name: name, Value: values[i+1]})
	}
	return Identified(r)
}

// Identified returns r with the id that fits its content, keeping any salt.
func Identified(r sensing.Reading) sensing.Reading {
	if err := r.Identify(rand.Uint64()); err != nil {
		panic(err)
	}
	return r
}

// A Mesh is a workload: each of its nodes gives four values every 30 s, at its
// own phase.
type Mesh struct {
	Nodes int
	Start time.Time
}

// Readings returns count readings in the order of time, from the first-th on.
// The same place gives the same reading, with the same random id.
func (m Mesh) Readings(first, count int) []sensing.Reading {
	readings := make([]sensing.Reading, count)
	for i := range readings {
		n := first + i
		random := rand.New(rand.NewPCG(uint64(n), 0))
		r := sensing.Reading{
			Time:   m.Start.Add(time.Duration(n) * (30 * time.Second / time.Duration(m.Nodes))),
			Node:   "node-" + strconv.Itoa(n%m.Nodes),
			Sensor: "weather",
			Values: []sensing.Field{
				{Name: "temperature", Value: float64(random.IntN(4000)-1000) / 100},
				{Name: "humidity", Value: float64(random.IntN(1000)) / 10},
				{Name: "pressure", Value: float64(9500+random.IntN(1000)) / 10},
				{Name: "voltage", Value: float64(2000+random.IntN(1300)) / 1000},
			},
		}
		for j := range r.ID {
			r.ID[j] = byte(random.Uint32())
		}
		readings[i] = Identified(r)
	}
	return readings
}
