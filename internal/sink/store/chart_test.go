package store

import (
	"fmt"
	"math/rand/v2"
	"testing"
)

func TestAChartHoldsNoPointsOfTheSeriesItLeavesOut(t *testing.T) {
	pl := &plot{step: 1, series: make(map[Source]map[int64]*point)}
	for at := range int64(3) {
		for _, n := range rand.New(rand.NewPCG(1, uint64(at))).Perm(1000) {
			pl.add(Source{Node: fmt.Sprintf("%03d", n)}, at, single(1))
		}
	}
	held := 0
	for _, points := range pl.series {
		held += len(points)
	}
	chart := pl.chart()
	if held != 3*maxSeries || len(chart.Series) != maxSeries || chart.LeftOut != 1000-maxSeries {
		t.Errorf("%d points are held for %d series, and %d are left out", held, len(chart.Series), chart.LeftOut)
	}
	for n, series := range chart.Series {
		if series.Node != fmt.Sprintf("%03d", n) || len(series.Points) != 3 {
			t.Fatalf("series %d is %v", n, series)
		}
	}
}
