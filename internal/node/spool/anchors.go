package spool

import (
	"encoding/binary"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/necorpia/necorpia/sts"
)

// anchorTolerance is how far an anchor must move to be worth a write.
const anchorTolerance = 100 * time.Millisecond

// anchors holds, for some boots, the sink's time at uptime 0. Its file has a
// record for each, whose payload is that time in Unix microseconds.
type anchors struct {
	dir string

	saving sync.Mutex // taken before mu

	mu      sync.Mutex
	zero    map[uint64]time.Time
	unsaved bool
}

func loadAnchors(dir string) (*anchors, Damage, error) {
	a := &anchors{dir: dir, zero: map[uint64]time.Time{}}
	data, err := readFile(filepath.Join(dir, anchorsName))
	if errors.Is(err, os.ErrNotExist) {
		return a, Damage{}, nil
	}
	if err != nil {
		return nil, Damage{}, err
	}
	damage := scan(data, 0, func(_ int, e sts.Entry) {
		if len(e.Payload) == 8 {
			a.zero[e.Boot] = time.UnixMicro(int64(binary.LittleEndian.Uint64(e.Payload))).UTC()
		}
	})
	a.unsaved = damage.Places > 0
	return a, damage, nil
}

// Anchor returns the sink's time at uptime 0 of the given boot, if it is known.
func (s *Spool) Anchor(boot uint64) (time.Time, bool) {
	s.anchors.mu.Lock()
	defer s.anchors.mu.Unlock()
	zero, known := s.anchors.zero[boot]
	return zero, known
}

// SetAnchor records an anchor durably, unless it is within a tenth of a second
// of the known one, and forgets those of boots that have left the spool. If the
// disk refuses, the next Append and Close try again.
func (s *Spool) SetAnchor(boot uint64, zero time.Time) {
	if old, known := s.Anchor(boot); known && old.Sub(zero).Abs() <= anchorTolerance {
		return
	}
	a := s.anchors
	a.mu.Lock()
	maps.DeleteFunc(a.zero, func(boot uint64, _ time.Time) bool { return !s.holdsBoot(boot) })
	a.zero[boot] = zero.Truncate(time.Microsecond).UTC()
	a.unsaved = true
	a.mu.Unlock()
	_ = a.save()
}

func (s *Spool) holdsBoot(boot uint64) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.ContainsFunc(s.segments, func(g *segment) bool {
		return len(g.slots) > 0 && slices.Contains(g.boots, boot)
	})
}

// save replaces the file, if the anchors have changed.
func (a *anchors) save() error {
	a.saving.Lock()
	defer a.saving.Unlock()
	data, changed := a.takeChanges()
	if !changed {
		return nil
	}
	path := filepath.Join(a.dir, anchorsName)
	err := writeDurably(path+".new", 0, data)
	if err == nil {
		err = errors.Join(os.Rename(path+".new", path), syncFolder(a.dir))
	}
	if err != nil {
		a.mu.Lock()
		a.unsaved = true
		a.mu.Unlock()
		return fmt.Errorf("saving the spool's time anchors: %w", err)
	}
	return nil
}

func (a *anchors) takeChanges() (data []byte, changed bool) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if !a.unsaved {
		return nil, false
	}
	a.unsaved = false
	for _, boot := range slices.Sorted(maps.Keys(a.zero)) {
		micros := binary.LittleEndian.AppendUint64(nil, uint64(a.zero[boot].UnixMicro()))
		data = appendRecord(data, 0, sts.Entry{Payload: micros, Boot: boot})
	}
	return append(data, endMark...), true
}
