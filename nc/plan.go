package nc

import (
	"math"

	"github.com/necorpia/necorpia/nc/internal/gf2"
)

// maxLostRank is how many pivots may lie in the subvectors that a join leaves out.
// More show that the joined ones are crowded, and that most of their tuples match.
const maxLostRank = 1

// What a plan expects long buckets to take, in units of the budget. They only choose
// between plans: a search is charged matchCost for each match either way.
const (
	packTime   = 4  // for an entry of a table with long buckets
	bucketTime = 12 // for a probe of such a table
)

// A plan says how a search treats each subvector. The first ones are listed in
// the table, the next are probed, and the rest are left out of the join.
//
// Pivots lie as far to the left as they can. So when the rank is low for the shape,
// the first subvectors hold nearly all of them, and decide what is in the others.
// Every plan finds the same packets.
type plan struct {
	listed  int
	joined  int // listed or probed; at least one is probed
	entries int // of the table
}

// planSearch returns the plan that looks cheapest. used counts, for each subvector,
// the columns that some row has set. None may be 0.
func planSearch(s *span, shape Shape, used []int) plan {
	var best plan
	least := math.Inf(1)

	// These are of the subvectors up to the one at hand.
	end := 0
	columns := 0
	tuples := 1.0
	for i, length := range shape.Subvectors {
		end += length
		columns += used[i]
		tuples *= float64(used[i])
		pivots := gf2.Count(s.headers.Pivots(), 0, end)
		free := s.rank() - pivots
		if free > s.deficiency+maxLostRank {
			continue
		}
		// Each column without a pivot halves the tuples that match, but for the i that
		// only say that all subvectors have the same parity.
		halvings := max(0, columns-pivots-i)
		if i < len(shape.Subvectors)-1 {
			halvings /= 2 // In fewer subvectors, the columns of a sparse span are far from random.
		}
		matches := math.Ldexp(tuples, -halvings)
		common := float64(columnCost*columns) + candidateCost*math.Ldexp(matches, free)

		p := plan{joined: i + 1, entries: 1}
		for p.listed < p.joined && p.entries <= maxTableEntries {
			cost := common + joinTime(float64(p.entries), tuples/float64(p.entries), matches)
			if cost < least {
				best = p
				least = cost
			}
			p.entries *= used[p.listed]
			p.listed++
		}
	}
	return best
}

func joinTime(entries, probes, matches float64) float64 {
	lookUps := entryCost*entries + probeCost*probes
	if matches >= longBucket*probes {
		return lookUps + packTime*entries + bucketTime*probes
	}
	return lookUps + matchCost*matches
}
