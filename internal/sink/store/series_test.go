package store_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/necorpia/necorpia/internal/series"
	"github.com/necorpia/necorpia/internal/sink/store"
	"github.com/necorpia/necorpia/internal/sink/store/storetest"
	"github.com/necorpia/necorpia/internal/test/need"
	"github.com/necorpia/necorpia/sensing"
)

func TestTaggedSeriesAreChartedApart(t *testing.T) {
	// Few readings are drawn as they are, and many from the summaries.
	for _, count := range []int{42, 21_000} {
		readings := []sensing.Reading{storetest.Reading(storetest.Start, "shed", "cpufreq", "idle", 7.0)}
		for n := range count {
			at := storetest.Start.Add(time.Duration(n/2) * time.Second)
			r := storetest.Reading(at, "shed", "cpu", "core", fmt.Sprint(n%2), "idle", float64(n%2))
			series.Mark(&r, []string{"core"})
			readings = append(readings, storetest.Identified(r))
		}
		s := storetest.Open(t, readings...)
		filter := store.Filter{From: storetest.Start, To: storetest.Start.AddDate(0, 0, 1), Sensors: []string{"cpu"}}
		chart, err := s.Chart(t.Context(), "idle", filter)
		need.NoError(t, err)
		var got []string
		for _, line := range chart.Series {
			got = append(got, fmt.Sprint(line.Sensor, line.Points[0][1:]))
		}
		if fmt.Sprint(got) != "[cpu,core=0[0 0 0] cpu,core=1[1 1 1]]" {
			t.Errorf("%d readings give %v", count, got)
		}
		if latest, err := s.Latest(t.Context(), 10); len(latest) != 3 || err != nil {
			t.Errorf("%d series have a latest reading: %v", len(latest), err)
		}
	}
}
