package spool

import (
	"os"
	"path/filepath"
	"slices"
)

// Even within its bound, a spool is compacted once its files take more than
// wasteFactor times its pending bytes plus wasteSegments full segments. The slack
// spares the disk the writes, since most segments empty by themselves.
const (
	wasteFactor   = 4
	wasteSegments = 16
)

// reclaim rewrites the most wasteful segments until incoming bytes fit the
// bound. Spent segments are simply deleted, so this is only for entries that
// stay pending while those around them get their receipts.
func (s *Spool) reclaim(incoming int64) error {
	for {
		g, needed := s.nextToCompact(incoming)
		if g == nil {
			return nil
		}
		if err := s.compact(g); err != nil {
			if needed {
				return err
			}
			return nil
		}
	}
}

// nextToCompact returns the most wasteful sealed segment, or nil if there is no reason
// to compact. needed is true if the incoming bytes do not fit otherwise, and false
// if the files are only mostly waste.
func (s *Spool) nextToCompact(incoming int64) (best *segment, needed bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	needed = s.stats.DiskBytes+incoming+int64(len(endMark)) > s.options.MaxBytes
	if needed && s.active != nil && s.active.waste() > 0 {
		s.seal()
	}
	if !needed && s.stats.DiskBytes <= wasteFactor*s.stats.PendingBytes+wasteSegments*s.options.segmentBytes() {
		return nil, false
	}
	for _, g := range s.segments {
		if g != s.active && g.waste() > 0 && (best == nil || g.waste() > best.waste()) {
			best = g
		}
	}
	return best, needed
}

// compact replaces a sealed segment by one that has only its pending records.
// A crash leaves either file, and both hold them all.
func (s *Spool) compact(g *segment) error {
	s.mu.Lock()
	kept := slices.DeleteFunc(slices.Clone(g.slots), func(at slot) bool { return at.size == 0 })
	size := g.size
	s.mu.Unlock()

	old, err := readFile(g.path)
	if err != nil && !isLost(err) {
		return err
	}
	// What the file has lost since Open is copied as zeros, for Get to report.
	old = append(old, make([]byte, max(size-int64(len(old)), 0))...)
	var data []byte
	for i, at := range kept {
		kept[i].offset = uint32(len(data))
		if r, intact := parseRecord(old[at.offset:], g.salt); intact {
			data = appendRecord(data, g.salt, r.Entry) // unmarked, even if removed a moment ago
		} else {
			data = append(data, make([]byte, at.size)...)
		}
	}
	data = append(data, endMark...)

	scratch := filepath.Join(s.dir, scratchName)
	defer os.Remove(scratch)
	if err := writeDurably(scratch, 0, data); err != nil {
		return err
	}
	if err := s.replace(g, scratch, kept, int64(len(data))); err != nil {
		return err
	}
	return syncFolder(s.dir)
}

// replace puts the compacted file in place, and repeats in it the removals made
// while it was written.
func (s *Spool) replace(g *segment, scratch string, kept []slot, size int64) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(g.slots) == 0 {
		return nil
	}
	if err := os.Rename(scratch, g.path); err != nil {
		return err
	}
	slots := make([]slot, 0, len(kept))
	for _, at := range kept {
		if holder, _ := s.find(at.seq); holder != nil {
			slots = append(slots, at)
		} else {
			g.markRemoved(at)
		}
	}
	g.slots = slots
	s.resize(g, size)
	return nil
}
