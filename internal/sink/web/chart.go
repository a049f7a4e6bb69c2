package web

import (
	"cmp"
	"errors"
	"math"
	"net/http"
	"slices"

	"github.com/necorpia/necorpia/internal/sink/sinkconfig"
	"github.com/necorpia/necorpia/internal/sink/store"
)

const (
	// A pause is a gap if it is gapRatio times the usual one, which allows for one missed reading.
	gapRatio = 2.5
	// The usual pause is judged from gapWindow pauses on each side, since a period may change.
	gapWindow = 5
)

// A point is a time in milliseconds, then the mean, the least and the greatest value.
type point = [4]float64

// A line is one sensor of one node, with the history of the machines that the node replaced.
type line struct {
	store.Source
	Runs [][]point `json:"runs"` // with a gap between each two
}

type chart struct {
	Step    int64  `json:"step"`
	Lines   []line `json:"lines"`
	LeftOut int    `json:"left_out"`
}

func (s site) chart(r *http.Request) (any, error) {
	filter, err := filterOf(r.URL.Query())
	if err == nil && (filter.From.IsZero() || !filter.To.After(filter.From)) {
		err = errors.New("a chart needs from, and a later to")
	}
	if err != nil {
		return nil, badRequest{err}
	}
	nodes := s.view().Config().Nodes
	var machines []string
	for _, name := range filter.Nodes {
		machines = append(machines, nodes.Find(name).Machines()...)
	}
	filter.Nodes = machines
	stored, err := s.store.Chart(r.Context(), r.URL.Query().Get("quantity"), filter)
	return chart{Step: stored.Step, Lines: linesOf(stored, nodes), LeftOut: stored.LeftOut}, err
}

func linesOf(stored store.Chart, nodes sinkconfig.Nodes) []line {
	joined := make(map[store.Source][]point)
	var sources []store.Source
	for _, series := range stored.Series {
		source := series.Source
		source.Node = nodes.Find(source.Node).Name
		if joined[source] == nil {
			sources = append(sources, source)
		}
		joined[source] = append(joined[source], series.Points...)
	}
	lines := make([]line, len(sources))
	for i, source := range sources {
		points := joined[source]
		slices.SortFunc(points, func(a, b point) int { return cmp.Compare(a[0], b[0]) })
		lines[i] = line{Source: source, Runs: splitAtGaps(points, float64(stored.Step))}
	}
	return lines
}

// splitAtGaps cuts a series wherever a whole step is empty and the pause is far longer than those around it.
func splitAtGaps(points []point, step float64) [][]point {
	pauses := make([]float64, len(points)-1)
	for i := range pauses {
		pauses[i] = points[i+1][0] - points[i][0]
	}
	var runs [][]point
	start := 0
	for i, pause := range pauses {
		emptySteps := math.Floor(points[i+1][0]/step) - math.Floor(points[i][0]/step) - 1
		if emptySteps < 1 {
			continue
		}
		before := pauses[max(0, i-gapWindow):i]
		after := pauses[i+1 : min(len(pauses), i+1+gapWindow)]
		usual := max(median(before), median(after))
		// A sensor that gives several values in each step has missed as many in an empty one.
		fillsSteps := hasSpread(points[i]) && hasSpread(points[i+1]) && usual < 2*step
		if pause > gapRatio*usual || fillsSteps {
			runs = append(runs, points[start:i+1])
			start = i + 1
		}
	}
	return append(runs, points[start:])
}

func hasSpread(p point) bool { return p[2] < p[3] }

// median returns the lower of two middle values, and 0 if there are none.
func median(values []float64) float64 {
	if len(values) == 0 {
		return 0
	}
	return slices.Sorted(slices.Values(values))[(len(values)-1)/2]
}
