// Package topology describes who hears whom in a mesh, and how well: measured
// links read from a file, or generated lines, grids and random fields.
package topology

import (
	"fmt"
	"math"
	"slices"
	"strconv"
)

// Point is a place on flat ground, in metres east and north.
type Point struct{ X, Y float64 }

// Distance returns the metres between two points.
func (p Point) Distance(q Point) float64 { return math.Hypot(p.X-q.X, p.Y-q.Y) }

// Links is a mesh of named nodes.
type Links struct {
	Names []string
	// Delivery[from][to] is the chance that one broadcast is heard.
	Delivery [][]float64
	// Places is nil when the nodes' places are unknown.
	Places []Point
}

// Index returns the position of the named node in Names.
func (l *Links) Index(name string) (int, error) {
	node := slices.Index(l.Names, name)
	if node < 0 {
		return 0, fmt.Errorf("there is no node %q; they go from %q to %q", name, l.Names[0], l.Names[len(l.Names)-1])
	}
	return node, nil
}

// Route is a node's least-cost path to a sink. A link costs the mean number of
// tries until a frame and its answer both arrive: 1/(forward × reverse).
type Route struct {
	Next int // -1 at the sink, and where no two-way path exists
	Hops int
	Cost float64 // +Inf where no two-way path exists
}

// Reaches reports whether the node has a two-way path to the sink.
func (r Route) Reaches() bool { return !math.IsInf(r.Cost, 1) }

// Routes returns every node's least-cost path to the sink.
func (l *Links) Routes(sink int) []Route {
	routes := make([]Route, len(l.Names))
	for i := range routes {
		routes[i] = Route{Next: -1, Cost: math.Inf(1)}
	}
	routes[sink].Cost = 0
	settled := make([]bool, len(routes))
	for {
		near := -1
		for i, route := range routes {
			if !settled[i] && route.Reaches() && (near < 0 || route.Cost < routes[near].Cost) {
				near = i
			}
		}
		if near < 0 {
			return routes
		}
		settled[near] = true
		for i := range routes {
			cost := routes[near].Cost + 1/(l.Delivery[i][near]*l.Delivery[near][i])
			if cost < routes[i].Cost {
				routes[i] = Route{Next: near, Hops: routes[near].Hops + 1, Cost: cost}
			}
		}
	}
}

// numbered returns n unlinked nodes named "0", "1" and so on.
func numbered(n int) *Links {
	names := make([]string, n)
	for i := range names {
		names[i] = strconv.Itoa(i)
	}
	return unlinked(names)
}

func unlinked(names []string) *Links {
	l := &Links{Names: names, Delivery: make([][]float64, len(names))}
	for i := range l.Delivery {
		l.Delivery[i] = make([]float64, len(names))
	}
	return l
}
