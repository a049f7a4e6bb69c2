package web

import (
	"fmt"
	"testing"
	"time"

	"github.com/necorpia/necorpia/internal/sink/store/storetest"
)

func TestGapsAreGapsAndASlowerPaceIsNone(t *testing.T) {
	for name, c := range map[string]struct {
		times []float64
		step  float64
		runs  string
	}{
		"one point":          {[]float64{5}, 1, "[1]"},
		"steady":             {[]float64{0, 10, 20, 30}, 1, "[4]"},
		"one missed":         {[]float64{0, 10, 20, 40, 50}, 1, "[5]"},
		"two missed":         {[]float64{0, 10, 20, 50, 60}, 1, "[3 2]"},
		"a lone point":       {[]float64{0, 10, 20, 500, 1000, 1010, 1020}, 1, "[3 1 3]"},
		"a slower pace":      {[]float64{0, 1, 2, 3, 4, 5, 6, 66, 126, 186, 246}, 1, "[11]"},
		"neighbouring steps": {[]float64{9, 10, 29, 30}, 10, "[4]"},
	} {
		var points []point
		for _, at := range c.times {
			points = append(points, point{at})
		}
		var lengths []int
		for _, run := range splitAtGaps(points, c.step) {
			lengths = append(lengths, len(run))
		}
		if fmt.Sprint(lengths) != c.runs {
			t.Errorf("%s: got runs of %v, want %s", name, lengths, c.runs)
		}
	}
	busy := []point{{5, 1, 0, 2}, {15, 1, 0, 2}, {35, 1, 0, 2}, {45, 1, 0, 2}}
	if runs := splitAtGaps(busy, 10); len(runs) != 2 {
		t.Errorf("one empty step of a busy sensor gives %v", runs)
	}
}

func TestAReplacedMachineAndItsSuccessorAreOneLine(t *testing.T) {
	at := func(minutes int) time.Time { return storetest.Start.Add(time.Duration(minutes) * time.Minute) }
	_, handler := newSite(t, "[[node]]\nname = 'new'\nwas = ['old']\n",
		storetest.Reading(at(1), "old", "air", "x", 1.0),
		storetest.Reading(at(2), "old", "air", "x", 2.0),
		storetest.Reading(at(3), "new", "air", "x", 3.0),
		storetest.Reading(at(3), "other", "air", "x", 4.0))
	got := getJSON[chart](t, handler, "/page/chart?quantity=x&node=new&from=2026-03-01T12:00&to=2026-03-01T13:00")
	if len(got.Lines) != 1 || got.Lines[0].Node != "new" || len(got.Lines[0].Runs[0]) != 3 {
		t.Errorf("got %+v", got)
	}
}
