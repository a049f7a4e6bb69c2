package paper

import (
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"
)

// Section VII's networks. The paper does not give N; its crossing points fit 100.
const (
	networkNodes     = 100
	networkDiameter  = 10
	leastDegree      = 3
	forwardingFactor = 1.5
	// MaxSources is what a coding vector of one word allows.
	MaxSources = 64
)

// The radio ranges that are tried on a unit square, around where networkDiameter occurs.
const (
	minReach  = 0.14
	maxReach  = 0.22
	reachStep = 0.005
)

// A network lists each node's neighbours. The last node is the sink.
type network [][]int

// drawNetwork scatters nodes over a unit square until some range gives the
// diameter and the least degree.
func drawNetwork(random *rand.Rand) network {
	for {
		places := make([][2]float64, networkNodes+1)
		for i := range places {
			places[i] = [2]float64{random.Float64(), random.Float64()}
		}
		for reach := minReach; reach < maxReach; reach += reachStep {
			n := make(network, len(places))
			for i, p := range places {
				for j, q := range places {
					if i != j && math.Hypot(p[0]-q[0], p[1]-q[1]) < reach {
						n[i] = append(n[i], j)
					}
				}
			}
			sparse := slices.ContainsFunc(n, func(near []int) bool { return len(near) < leastDegree })
			if !sparse && n.diameter() == networkDiameter {
				return n
			}
		}
	}
}

// diameter is -1 for a network in pieces.
func (n network) diameter() (longest int) {
	for start := range n {
		hops := slices.Repeat([]int{-1}, len(n))
		hops[start] = 0
		for queue := []int{start}; len(queue) > 0; queue = queue[1:] {
			for _, next := range n[queue[0]] {
				if hops[next] < 0 {
					hops[next] = hops[queue[0]] + 1
					queue = append(queue, next)
				}
			}
		}
		if slices.Contains(hops, -1) {
			return -1
		}
		longest = max(longest, slices.Max(hops))
	}
	return longest
}

// spread floods g packets by the forwarding of Fragouli, Widmer and Le Boudec,
// until the sink has them all or all fall silent. It returns the coding vector
// of each packet sent, one bit a source.
func (n network) spread(g int, random *rand.Rand) (sent []uint64) {
	bases := make([][]uint64, len(n))
	owed := make([]int, len(n))
	hear := func(node int, vector uint64) {
		for _, known := range bases[node] {
			vector = min(vector, vector^known)
		}
		if vector != 0 {
			bases[node] = append(bases[node], vector)
			owed[node] += int(forwardingFactor + random.Float64())
		}
	}
	for source, node := range random.Perm(networkNodes)[:g] {
		hear(node, 1<<source)
	}
	for len(bases[networkNodes]) < g && slices.Max(owed[:networkNodes]) > 0 {
		var senders []int
		first := len(sent)
		for node := range networkNodes {
			for ; owed[node] > 0; owed[node]-- {
				sent = append(sent, combine(bases[node], random))
				senders = append(senders, node)
			}
		}
		for i, sender := range senders {
			for _, next := range n[sender] {
				hear(next, sent[first+i])
			}
		}
	}
	return sent
}

func combine(basis []uint64, random *rand.Rand) (vector uint64) {
	for vector == 0 {
		for chosen := random.Uint64() >> (64 - len(basis)); chosen != 0; chosen &= chosen - 1 {
			vector ^= basis[bits.TrailingZeros64(chosen)]
		}
	}
	return vector
}
