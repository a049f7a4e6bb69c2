package spool

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"os"

	"github.com/necorpia/necorpia/internal/host/disk"
	"github.com/necorpia/necorpia/sts"
)

// maxBatchBytes keeps every offset in a segment within 31 bits.
const maxBatchBytes = 1 << 30

// Append stores all the entries with one sync, or none of them. They are on
// disk before they become visible. It does not keep the payloads.
func (s *Spool) Append(entries []sts.Entry) (seqs []uint64, err error) {
	var size int64
	for _, e := range entries {
		if len(e.Payload) > maxPayload {
			return nil, fmt.Errorf("a payload of %d bytes is over the spool's limit of %d", len(e.Payload), maxPayload)
		}
		size += int64(recordBytes(e))
	}
	if size == 0 {
		return nil, nil
	}

	s.writing.Lock()
	defer s.writing.Unlock()
	if s.closed {
		return nil, fmt.Errorf("writing to the spool: %w", os.ErrClosed)
	}
	if err := s.admit(size); err != nil {
		return nil, err
	}
	if err := s.reclaim(size); err != nil {
		return nil, s.writeError(err)
	}
	seqs, err = s.write(entries, size)
	if isDiskFull(err) || errors.Is(err, os.ErrNotExist) {
		// The failure sealed the segment, which freed its space if it was spent.
		seqs, err = s.write(entries, size)
	}
	if err != nil {
		return nil, s.writeError(err)
	}
	s.writeFailed.Store(false)
	_ = s.anchors.save() // in case the disk was full before; Close reports a lasting failure
	return seqs, nil
}

func (s *Spool) writeError(err error) error {
	s.writeFailed.Store(true)
	if isDiskFull(err) {
		return fmt.Errorf("%w: %w", ErrFull, disk.Explain(s.dir, err))
	}
	return disk.Explain(s.dir, err)
}

// admit applies the rule for a full spool to a batch of the given size.
func (s *Spool) admit(size int64) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if size > min(s.stats.Capacity, maxBatchBytes) {
		return fmt.Errorf("%w: %d bytes at once do not fit its bound of %d bytes", ErrFull, size, s.options.MaxBytes)
	}
	for s.stats.PendingBytes+size > s.stats.Capacity {
		if !s.options.DropOldest {
			return fmt.Errorf("%w: %d readings wait for a sink's receipt, and its bound is %d bytes",
				ErrFull, s.stats.Pending, s.options.MaxBytes)
		}
		s.remove(s.segments[0], 0)
		s.stats.Dropped++
	}
	return nil
}

// write adds the entries to the active segment, starting one if need be.
func (s *Spool) write(entries []sts.Entry, size int64) ([]uint64, error) {
	s.mu.Lock()
	if s.active == nil {
		s.activate(newSegment(s.dir, s.nextNumber, rand.Uint32()))
	}
	g := s.active
	s.mu.Unlock()

	err := g.write(entries)

	s.mu.Lock()
	defer s.mu.Unlock()
	if err != nil {
		s.seal()
		return nil, err
	}
	offset := g.end()
	s.resize(g, offset+size+int64(len(endMark)))
	seqs := make([]uint64, len(entries))
	for i, e := range entries {
		seqs[i] = s.index(g, offset, e)
		offset += int64(recordBytes(e))
	}
	if g.size >= s.options.segmentBytes() {
		s.seal()
	}
	return seqs, nil
}
