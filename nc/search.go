package nc

import (
	"math/bits"
	"slices"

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
	maxTableEntries = 1 << 16
	// listedKernel is how many dimensions of the kernel are listed in full.
	listedKernel = 8
	// quickKernel is the most hashes that are tried before the syndrome is compared.
	quickKernel = 16

	// A table has about 2^spareBucketBits buckets for each entry, so that most probes
	// find an empty one. The bounds keep it worth its set-up, and small enough for a cache.
	spareBucketBits = 3
	minBucketBits   = 10
	maxBucketBits   = 18
)

// A term is a choice of one column in each of some subvectors. Terms over
// different subvectors add up.
type term struct {
	// syndrome is a linear digest of what is left of the columns after
	// reduction. A whole tuple is in the span when it is zero.
	syndrome uint64
	// hash is that of one member of the span with these columns; the others
	// differ from it by the kernel.
	hash uint64
	// number holds the indices as digits, the first subvector's highest.
	number uint64
}

func (t term) plus(u term) term {
	return term{syndrome: t.syndrome ^ u.syndrome, hash: t.hash ^ u.hash, number: t.number + u.number}
}

// A search finds the members of a span that have one bit in each subvector, at
// the indices that their hash draws. It lists the terms of the first subvectors
// in a table, looks up those of the others by syndrome, and for each match
// tries every hash that the kernel allows. Its fields are scratch memory.
type search struct {
	decoder *Decoder
	budget  int // what is left

	tuples     uint64   // the product of the subvectors' lengths
	rowOf      []int32  // by column: the header with that pivot, plus one
	terms      []term   // of single columns
	subvectors [][]term // the same, by subvector

	table []term
	heads []int32 // by bucket: the first entry, plus one
	next  []int32 // by entry: the next of its bucket, plus one
	hits  []hit
	shift uint // from a scrambled syndrome to its bucket

	kernelHashes []uint64 // of all sums of the first listedKernel rows
	header       []uint64
}

// run hands the decoder every candidate that has the indices of its hash, and
// reports whether it got to the end.
func (s *search) run(d *Decoder, budget int) (finished bool) {
	s.decoder = d
	s.budget = budget
	if uint64(budget)>>len(d.span.kernel) == 0 {
		return false // not even one tuple could be tried
	}
	s.listColumns()
	s.listKernel()
	s.hits = slices.Grow(s.hits[:0], len(s.terms)+1)
	tabled := s.split()
	return s.buildTable(s.subvectors[:tabled]) && s.probe(term{}, s.subvectors[tabled:])
}

func (s *search) spend(work int) (affordable bool) {
	if work > s.budget {
		return false
	}
	s.budget -= work
	return true
}

// listColumns makes a term of each column that some row has set.
func (s *search) listColumns() {
	span := &s.decoder.span
	shape := s.decoder.generation.Shape
	s.rowOf = zeroed(s.rowOf, s.decoder.bounds.bits)
	for row := range span.rank() {
		if pivot := span.headers.Pivot(row); pivot < len(s.rowOf) {
			s.rowOf[pivot] = int32(row + 1)
		}
	}
	s.tuples = 1
	for _, length := range shape.Subvectors {
		s.tuples *= uint64(length)
	}
	s.terms = slices.Grow(s.terms[:0], len(s.rowOf))
	s.subvectors = s.subvectors[:0]
	start := 0
	digit := s.tuples
	for _, length := range shape.Subvectors {
		digit /= uint64(length)
		first := len(s.terms)
		for index := range length {
			if gf2.Bit(span.touched, start+index) != 0 {
				s.terms = append(s.terms, s.termOf(start+index, uint64(index)*digit))
			}
		}
		s.subvectors = append(s.subvectors, s.terms[first:])
		start += length
	}
}

func (s *search) termOf(column int, number uint64) term {
	span := &s.decoder.span
	t := term{number: number}
	var header []uint64
	if row := s.rowOf[column]; row != 0 {
		header = span.headers.Row(int(row - 1))
		t.hash = header[span.vectorWords]
	}
	for i := range span.vectorWords {
		// Xorshift steps are linear and invertible. Two syndromes that share a
		// digest only cost time: survive checks the whole vector.
		x := t.syndrome
		x ^= x << 13
		x ^= x >> 7
		x ^= x << 17
		x ^= x >> 29
		if header != nil {
			x ^= header[i]
		}
		if i == column/64 {
			x ^= 1 << (column % 64)
		}
		t.syndrome = x
	}
	return t
}

func (s *search) kernelHash(i int) uint64 {
	span := &s.decoder.span
	return span.headers.Row(span.kernel[i])[span.vectorWords]
}

func (s *search) listKernel() {
	s.kernelHashes = append(s.kernelHashes[:0], 0)
	for i := range min(len(s.decoder.span.kernel), listedKernel) {
		for _, hash := range s.kernelHashes {
			s.kernelHashes = append(s.kernelHashes, hash^s.kernelHash(i))
		}
	}
}

// split returns how many subvectors go in the table: as many as keep it no
// larger than the rest, and never all.
func (s *search) split() int {
	entries := uint64(1)
	rest := uint64(1)
	for _, terms := range s.subvectors {
		rest *= uint64(len(terms))
	}
	for i, terms := range s.subvectors {
		if rest == 0 {
			break
		}
		entries *= uint64(len(terms))
		rest /= uint64(len(terms))
		if entries > min(2*rest, maxTableEntries) || i == len(s.subvectors)-1 {
			return i
		}
	}
	return 0
}

