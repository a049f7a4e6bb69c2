// Package plot shows series of numbers as a table, as JSON or as an SVG plot.
package plot

import (
	"fmt"
	"io"
	"math"
	"slices"
	"text/tabwriter"
)

// minTabled is the value that a row of a linear figure must exceed to appear in its table.
const minTabled = 1e-6

// A Figure is series over one axis.
type Figure struct {
	Name   string   `json:"name"`
	Title  string   `json:"title"`
	XLabel string   `json:"x_label"`
	YLabel string   `json:"y_label"`
	Log    bool     `json:"-"`
	X      []int    `json:"x"`
	Series []Series `json:"series"`
}

// A Series has a value for each x; nil where there is none.
type Series struct {
	Name string     `json:"name"`
	Y    []*float64 `json:"y"`
}

// Add adds a series, unless it has no finite value.
func (f *Figure) Add(name string, values []float64) {
	s := Series{name, make([]*float64, len(values))}
	for i, value := range values {
		if !math.IsNaN(value) && !math.IsInf(value, 0) {
			s.Y[i] = &value
		}
	}
	if slices.ContainsFunc(s.Y, func(y *float64) bool { return y != nil }) {
		f.Series = append(f.Series, s)
	}
}

// AddAll adds the first series of a list, one for each name.
func (f *Figure) AddAll(series [][]float64, names ...string) {
	for i, name := range names[:min(len(names), len(series))] {
		f.Add(name, series[i])
	}
}

// WriteTable writes the title, and a row for each x that has a value worth showing.
func (f *Figure) WriteTable(w io.Writer) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', tabwriter.AlignRight)
	fmt.Fprintf(table, "%s (%s)\n%s\t", f.Title, f.YLabel, f.XLabel)
	for _, s := range f.Series {
		fmt.Fprintf(table, "%s\t", s.Name)
	}
	for i, x := range f.X {
		worthShowing := func(s Series) bool { return s.Y[i] != nil && *s.Y[i] > minTabled }
		if !f.Log && !slices.ContainsFunc(f.Series, worthShowing) {
			continue
		}
		fmt.Fprintf(table, "\n%d\t", x)
		for _, s := range f.Series {
			if s.Y[i] == nil {
				fmt.Fprint(table, "-\t")
			} else {
				fmt.Fprintf(table, "%.4g\t", *s.Y[i])
			}
		}
	}
	fmt.Fprint(table, "\n\n")
	return table.Flush()
}
