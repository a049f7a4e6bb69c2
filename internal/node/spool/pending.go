package spool

import (
	"iter"
	"math"
	"sort"

	"github.com/necorpia/necorpia/sts"
)

// Len is the number of pending entries.
func (s *Spool) Len() int { return s.Stats().Pending }

// Oldest yields the pending sequence numbers in ascending order. The spool may
// change meanwhile.
func (s *Spool) Oldest() iter.Seq[uint64] { return walk(0, s.after) }

// Newest is like Oldest, in descending order.
func (s *Spool) Newest() iter.Seq[uint64] { return walk(math.MaxUint64, s.before) }

func walk(from uint64, step func(uint64) (uint64, bool)) iter.Seq[uint64] {
	return func(yield func(uint64) bool) {
		seq, more := step(from)
		for more && yield(seq) {
			seq, more = step(seq)
		}
	}
}

func (s *Spool) after(seq uint64) (uint64, bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, g := range s.segments[s.reaching(seq+1):] {
		place, _ := g.search(seq + 1)
		for _, at := range g.slots[place:] {
			if at.size > 0 {
				return at.seq, true
			}
		}
	}
	return 0, false
}

func (s *Spool) before(seq uint64) (uint64, bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for i := min(s.reaching(seq), len(s.segments)-1); i >= 0; i-- {
		g := s.segments[i]
		place, _ := g.search(seq)
		for place--; place >= 0; place-- {
			if g.slots[place].size > 0 {
				return g.slots[place].seq, true
			}
		}
	}
	return 0, false
}

// reaching returns the place of the first segment that is empty or holds an
// entry at or after seq.
func (s *Spool) reaching(seq uint64) int {
	return sort.Search(len(s.segments), func(i int) bool {
		slots := s.segments[i].slots
		return len(slots) == 0 || slots[len(slots)-1].seq >= seq
	})
}

// find returns a nil segment unless seq is pending.
func (s *Spool) find(seq uint64) (g *segment, place int) {
	i := s.reaching(seq)
	if i == len(s.segments) {
		return nil, 0
	}
	g = s.segments[i]
	place, exact := g.search(seq)
	if !exact || g.slots[place].size == 0 {
		return nil, 0
	}
	return g, place
}

// Holds reports whether seq is pending.
func (s *Spool) Holds(seq uint64) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	g, _ := s.find(seq)
	return g != nil
}

// Get reads a pending entry from disk. One found damaged is counted and stops
// being pending; after a passing error it stays.
func (s *Spool) Get(seq uint64) (sts.Entry, bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	g, place := s.find(seq)
	if g == nil {
		return sts.Entry{}, false
	}
	data, err := g.read(g.slots[place])
	if err != nil && !isLost(err) {
		return sts.Entry{}, false
	}
	r, intact := parseRecord(data, g.salt)
	if err != nil || !intact {
		s.stats.Damage.add(Damage{Places: 1, Bytes: int64(g.slots[place].size)})
		s.unindex(g, place)
		return sts.Entry{}, false
	}
	return r.Entry, true
}

// Remove forgets an entry whose receipt came. A power cut may bring it back.
func (s *Spool) Remove(seq uint64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if g, place := s.find(seq); g != nil {
		s.remove(g, place)
	}
}

func (s *Spool) remove(g *segment, place int) {
	g.markRemoved(g.slots[place])
	s.unindex(g, place)
}
