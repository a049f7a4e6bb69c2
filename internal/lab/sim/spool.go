package sim

import (
	"cmp"
	"iter"
	"slices"
	"time"

	"github.com/necorpia/necorpia/internal/dating"
	"github.com/necorpia/necorpia/sts"
)

// A spool is a node's disk.
type spool struct {
	entries  []spooled // by sequence number
	last     uint64
	anchors  map[uint64]dating.Anchor
	removed  *spooled    // The entry removed last, which a power cut brings back.
	read     []sts.Entry // What Get has returned since the last takeRead.
	onRemove func(sts.Entry)
}

type spooled struct {
	seq uint64
	sts.Entry
}

func (s *spool) add(entry sts.Entry) {
	s.last++
	s.entries = append(s.entries, spooled{seq: s.last, Entry: entry})
}

func (s *spool) cutPower() {
	if s.removed != nil {
		s.add(s.removed.Entry)
		s.removed = nil
	}
}

func (s *spool) find(seq uint64) (int, bool) {
	return slices.BinarySearchFunc(s.entries, seq, func(e spooled, seq uint64) int { return cmp.Compare(e.seq, seq) })
}

func (s *spool) Len() int { return len(s.entries) }

func (s *spool) Oldest() iter.Seq[uint64] {
	return func(yield func(uint64) bool) {
		for i := 0; i < len(s.entries); {
			seq := s.entries[i].seq
			if !yield(seq) {
				return
			}
			i, _ = s.find(seq + 1)
		}
	}
}

func (s *spool) Newest() iter.Seq[uint64] {
	return func(yield func(uint64) bool) {
		for i := len(s.entries); i > 0; {
			seq := s.entries[i-1].seq
			if !yield(seq) {
				return
			}
			i, _ = s.find(seq)
		}
	}
}

func (s *spool) Get(seq uint64) (sts.Entry, bool) {
	if i, found := s.find(seq); found {
		s.read = append(s.read, s.entries[i].Entry)
		return s.entries[i].Entry, true
	}
	return sts.Entry{}, false
}

func (s *spool) takeRead() []sts.Entry {
	read := s.read
	s.read = nil
	return read
}

func (s *spool) Remove(seq uint64) {
	if i, found := s.find(seq); found {
		s.removed = new(s.entries[i])
		s.entries = slices.Delete(s.entries, i, i+1)
		s.onRemove(s.removed.Entry)
	}
}

func (s *spool) Anchor(boot uint64) (time.Time, bool) {
	anchor, known := s.anchors[boot]
	return anchor.Zero, known && anchor.Final()
}

func (s *spool) SetAnchor(boot uint64, zero time.Time) { s.anchors[boot] = dating.Anchor{Zero: zero} }

func (s *spool) GradedAnchor(boot uint64) (dating.Anchor, bool) {
	anchor, known := s.anchors[boot]
	return anchor, known
}

func (s *spool) SetGradedAnchor(boot uint64, anchor dating.Anchor) { s.anchors[boot] = anchor }
