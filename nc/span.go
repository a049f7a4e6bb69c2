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
	headers     gf2.Matrix
	vectorWords int
	vectorBytes int
	hashBytes   int
	touched     []uint64 // the columns set in any row
	kernel      []int    // the headers whose coding vector is zero
	twins       []twin
	overflowed  bool // a row was dropped for maxDeficiency

	payloads      []uint64 // one a header, as received
	payloadStride int
	payloadWords  int // enough for the longest so far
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
	s.headers.Reset(s.headerWords(bits + maxDeficiency))
	s.touched = zeroed(s.touched, s.vectorWords)
	s.kernel = s.kernel[:0]
	s.twins = s.twins[:0]
	s.overflowed = false
	s.payloads = s.payloads[:0]
	s.payloadStride = gf2.WordsFor(g.MaxPayload)
	s.payloadWords = 0
}

func (s *span) rank() int { return s.headers.Rank() }

// headerWords returns the length of a header whose recipe reaches payload last.
func (s *span) headerWords(last int) int { return gf2.Pad(s.vectorWords + 1 + last/64 + 1) }

func (s *span) recipe(header []uint64) []uint64 { return header[s.vectorWords+1:] }

// add takes an admitted row and reports whether the span grew.
func (s *span) add(r Row) bool {
	index := s.rank()
	header := s.loadHeader(r)[:s.headerWords(index)]
	s.headers.Reduce(header)
	payload := s.loadPayload(r.from(s.vectorBytes + s.hashBytes))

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
		if len(s.kernel) == maxDeficiency {
			s.overflowed = true
			return false
		}
		s.kernel = append(s.kernel, index)
	}
	if twinPivot >= 0 {
		s.twins = append(s.twins, twin{row: index, pivot: twinPivot})
	}
	gf2.Flip(s.recipe(header), index)
	s.headers.Keep(pivot, len(header))
	return true
}

// loadHeader puts the header of r, with an empty recipe, in the spare row.
func (s *span) loadHeader(r Row) []uint64 {
	header := s.headers.Spare()
	for i := range s.touched {
		header[i] = r.word(8*i, min(8, s.vectorBytes-8*i))
		s.touched[i] |= header[i]
	}
	header[s.vectorWords] = r.word(s.vectorBytes, s.hashBytes)
	clear(s.recipe(header))
	return header
}

// loadPayload copies payload to the place after those kept.
func (s *span) loadPayload(payload []byte) []uint64 {
	start := s.rank() * s.payloadStride
	s.payloads = slices.Grow(s.payloads[:start], s.payloadStride)[:start+s.payloadStride]
	gf2.Load(s.payloads[start:], payload)
	s.payloadWords = max(s.payloadWords, gf2.WordsFor(len(payload)))
	return s.payloads[start : start+s.payloadWords]
}

// reducePayload removes from the payload of a row whose header reduced to zero
// all that the span explains, and returns the first bit left, or -1.
func (s *span) reducePayload(payload, header []uint64) int {
	s.addPayload(payload, header)
	for _, t := range s.twins {
		gf2.Gather(payload, s.payloads[t.row*s.payloadStride:], s.payloadStride, gf2.Bit(payload, t.pivot))
	}
	return gf2.First(payload)
}

// addPayload adds to dst, of payloadWords words, the payload of a header.
func (s *span) addPayload(dst, header []uint64) {
	gf2.Combine(dst, s.payloads, s.payloadStride, s.recipe(header))
}

// zeroed returns n zeros, in the memory of s if it is large enough.
func zeroed[T any](s []T, n int) []T {
	s = slices.Grow(s[:0], n)[:n]
	clear(s)
	return s
}
