package nc

import (
	"math/bits"

	"github.com/necorpia/necorpia/nc/internal/draw"
	"github.com/necorpia/necorpia/nc/internal/gf2"
)

// This file is the second half of a search. It takes tuples that are in the span,
// and finds among their hashes the few that draw the tuple's own indices. Like
// probe, its methods return false to stop the search.

// listedRows is how many free rows have the hashes of all their sums listed.
const listedRows = 8

// noStarts goes with the hashes of free rows, which move no tuple.
var noStarts [1 << listedRows]uint64

func (s *search) listFree() {
	span := &s.decoder.span
	s.free = s.free[:0]
	for row := range span.rank() {
		if span.headers.Pivot(row) >= s.joinedColumns {
			s.free = append(s.free, row)
		}
	}
	s.freeHashes = append(s.freeHashes[:0], 0)
	for i := range min(len(s.free), listedRows) {
		hash := s.freeHash(i)
		for _, sum := range s.freeHashes {
			s.freeHashes = append(s.freeHashes, sum^hash)
		}
	}
}

func (s *search) freeHash(i int) uint64 {
	span := &s.decoder.span
	return span.headers.Row(s.free[i])[span.vectorWords]
}

// sieve tries every hash that each tuple, added to base, has in the span. The sums
// of the free rows that are not listed come in Gray-code order.
func (s *search) sieve(base term, tuples tupleList) bool {
	steps := uint64(1) << max(0, len(s.free)-listedRows)
	for step := range steps {
		if step > 0 {
			base.hash ^= s.freeHash(listedRows + bits.TrailingZeros64(step))
		}
		unlisted := (step ^ step>>1) << listedRows
		// The longer list makes the inner loop.
		sieve := s.sieveTuples
		if len(tuples.hashes) < len(s.freeHashes) {
			sieve = s.sieveFree
		}
		if !sieve(base, tuples, unlisted) {
			return false
		}
	}
	return true
}

// sieveTuples goes through the tuples for each sum of the listed free rows.
func (s *search) sieveTuples(base term, tuples tupleList, unlisted uint64) bool {
	hashes, starts := tuples.hashes, tuples.starts
	for listed, free := range s.freeHashes {
		if !s.spend(candidateCost * len(hashes)) {
			return false
		}
		hash := base.hash ^ free
		for i := 0; i < len(hashes); i++ {
			i += draw.First(hashes[i:], starts[i:], hash, base.start, s.width)
			if i < len(hashes) && !s.survive(hash^hashes[i], unlisted|uint64(listed)) {
				return false
			}
		}
	}
	return true
}

// sieveFree goes through the sums of the listed free rows for each tuple.
func (s *search) sieveFree(base term, tuples tupleList, unlisted uint64) bool {
	hashes := s.freeHashes
	for i, own := range tuples.hashes {
		if !s.spend(candidateCost * len(hashes)) {
			return false
		}
		hash := base.hash ^ own
		start := base.start + tuples.starts[i]
		for listed := 0; listed < len(hashes); listed++ {
			listed += draw.First(hashes[listed:], noStarts[:], hash, start, s.width)
			if listed < len(hashes) && !s.survive(hash^hashes[listed], unlisted|uint64(listed)) {
				return false
			}
		}
	}
	return true
}

// survive builds the member of the span with the joined columns that hash draws
// and the free rows in the mask. If its other columns are those of the hash too,
// it goes to the decoder.
func (s *search) survive(hash, freeMask uint64) bool {
	d := s.decoder
	if d.knows(hash) {
		return s.spend(matchCost)
	}
	headers := &d.span.headers
	header := s.header
	clear(header)
	for column := range d.generation.Shape.columns(hash) {
		if column < s.joinedColumns && headers.IsPivot(column) {
			headers.AddRow(header, headers.RowOf(column))
		}
		gf2.Flip(header, column)
	}
	for ; freeMask != 0; freeMask &= freeMask - 1 {
		headers.AddRow(header, s.free[bits.TrailingZeros64(freeMask)])
	}
	work := survivorCost + len(header)
	if gf2.First(header[:d.span.vectorWords]) < 0 {
		work += d.consider(hash, d.span.recipe(header))
	}
	return s.spend(work) && d.mayHash() && !d.explained()
}
