package plot

import (
	"fmt"
	"html"
	"math"
	"strings"
)

// The drawing area, in a picture of 760 by 420.
const (
	left   = 70.0
	right  = 570.0
	top    = 40.0
	bottom = 370.0
)

const (
	// maxSteps keeps the labels of an axis apart.
	maxSteps = 8
	// minSpan gives an axis a length even if all its values are 0.
	minSpan = 1e-9
)

var colours = []string{"#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#555555"}

// height returns where a value lies on the axis, if it can be shown.
func (f *Figure) height(y *float64) (float64, bool) {
	switch {
	case y == nil || f.Log && *y <= 0:
		return 0, false
	case f.Log:
		return math.Log10(*y), true
	}
	return *y, true
}

// axis returns round ends that hold every height, and a step between them.
func (f *Figure) axis() (low, high, step float64) {
	low, high = math.Inf(1), math.Inf(-1)
	for _, s := range f.Series {
		for _, y := range s.Y {
			if h, shown := f.height(y); shown {
				low, high = min(low, h), max(high, h)
			}
		}
	}
	if !f.Log || low > high {
		low, high = 0, max(high, minSpan)
	}
	step = roundStep(high - low)
	if f.Log {
		step = max(step, 1)
	}
	low = math.Floor(low/step) * step
	return low, max(math.Ceil(high/step)*step, low+step), step
}

// roundStep returns the least of 1, 2 or 5 times a power of ten that covers span in maxSteps.
func roundStep(span float64) float64 {
	power := math.Pow(10, math.Floor(math.Log10(max(span, minSpan)/maxSteps)))
	for _, factor := range []float64{1, 2, 5} {
		if span/(factor*power) <= maxSteps {
			return factor * power
		}
	}
	return 10 * power
}

// SVG returns the plot.
func (f *Figure) SVG() []byte {
	var out strings.Builder
	text := func(x, y float64, anchor, content string) {
		fmt.Fprintf(&out, "<text x='%.1f' y='%.1f' text-anchor='%s'>%s</text>\n",
			x, y, anchor, html.EscapeString(content))
	}
	low, high, step := f.axis()
	first := float64(f.X[0])
	span := max(float64(f.X[len(f.X)-1]-f.X[0]), 1)
	across := func(x float64) float64 { return left + (x-first)/span*(right-left) }
	up := func(h float64) float64 { return bottom - (h-low)/(high-low)*(bottom-top) }

	out.WriteString("<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 760 420' " +
		"font-family='sans-serif' font-size='13'>\n")
	out.WriteString("<rect width='760' height='420' fill='white'/>\n")
	text(left, 22, "start", f.Title+" ("+f.YLabel+")")
	text((left+right)/2, bottom+40, "middle", f.XLabel)
	for h := low; h < high+step/2; h += step {
		label := h
		if f.Log {
			label = math.Pow(10, h)
		}
		fmt.Fprintf(&out, "<path d='M%v %.1fH%v' stroke='#ddd'/>\n", left, up(h), right)
		text(left-8, up(h)+4, "end", fmt.Sprintf("%.4g", label))
	}
	stride := max(roundStep(span), 1)
	for x := math.Ceil(first/stride) * stride; x <= first+span; x += stride {
		text(across(x), bottom+20, "middle", fmt.Sprint(x))
	}
	for i, s := range f.Series {
		colour := colours[i%len(colours)]
		path := ""
		move := "M"
		for j, y := range s.Y {
			h, shown := f.height(y)
			if !shown {
				move = "M"
				continue
			}
			fmt.Fprintf(&out, "<circle cx='%.1f' cy='%.1f' r='2.5' fill='%s'/>\n",
				across(float64(f.X[j])), up(h), colour)
			path += fmt.Sprintf("%s%.1f %.1f", move, across(float64(f.X[j])), up(h))
			move = "L"
		}
		key := top + 10 + 22*float64(i)
		fmt.Fprintf(&out, "<path d='%sM%v %vh20' fill='none' stroke='%s' stroke-width='1.8'/>\n",
			path, right+14, key, colour)
		text(right+40, key+4, "start", s.Name)
	}
	return []byte(out.String() + "</svg>\n")
}