func (s *search) bucket(syndrome uint64) uint64 {
	return syndrome * 0x9e3779b97f4a7c15 >> (s.shift % 64)
}

func (s *search) buildTable(subvectors [][]term) (affordable bool) {
	entries := 1
	for _, terms := range subvectors {
		entries *= len(terms)
	}
	if !s.spend(columnCost*len(s.terms) + entryCost*entries) {
		return false
	}
	table := append(slices.Grow(s.table[:0], entries), term{})
	for _, terms := range subvectors {
		old := table
		table = table[:len(old)*len(terms)]
		for i := len(terms) - 1; i >= 0; i-- { // the first block overwrites old, so it comes last
			block := table[i*len(old):][:len(old)]
			for j, t := range old {
				block[j] = t.plus(terms[i])
			}
		}
	}
	bucketBits := min(max(bits.Len(uint(entries))+spareBucketBits, minBucketBits), maxBucketBits)
	s.table = table
	s.shift = uint(64 - bucketBits)
	s.heads = zeroed(s.heads, 1<<bucketBits)
	s.next = slices.Grow(s.next[:0], entries)[:entries]
	for i, t := range table {
		head := &s.heads[s.bucket(t.syndrome)]
		s.next[i] = *head
		*head = int32(i + 1)
	}
	return true
}

// probe looks up every extension of prefix over subvectors. Like the methods
// below, it returns false to stop the search.
func (s *search) probe(prefix term, subvectors [][]term) bool {
	if !s.spend(probeCost * (len(subvectors[0]) + probeOverhead)) {
		return false
	}
	if len(subvectors) > 1 {
		for _, t := range subvectors[0] {
			if !s.probe(prefix.plus(t), subvectors[1:]) {
				return false
			}
		}
		return true
	}
	// Hits are listed first, so that no branch depends on whether a bucket is empty.
	terms := subvectors[0]
	heads := s.heads
	hits := s.hits[:len(subvectors[0])+1]
	count := 0
	for i := range terms {
		entry := heads[s.bucket(prefix.syndrome^terms[i].syndrome)]
		hits[count] = hit{int32(i), entry}
		count += int(uint32(-entry) >> 31) // Adds 1 unless entry is 0.
	}
	// The buckets are then walked together, one entry of each in a pass, so that no
	// branch depends on the length of a bucket.
	work := 0
	slow := len(s.kernelHashes) > quickKernel
	for hits = hits[:count]; len(hits) > 0; hits = hits[:count] {
		work += len(hits)
		count = 0
		for _, h := range hits {
			tuple := prefix.plus(terms[h.term]).plus(s.table[h.entry-1])
			next := s.next[h.entry-1]
			hits[count] = hit{h.term, next}
			count += int(uint32(-next) >> 31)
			if (slow || s.mayMatch(tuple)) && tuple.syndrome == 0 && !s.walkKernel(tuple) {
				return false
			}
		}
	}
	return s.spend(work * (matchCost + min(len(s.kernelHashes), quickKernel)))
}

// A hit is a term of the last subvector, and an entry of its bucket, plus one.
type hit struct{ term, entry int32 }

// mayMatch reports whether a listed hash draws the tuple's indices. It rules out
// nearly every tuple when the kernel is small.
func (s *search) mayMatch(tuple term) bool {
	for _, hash := range s.kernelHashes {
		if number, _ := bits.Mul64(spread(tuple.hash^hash), s.tuples); number == tuple.number {
			return true
		}
	}
	return false
}

// walkKernel tries each hash that a tuple has in the span: the listed
// dimensions of the kernel in a loop, the others in Gray-code order.
func (s *search) walkKernel(tuple term) bool {
	steps := uint64(1) << max(0, len(s.decoder.span.kernel)-listedKernel)
	for step := uint64(0); step < steps; step++ {
		if step > 0 {
			tuple.hash ^= s.kernelHash(listedKernel + bits.TrailingZeros64(step))
		}
		if !s.spend(candidateCost * len(s.kernelHashes)) {
			return false
		}
		for i, hash := range s.kernelHashes {
			number, _ := bits.Mul64(spread(tuple.hash^hash), s.tuples)
			if number == tuple.number && !s.survive(tuple.hash^hash, (step^step>>1)<<listedKernel|uint64(i)) {
				return false
			}
		}
	}
	return true
}

// survive builds the header with the columns that hash draws and the rows of
// the kernel in the mask, and hands it to the decoder.
func (s *search) survive(hash, kernelMask uint64) bool {
	d := s.decoder
	span := &s.decoder.span
	s.header = zeroed(s.header, span.headerWords(span.rank()))
	for column := range d.generation.Shape.columns(hash) {
		if row := s.rowOf[column]; row != 0 {
			s.addHeader(int(row - 1))
		}
		gf2.Flip(s.header, column)
	}
	for ; kernelMask != 0; kernelMask &= kernelMask - 1 {
		s.addHeader(span.kernel[bits.TrailingZeros64(kernelMask)])
	}
	work := survivorCost + len(s.header)
	if gf2.First(s.header[:span.vectorWords]) < 0 {
		work += d.consider(s.header)
	}
	return s.spend(work) && d.mayHash() && !d.explained()
}

func (s *search) addHeader(row int) {
	source := s.decoder.span.headers.From(row)
	for at := 0; at < len(s.header); at += gf2.Block {
		to := (*[gf2.Block]uint64)(s.header[at:])
		from := (*[gf2.Block]uint64)(source[at:])
		to[0], to[1], to[2], to[3] = to[0]^from[0], to[1]^from[1], to[2]^from[2], to[3]^from[3]
	}
}
