package nc

import (
	"math"
	"slices"
	"sync/atomic"

	"github.com/necorpia/necorpia/nc/internal/gf2"
)

// Costs in units of the budget.
const (
	columnCost    = 8
	entryCost     = 4
	probeCost     = 2
	matchCost     = 2
	candidateCost = 1
	survivorCost  = 40
	// probeOverhead is the fixed cost of a call of probe, counted in probes.
	probeOverhead = 4
)

const (
	// longBucket is the mean length from which buckets are packed.
	longBucket = 4
	// batchCandidates is how many hashes are gathered from short buckets before they are tried.
	batchCandidates = 256
	// maxFreeToPack is the most free rows with which buckets are packed. With more,
	// an entry with the wrong syndrome costs more than packing saves.
	maxFreeToPack = 4
)

// A search finds the members of a span that have one bit in each subvector, at
// the indices that their hash draws. It lists the terms of some subvectors in a
// table, looks up those of others by syndrome, and for each match tries every
// hash that the free rows allow. Its fields are scratch memory.
type search struct {
	decoder *Decoder
	budget  int // what is left

	used          []int    // by subvector: how many of its columns some row has set
	joinedColumns int      // the length of the joined subvectors
	width         uint64   // of the interval of points that draw one tuple of theirs
	terms         []term   // of single columns
	subvectors    [][]term // the same, by subvector
	table         table
	packed        bool      // the buckets are long, and are sieved one by one
	matched       tupleList // from short buckets, waiting to be sieved

	// free holds the rows that are zero in all the joined subvectors. Adding one
	// to a member of the span changes its hash, and not its tuple.
	free       []int
	freeHashes []uint64 // of all sums of the first listedRows

	header []uint64 // room for survive
}

// idleSearch is the memory of the last search, for the next one of any decoder.
// A receiver has many decoders open, and searches one at a time.
var idleSearch atomic.Pointer[search]

// searchSpan hands the decoder every candidate that has the indices of its hash.
// It returns the work done, and whether it got to the end.
func searchSpan(d *Decoder, budget int) (work int, finished bool) {
	s := idleSearch.Swap(nil)
	if s == nil {
		s = new(search)
	}
	s.decoder = d
	s.budget = budget
	finished = s.run()
	work = budget - s.budget
	s.decoder = nil
	idleSearch.Store(s)
	return work, finished
}

func (s *search) run() (finished bool) {
	span := &s.decoder.span
	shape := s.decoder.generation.Shape
	if uint64(s.budget)>>span.deficiency == 0 {
		return false // not even one tuple could be tried
	}
	s.countUsed()
	if slices.Contains(s.used, 0) {
		return true // there is no tuple
	}
	p := planSearch(span, shape, s.used)
	s.listColumns(shape.Subvectors[:p.joined])
	if !s.spend(columnCost*len(s.terms) + entryCost*p.entries) {
		return false
	}
	s.listFree()
	s.header = resized(s.header, span.vectorWords+1+(span.rank()+63)/64)
	s.table.fill(s.subvectors[:p.listed], p.entries)
	s.packed = len(s.free) <= maxFreeToPack && p.entries >= longBucket*s.table.buckets
	if s.packed {
		s.table.pack()
	}
	s.matched.resize(0)
	return s.probe(term{}, s.subvectors[p.listed:]) && s.sieveMatched()
}

func (s *search) spend(work int) (affordable bool) {
	if work > s.budget {
		return false
	}
	s.budget -= work
	return true
}

func (s *search) countUsed() {
	s.used = s.used[:0]
	start := 0
	for _, length := range s.decoder.generation.Shape.Subvectors {
		s.used = append(s.used, gf2.Count(s.decoder.span.touched, start, start+length))
		start += length
	}
}

// listColumns makes a term of each column of the joined subvectors that some row has set.
func (s *search) listColumns(lengths []int) {
	span := &s.decoder.span
	s.joinedColumns = Shape{Subvectors: lengths}.Bits()
	terms := resized(s.terms, s.joinedColumns)
	count := 0
	s.subvectors = s.subvectors[:0]
	start := 0
	step := uint64(math.MaxUint64) // from the points of one index to those of the next
	for _, length := range lengths {
		step /= uint64(length)
		first := count
		for column := range gf2.Ones(span.touched, start, start+length) {
			header := noHeader[:]
			if span.headers.IsPivot(column) {
				header = span.headers.Row(span.headers.RowOf(column))
			}
			terms[count] = term{
				syndrome: syndromeOf(column, header, s.joinedColumns),
				hash:     header[span.vectorWords],
				start:    uint64(column-start) * step,
			}
			count++
		}
		s.subvectors = append(s.subvectors, terms[first:count])
		start += length
	}
	s.terms = terms[:count]
	// Each step is rounded down, so a tuple's start falls short by up to the sum of its indices.
	s.width = min(step, math.MaxUint64-maxBits) + maxBits
}

// noHeader stands in for the header of a column that is not a pivot.
var noHeader [maxBits/64 + 1]uint64

// syndromeOf digests the first columns of the sum of a column and its header.
func syndromeOf(column int, header []uint64, columns int) uint64 {
	own := uint(column) / 64
	bit := uint64(1) << (uint(column) % 64)
	last := uint(columns-1) / 64
	syndrome := header[last]
	if own == last {
		syndrome ^= bit
	}
	syndrome <<= uint(-columns) % 64 // drops the later columns
	for i, word := range header[:last] {
		if uint(i) == own {
			word ^= bit
		}
		// Xorshift steps are linear and invertible. Two syndromes that share a
		// digest only cost time: survive checks the whole vector.
		syndrome ^= syndrome << 13
		syndrome ^= syndrome >> 7
		syndrome ^= syndrome << 17
		syndrome ^= syndrome >> 29
		syndrome ^= word
	}
	return syndrome
}

// probe looks up every extension of prefix over subvectors. It returns false to stop the search.
func (s *search) probe(prefix term, subvectors [][]term) bool {
	terms := subvectors[0]
	if !s.spend(probeCost * (len(terms) + probeOverhead)) {
		return false
	}
	if len(subvectors) > 1 {
		for _, t := range terms {
			if !s.probe(prefix.plus(t), subvectors[1:]) {
				return false
			}
		}
		return true
	}
	hits := s.table.lookUp(prefix.syndrome, terms)
	if s.packed {
		return s.sieveBuckets(prefix, terms, hits)
	}
	// The buckets are walked together, one entry of each in a pass, so that no
	// branch depends on the length of a bucket.
	for len(hits) > 0 {
		if !s.spend(matchCost * len(hits)) {
			return false
		}
		hits = s.table.advance(prefix, terms, hits, &s.matched)
		if len(s.matched.hashes)*len(s.freeHashes) >= batchCandidates && !s.sieveMatched() {
			return false
		}
	}
	return true
}

func (s *search) sieveMatched() bool {
	matched := s.matched
	s.matched.resize(0)
	return len(matched.hashes) == 0 || s.sieve(term{}, matched)
}

// sieveBuckets takes each packed bucket as it is. The few entries that have another
// syndrome only cost time: survive checks the whole vector.
func (s *search) sieveBuckets(prefix term, terms []term, hits []hit) bool {
	for _, h := range hits {
		bucket := s.table.bucket(h.link)
		if !s.spend(matchCost*len(bucket.hashes)) || !s.sieve(prefix.plus(terms[h.term]), bucket) {
			return false
		}
	}
	return true
}
