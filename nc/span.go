package nc

import (
	"slices"

	"github.com/necorpia/necorpia/nc/internal/gf2"
)

// maxDeficiency bounds the rows that a decoder keeps beyond the rank of their
// coding vectors. Each doubles the search, so more could never be of use.
const maxDeficiency = 32

// A span is the subspace that a decoder has received. Only headers are
// eliminated. Each reduced header carries a recipe, the set of received
// payloads that add up to its own, so a payload is built once and only if
// wanted:
//
//	coding vector (vectorWords) | hash (1 word) | recipe (1 bit a payload)
type span struct {
	headers     gf2.Indexed
	vectorWords int
	vectorBytes int
	hashBytes   int
	touched     []uint64 // the columns set in any row
	deficiency  int      // how many headers have a coding vector of zero
	twins       []twin
	overflowed  bool // a row was dropped for maxDeficiency

	payloads gf2.Rows // one a header, as received
}

// A twin is a row whose header is a combination of the others although its
// payload is not, as when two packets have the same hash. Its payload is stored
// reduced, so that the next twin can be told from a redundant row.
type twin struct {
	row   int
	pivot int // a bit of its payload
}

func (s *span) reset(g Generation) {
	bits := g.Shape.Bits()
	s.vectorWords = (bits + 63) / 64
	s.vectorBytes = g.Shape.VectorBytes()
	s.hashBytes = g.Shape.HashBytes
	s.headers.Reset(s.headerWords(0), s.vectorWords+1)
	s.touched = zeroed(s.touched, s.vectorWords)
	s.deficiency = 0
	s.twins = s.twins[:0]
	s.overflowed = false
	s.payloads.Reset(0)
}

func (s *span) rank() int { return s.headers.Rank() }

// headerWords returns the length of a header whose recipe reaches payload last.
func (s *span) headerWords(last int) int { return gf2.Pad(s.vectorWords + 1 + last/64 + 1) }

func (s *span) recipe(header []uint64) []uint64 { return header[s.vectorWords+1:] }

// load puts an admitted row in the spare header, with an empty recipe, and the spare payload.
func (s *span) load(r Row) (header, payload []uint64) {
	s.headers.Widen(s.headerWords(s.rank()))
	header = s.headers.Spare()
	r.readVector(header[:s.vectorWords], s.vectorBytes)
	header[s.vectorWords] = r.word(s.vectorBytes, s.hashBytes)
	clear(s.recipe(header))

	rest := r.from(s.vectorBytes + s.hashBytes)
	s.payloads.Widen(gf2.WordsFor(len(rest)))
	payload = s.payloads.Spare()
	gf2.Load(payload, rest)
	return header, payload
}

// add takes what load returned, which it changes, and reports whether the span grew.
func (s *span) add(header, payload []uint64) bool {
	for i := range s.touched {
		s.touched[i] |= header[i]
	}
	index := s.rank()
	s.headers.Reduce(header)
	pivot := gf2.First(header[:s.vectorWords+1])
	twinPivot := -1
	if pivot < 0 {
		twinPivot = s.reducePayload(payload, header)
		if twinPivot < 0 {
			return false
		}
		clear(header)
		pivot = 64*(s.vectorWords+1) + index
	}
	if pivot >= 64*s.vectorWords {
		if s.deficiency == maxDeficiency {
			s.overflowed = true
			return false
		}
		s.deficiency++
	}
	if twinPivot >= 0 {
		s.twins = append(s.twins, twin{row: index, pivot: twinPivot})
	}
	gf2.Flip(s.recipe(header), index)
	s.headers.Keep(pivot)
	s.payloads.Keep()
	return true
}

// reducePayload removes from the payload of a row whose header reduced to zero
// all that the span explains, and returns the first bit left, or -1.
func (s *span) reducePayload(payload, header []uint64) int {
	s.payloads.Combine(payload, s.recipe(header))
	for _, t := range s.twins {
		gf2.Gather(payload, s.payloads.From(t.row), s.payloads.Stride(), gf2.Bit(payload, t.pivot))
	}
	return gf2.First(payload)
}

// zeroed returns n zeros, in the memory of s if it is large enough.
func zeroed[T any](s []T, n int) []T {
	s = resized(s, n)
	clear(s)
	return s
}

// resized is zeroed for memory that will be overwritten: its content is arbitrary.
func resized[T any](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }
