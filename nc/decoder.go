package nc

import (
	"math"

	"github.com/necorpia/necorpia/nc/internal/gf2"
)

// DefaultBudget is up to about 50 ms of decoding on a current x86 core. Budgets
// are counted in units of work, not timed, so that results can be reproduced.
const DefaultBudget = 30_000_000

const (
	// phantomOdds bounds the expected number of packets that a search returns
	// although nobody sent them, for each unit of rank.
	phantomOdds = 5e-10
	// maxDecoded bounds the packets of one generation. It is above any rank.
	maxDecoded = 8192
)

// Stats describes a decoder's generation so far.
type Stats struct {
	Rank       int // independent rows held
	Deficiency int // Rank less the rank of the coding vectors alone
	Decoded    int // source packets found
	Collisions int // those of them unmixed from sums, although they share an index with an earlier one
	Rejected   int // candidates whose payload was hashed and refused
	Work       int // spent by all searches, in the units of the budget
}

// A Decoder recovers the source packets of one generation from combinations of
// them. It holds at most Shape.Bits()+32 rows and finds at most 8192 packets.
type Decoder struct {
	generation Generation
	bounds     bounds
	span       span
	known      hashSet
	out        outbox
	drawn      []uint64 // the columns of the packets found
	stats      Stats    // Stats fills in Rank, Deficiency and Decoded from span and known.

	searchedRank int // all packets in the span of this many rows are found
	failedBudget int // the largest budget that a search has run out of
}

// NewDecoder returns a decoder that has received nothing.
func NewDecoder(g Generation) (*Decoder, error) {
	d := new(Decoder)
	if err := d.Reset(g); err != nil {
		return nil, err
	}
	return d, nil
}

// Reset makes d a new decoder that reuses its memory: once it has decoded a few
// similar generations it allocates no more. An error changes nothing.
func (d *Decoder) Reset(g Generation) error {
	if err := g.Validate(); err != nil {
		return err
	}
	g.Shape.Subvectors = append(d.generation.Shape.Subvectors[:0], g.Shape.Subvectors...)
	d.generation = g
	d.bounds = g.bounds()
	d.span.reset(g)
	d.known.reset()
	d.out.reset()
	d.drawn = zeroed(d.drawn, d.span.vectorWords)
	d.stats = Stats{}
	d.searchedRank = 0
	d.failedBudget = 0
	return nil
}

// Add copies r and reports whether it raised the rank. A row that does not fit
// the generation is ignored. A row that is itself a source packet comes out of
// the next Decode, however overloaded or spoiled the generation is.
func (d *Decoder) Add(r Row) (innovative bool) {
	r, ok := d.bounds.admit(r)
	if !ok {
		return false
	}
	header, payload := d.span.load(r)
	hash := header[d.span.vectorWords]
	if d.generation.Shape.isDrawn(header[:d.span.vectorWords], hash) {
		room := d.out.room(len(payload))
		copy(room, payload)
		d.verify(room, hash)
	}
	return d.span.add(header, payload)
}

// Decode returns, without trailing zeros, the payloads of the source packets in
// the span of the rows so far that it has not returned before. They are valid
// until the next Decode or Reset. It returns at once if none can be new.
//
// complete is false if packets may have been missed, because the generation is
// overloaded or holds garbage: the search spent its budget, or stopped before
// the odds of returning a packet that nobody sent could pass 5e-10 for each
// row held. More rows only lengthen a search, so once a budget has run out,
// Decode searches again only if it is given a larger one.
func (d *Decoder) Decode(budget int) (payloads [][]byte, complete bool) {
	d.out.recycle()
	rank := d.span.rank()
	switch {
	case d.span.overflowed || d.searchedRank == rank:
	case d.explained():
		d.searchedRank = rank
	case budget > d.failedBudget && d.mayHash():
		work, finished := searchSpan(d, budget)
		d.stats.Work += min(work, math.MaxInt-d.stats.Work)
		if finished || d.explained() {
			d.searchedRank = rank
		} else if d.mayHash() {
			d.failedBudget = budget
		}
	}
	return d.out.take(), d.searchedRank == rank && !d.span.overflowed
}

// Stats returns the figures of the generation so far.
func (d *Decoder) Stats() Stats {
	stats := d.stats
	stats.Rank = d.span.rank()
	stats.Deficiency = d.span.deficiency
	stats.Decoded = d.known.count
	return stats
}

// explained reports whether the packets found account for the whole span.
func (d *Decoder) explained() bool { return d.known.count >= d.span.rank() }

// mayHash reports whether one more wrong candidate would stay within
// phantomOdds. Each passes the hash with odds of one in 2^(8 HashBytes).
func (d *Decoder) mayHash() bool {
	return float64(d.stats.Rejected+1) <= phantomOdds*float64(d.span.rank())*float64(d.generation.Shape.hashMask())
}

// knows reports whether the member of the span that has a hash and its indices is
// a packet already found. With twins there may be several such members.
func (d *Decoder) knows(hash uint64) bool {
	return len(d.span.twins) == 0 && d.known.has(hash, d.generation.Shape.hashMask())
}

// consider takes the hash and the recipe of a member of the span that has the
// indices of its hash, and builds and checks its payload unless an earlier search
// has. It returns the work done.
func (d *Decoder) consider(hash uint64, recipe []uint64) (work int) {
	newer := recipe[d.searchedRank/64:]
	if newer[0]>>(d.searchedRank%64) == 0 && gf2.First(newer[1:]) < 0 {
		return 0
	}
	room := d.out.room(d.span.payloads.Stride())
	d.span.payloads.Combine(room, recipe)
	if d.verify(room, hash) {
		d.stats.Collisions++
	}
	// Each word of the payload costs one unit, and one more for every rowsPerUnit rows.
	const rowsPerUnit = 32
	return len(room) * (d.span.rank() + rowsPerUnit) / rowsPerUnit
}

// verify keeps the payload built in the outbox's room if it has that hash and
// is new. It reports whether it kept one that shares an index with another.
func (d *Decoder) verify(room []uint64, hash uint64) (collides bool) {
	payload := trim(gf2.Bytes(room))
	full := d.generation.hash(payload)
	if full&d.generation.Shape.hashMask() != hash {
		d.stats.Rejected++
		return false
	}
	if d.known.count == maxDecoded || !d.known.add(full) {
		return false
	}
	d.out.keep(len(payload))
	var collided uint64
	for column := range d.generation.Shape.columns(hash) {
		collided |= gf2.Bit(d.drawn, column)
		d.drawn[column/64] |= 1 << (column % 64)
	}
	return collided != 0
}
