package store

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/necorpia/necorpia/internal/series"
	"github.com/necorpia/necorpia/sensing"
)

const (
	maxPoints = 300 // in one series
	maxSeries = 300
	// A range with more readings than this is drawn from the summaries.
	maxChartReadings = 20_000
	// So is one with more than this of all nodes together, since the index is by time
	// and a chart of a few nodes must pass over the others' entries.
	maxChartEntries = 100_000
)

// A Chart is one quantity over a range of time.
type Chart struct {
	Step    int64    `json:"step"` // milliseconds that one point covers
	Series  []Series `json:"series"`
	LeftOut int      `json:"left_out"` // series beyond the limit
}

// A Series is one source's line. Each point is a time in milliseconds, then the
// mean, the least and the greatest of the values in its step.
type Series struct {
	Source
	Points [][4]float64 `json:"points"`
}

// A plot gathers numbers into steps of time.
type plot struct {
	step   int64
	series map[Source]map[int64]*point // nil for a source that is left out
	drawn  []Source                    // the first maxSeries, in order
}

type point struct {
	tally
	time float64 // the mean of its values' times
}

func (pl *plot) add(source Source, at int64, t tally) {
	points := pl.pointsOf(source)
	if points == nil {
		return
	}
	start := floorTo(at, pl.step)
	p := points[start]
	if p == nil {
		p = new(point)
		points[start] = p
	}
	p.merge(t)
	p.time += (float64(at) - p.time) * float64(t.count) / float64(p.count)
}

// pointsOf gives a new source its place, which may push the last one out.
func (pl *plot) pointsOf(source Source) map[int64]*point {
	if points, known := pl.series[source]; known {
		return points
	}
	place, _ := slices.BinarySearchFunc(pl.drawn, source, func(a, b Source) int {
		return cmp.Or(cmp.Compare(a.Node, b.Node), cmp.Compare(a.Sensor, b.Sensor))
	})
	pl.series[source] = make(map[int64]*point)
	pl.drawn = slices.Insert(pl.drawn, place, source)
	if len(pl.drawn) > maxSeries {
		pl.series[pl.drawn[maxSeries]] = nil
		pl.drawn = pl.drawn[:maxSeries]
	}
	return pl.series[source]
}

// Chart returns a quantity's values that pass f, which must have both its times.
func (s *Store) Chart(ctx context.Context, quantity string, f Filter) (Chart, error) {
	pl := &plot{
		step:   max(1, (f.To.UnixMilli()-f.From.UnixMilli())/maxPoints),
		series: make(map[Source]map[int64]*point),
	}
	few, err := s.fewReadings(ctx, f)
	if err != nil {
		return Chart{}, err
	}
	if few {
		err = s.plotReadings(ctx, pl, quantity, f)
	} else {
		err = s.plotSummaries(ctx, pl, quantity, f)
	}
	return pl.chart(), err
}

// fewReadings reports whether the readings that pass f are cheap to find and read.
func (s *Store) fewReadings(ctx context.Context, f Filter) (bool, error) {
	many, err := s.holdsMore(ctx, Filter{From: f.From, To: f.To}, maxChartEntries)
	if many || err != nil {
		return false, err
	}
	many, err = s.holdsMore(ctx, f, maxChartReadings)
	return !many, err
}

func (s *Store) plotReadings(ctx context.Context, pl *plot, quantity string, f Filter) error {
	var (
		source Source
		at     int64
		text   string
	)
	c := f.conditions("time")
	return s.each(ctx, `SELECT node, sensor, time, fields FROM readings`+c.where(), c.args,
		[]any{&source.Node, &source.Sensor, &at, &text}, func() error {
			fields, err := parseFields(text)
			for _, field := range fields {
				if value, ok := chartable(field.Value); ok && field.Name == quantity {
					name := series.Name(sensing.Reading{Sensor: source.Sensor, Values: fields})
					pl.add(Source{Node: source.Node, Sensor: name}, at, single(value))
				}
			}
			return err
		})
}

func (s *Store) plotSummaries(ctx context.Context, pl *plot, quantity string, f Filter) error {
	width := summaryWidths[len(summaryWidths)-1].Milliseconds()
	coversStep := func(w time.Duration) bool { return w.Milliseconds() >= pl.step }
	if i := slices.IndexFunc(summaryWidths[:], coversStep); i >= 0 {
		width = summaryWidths[i].Milliseconds()
	}
	pl.step = floorTo(pl.step+width-1, width)
	from, to := f.From.UnixMilli(), f.To.UnixMilli()
	f.From = fromMilli(floorTo(from, width))
	sensors := f.Sensors
	f.Sensors = nil // the summaries' names have tags
	c := f.conditions("start")
	c.add("quantity = ? AND width = ?", quantity, width)
	var (
		source Source
		start  int64
		t      tally
	)
	return s.each(ctx, `SELECT node, sensor, start, count, mean, min, max FROM summaries`+c.where(), c.args,
		[]any{&source.Node, &source.Sensor, &start, &t.count, &t.mean, &t.min, &t.max}, func() error {
			isOf := func(sensor string) bool { return series.IsOf(source.Sensor, sensor) }
			if len(sensors) == 0 || slices.ContainsFunc(sensors, isOf) {
				pl.add(source, (max(start, from)+min(start+width, to))/2, t)
			}
			return nil
		})
}

func (pl *plot) chart() Chart {
	chart := Chart{Step: pl.step, Series: []Series{}, LeftOut: len(pl.series) - len(pl.drawn)}
	for _, source := range pl.drawn {
		line := Series{Source: source}
		for _, p := range pl.series[source] {
			line.Points = append(line.Points, [4]float64{float64(int64(p.time)), p.mean, p.min, p.max})
		}
		slices.SortFunc(line.Points, func(a, b [4]float64) int { return cmp.Compare(a[0], b[0]) })
		chart.Series = append(chart.Series, line)
	}
	return chart
}
