package spool

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/necorpia/necorpia/sts"
)

// DefaultMaxBytes holds a week of one reading every 10 s, for payloads of up to 460 bytes.
const DefaultMaxBytes = 32 << 20

var (
	// ErrFull means that the bound or the disk has no room for the entries. Room comes back with receipts.
	ErrFull = errors.New("the spool is full")
	// errNewerVersion means that a later release wrote the folder.
	errNewerVersion = errors.New("the spool was written by a newer version")
)

const (
	// One part in reserveDivisor of the bound is kept back, which lets a full spool
	// reclaim space in large steps rather than at every append.
	reserveDivisor = 8
	// A segment is small, since its space comes back only when all of it is spent or
	// rewritten: the bound holds at least minSegments, of at most maxSegmentBytes.
	minSegments     = 16
	maxSegmentBytes = 64 << 10
)

// Options bound a spool.
type Options struct {
	MaxBytes   int64 // on the total size of its segments; 0 means DefaultMaxBytes
	DropOldest bool  // at the bound, drop the oldest entries instead of refusing new ones
}

// capacity is the room for pending records.
func (o Options) capacity() int64 { return o.MaxBytes - o.MaxBytes/reserveDivisor }

// segmentBytes is the size at which a segment stops growing.
func (o Options) segmentBytes() int64 { return min(o.MaxBytes/minSegments, maxSegmentBytes) }

// Stats describes a spool. Dropped and Damage count from Open.
type Stats struct {
	Pending      int    `json:"pending"`
	PendingBytes int64  `json:"pending_bytes"`
	Capacity     int64  `json:"capacity_bytes"` // the spool is full when PendingBytes would pass this
	DiskBytes    int64  `json:"disk_bytes"`
	Dropped      uint64 `json:"dropped"` // entries given up under DropOldest
	Damage       Damage `json:"damage"`
}

// Spool implements sts.Spool on disk. It is safe for concurrent use, and only
// Append, Fault, Close and setting an anchor ever wait for a sync. The caller keeps other
// processes out of the folder.
type Spool struct {
	dir     string
	options Options
	anchors *anchors

	writing sync.Mutex // held throughout Append and Close; taken before mu
	closed  bool
	// writeFailed is set from a failed write until one works.
	writeFailed atomic.Bool

	mu         sync.Mutex // guards the rest, and is never held during a sync
	segments   []*segment // oldest first; only the active one may be empty
	active     *segment   // the last segment if it may still grow, else nil
	nextNumber uint64
	nextSeq    uint64
	stats      Stats
}

var _ sts.Spool = (*Spool)(nil)

// Open reads the spool in dir, creating the folder if need be. Damage is not an
// error: every intact record is kept, and Stats reports the rest.
func Open(dir string, options Options) (*Spool, error) {
	if options.MaxBytes < 0 {
		return nil, fmt.Errorf("the spool's bound of %d bytes is negative", options.MaxBytes)
	}
	options.MaxBytes = cmp.Or(options.MaxBytes, DefaultMaxBytes)
	s := &Spool{dir: dir, options: options, nextSeq: 1, stats: Stats{Capacity: options.capacity()}}
	if err := s.load(); err != nil {
		return nil, fmt.Errorf("opening the spool: %w", err)
	}
	return s, nil
}

func (s *Spool) load() error {
	if err := makeFolder(s.dir); err != nil {
		return err
	}
	files, err := os.ReadDir(s.dir)
	if err != nil {
		return err
	}
	if err := checkVersion(s.dir, files); err != nil {
		return err
	}
	s.anchors, s.stats.Damage, err = loadAnchors(s.dir)
	if err != nil {
		return err
	}
	for _, file := range files {
		if file.Name() == scratchName {
			err = os.Remove(filepath.Join(s.dir, scratchName))
		} else if g := segmentNamed(s.dir, file.Name()); g != nil {
			err = s.loadSegment(g)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (s *Spool) loadSegment(g *segment) error {
	data, err := readFile(g.path)
	if err != nil {
		return err
	}
	s.activate(g)
	s.resize(g, int64(len(data)))
	damage := scan(data, g.salt, func(offset int, e sts.Entry) { s.index(g, int64(offset), e) })
	s.stats.Damage.add(damage)
	if damage.Places > 0 || g.size >= s.options.segmentBytes() {
		s.seal()
	}
	return nil
}

// Stats returns the spool's present figures.
func (s *Spool) Stats() Stats {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.stats
}

// Close waits for an Append under way and refuses later ones.
func (s *Spool) Close() error {
	s.writing.Lock()
	defer s.writing.Unlock()
	s.closed = true
	return s.anchors.save()
}

// The methods below keep the list of segments and the figures in step. They need mu.

func (s *Spool) activate(g *segment) {
	s.seal()
	s.segments = append(s.segments, g)
	s.active = g
	s.nextNumber = g.number + 1
}

// seal stops the active segment from growing.
func (s *Spool) seal() {
	if g := s.active; g != nil {
		s.active = nil
		s.deleteIfSpent(g)
	}
}

// deleteIfSpent deletes a segment that is spent: sealed, and with no pending record.
func (s *Spool) deleteIfSpent(g *segment) {
	if len(g.slots) > 0 || g == s.active {
		return
	}
	_ = os.Remove(g.path) // a file that stays is found spent again by the next Open
	s.resize(g, 0)
	s.segments = slices.DeleteFunc(s.segments, func(other *segment) bool { return other == g })
}

func (s *Spool) resize(g *segment, size int64) {
	s.stats.DiskBytes += size - g.size
	g.size = size
}

func (s *Spool) index(g *segment, offset int64, e sts.Entry) (seq uint64) {
	seq = s.nextSeq
	s.nextSeq++
	g.index(seq, offset, e)
	s.stats.Pending++
	s.stats.PendingBytes += int64(recordBytes(e))
	return seq
}

func (s *Spool) unindex(g *segment, place int) {
	s.stats.Pending--
	s.stats.PendingBytes -= int64(g.slots[place].size)
	g.unindex(place)
	s.deleteIfSpent(g)
}
