package topology

import (
	"math"
	"math/rand/v2"
	"slices"
)

const (
	clearRange = 50.0  // metres within which nearly every frame arrives
	deafRange  = 120.0 // metres past which none does
	bestLink   = 0.98
	spacing    = 70.0 // metres between neighbours of a line or a grid

	// areaPerNode, in square metres, leaves about ten nodes within usable range.
	areaPerNode = 2000.0
	// A link's distance is stretched by log-normal factors with these deviations: one
	// for the pair, as by obstacles, and one for each direction, as by unequal radios.
	pairSpread      = 0.12
	directionSpread = 0.06
	// usableLink is the two-way delivery that a random field is connected by.
	usableLink = 0.25
)

// DeliveryAt is the distance model: the chance that a broadcast is heard that
// many metres away. It is 0.98 up to 50 m and falls smoothly to 0 at 120 m.
func DeliveryAt(metres float64) float64 {
	x := min(max((metres-clearRange)/(deafRange-clearRange), 0), 1)
	return bestLink * (1 - x*x*(3-2*x))
}

// Line returns n nodes in a row, each hearing only the next on either side and
// losing the given share of frames. Node "0" is at one end.
func Line(n int, loss float64) *Links { return Grid(n, 1, loss) }

// Grid returns columns × rows nodes, each hearing only its four nearest
// neighbours and losing the given share of frames. Node "0" is in a corner.
func Grid(columns, rows int, loss float64) *Links {
	l := numbered(columns * rows)
	for i := range l.Names {
		column := i % columns
		row := i / columns
		l.Places = append(l.Places, Point{float64(column) * spacing, float64(row) * spacing})
		if column > 0 {
			l.Delivery[i][i-1] = 1 - loss
			l.Delivery[i-1][i] = 1 - loss
		}
		if row > 0 {
			l.Delivery[i][i-columns] = 1 - loss
			l.Delivery[i-columns][i] = 1 - loss
		}
	}
	return l
}

// Side returns the side, in metres, of the square that Random fills with n nodes.
func Side(n int) float64 { return math.Sqrt(float64(n) * areaPerNode) }

// Random returns n nodes scattered over a square that grows with n, joined by
// lossy and somewhat lopsided links. Every node has a usable two-way path to
// every other. Node "0" is at the centre.
func Random(n int, seed uint64) *Links {
	random := rand.New(rand.NewPCG(seed, uint64(n)))
	l := numbered(n)
	side := Side(n)
	l.Places = slices.Repeat([]Point{{side / 2, side / 2}}, n)
	// Nodes that are cut off from node 0 are placed again until none is.
	stray := make([]int, 0, n)
	for i := 1; i < n; i++ {
		stray = append(stray, i)
	}
	for ; len(stray) > 0; stray = l.cutOff() {
		for _, i := range stray {
			l.Places[i] = Point{random.Float64() * side, random.Float64() * side}
		}
		for _, i := range stray {
			l.drawLinks(i, random)
		}
	}
	return l
}

func (l *Links) drawLinks(i int, random *rand.Rand) {
	stretch := func(spread float64) float64 { return math.Exp(spread * random.NormFloat64()) }
	for j, place := range l.Places {
		if j != i {
			metres := place.Distance(l.Places[i]) * stretch(pairSpread)
			l.Delivery[i][j] = DeliveryAt(metres * stretch(directionSpread))
			l.Delivery[j][i] = DeliveryAt(metres * stretch(directionSpread))
		}
	}
}

// cutOff returns the nodes with no path of usable links to node 0.
func (l *Links) cutOff() []int {
	joined := make([]bool, len(l.Names))
	joined[0] = true
	for queue := []int{0}; len(queue) > 0; queue = queue[1:] {
		for j := range joined {
			if i := queue[0]; !joined[j] && l.Delivery[i][j]*l.Delivery[j][i] >= usableLink {
				joined[j] = true
				queue = append(queue, j)
			}
		}
	}
	var stray []int
	for i, ok := range joined {
		if !ok {
			stray = append(stray, i)
		}
	}
	return stray
}
