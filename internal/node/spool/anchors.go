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

	"github.com/necorpia/necorpia/internal/dating"
	"github.com/necorpia/necorpia/sts"
)

const (
	// finalTolerance is how far a final anchor must move to be worth a write. One that
	// is not final is offered at every header, so it must outgrow their jitter.
	finalTolerance = 100 * time.Millisecond
	openTolerance  = time.Second

	// The payload of an anchor's record is its time in Unix microseconds. If it is not
	// final, more follows, and the first release skips the record:
	//
	//	0      8       16    20      21
	//	| time | shift | run | doubt | disputed |
	finalAnchorBytes = 8
	openAnchorBytes  = 22
)

// An openRecord is the rest of an anchor that is not final.
type openRecord struct {
	Shift    time.Duration
	Run      uint32
	Doubt    dating.Doubt
	Disputed bool
}

func encodeAnchor(anchor dating.Anchor) []byte {
	payload := binary.LittleEndian.AppendUint64(nil, uint64(anchor.Zero.UnixMicro()))
	if anchor.Final() {
		return payload
	}
	rest := openRecord{Shift: anchor.Run.Shift, Run: anchor.Run.ID, Doubt: anchor.Run.Doubt, Disputed: anchor.Disputed}
	payload, _ = binary.Append(payload, binary.LittleEndian, rest) // its size is fixed
	return payload
}

func decodeAnchor(payload []byte) (anchor dating.Anchor, known bool) {
	if len(payload) != finalAnchorBytes && len(payload) != openAnchorBytes {
		return dating.Anchor{}, false
	}
	var rest openRecord
	_, _ = binary.Decode(payload[finalAnchorBytes:], binary.LittleEndian, &rest) // it stays zero if final
	return dating.Anchor{
		Zero:     time.UnixMicro(int64(binary.LittleEndian.Uint64(payload))).UTC(),
		Run:      dating.Run{ID: rest.Run, Shift: rest.Shift, Doubt: rest.Doubt},
		Disputed: rest.Disputed,
	}, true
}

// sameAnchor reports whether a new anchor is too near the old one to be worth a write.
func sameAnchor(old, anchor dating.Anchor) bool {
	moved := old.Zero.Sub(anchor.Zero).Abs()
	if old.Final() && anchor.Final() {
		return moved <= finalTolerance
	}
	return old.Run == anchor.Run && old.Disputed == anchor.Disputed && moved <= openTolerance
}

// anchors holds, for some boots, the sink's time at uptime 0. Its file has a record for each.
type anchors struct {
	dir string

	saving sync.Mutex // taken before mu

	mu      sync.Mutex
	byBoot  map[uint64]dating.Anchor
	unsaved bool
}

func loadAnchors(dir string) (*anchors, Damage, error) {
	a := &anchors{dir: dir, byBoot: map[uint64]dating.Anchor{}}
	data, err := readFile(filepath.Join(dir, anchorsName))
	if errors.Is(err, os.ErrNotExist) {
		return a, Damage{}, nil
	}
	if err != nil {
		return nil, Damage{}, err
	}
	damage := scan(data, 0, func(_ int, e sts.Entry) {
		if anchor, known := decodeAnchor(e.Payload); known {
			a.byBoot[e.Boot] = anchor
		}
	})
	a.unsaved = damage.Places > 0
	return a, damage, nil
}

// Anchor returns the sink's time at uptime 0 of the given boot, if it is known and final.
func (s *Spool) Anchor(boot uint64) (time.Time, bool) {
	anchor, known := s.GradedAnchor(boot)
	return anchor.Zero, known && anchor.Final()
}

// SetAnchor records a final anchor, as SetGradedAnchor does.
func (s *Spool) SetAnchor(boot uint64, zero time.Time) {
	s.SetGradedAnchor(boot, dating.Anchor{Zero: zero})
}

// GradedAnchor returns the anchor of the given boot, final or not.
func (s *Spool) GradedAnchor(boot uint64) (dating.Anchor, bool) {
	s.anchors.mu.Lock()
	defer s.anchors.mu.Unlock()
	anchor, known := s.anchors.byBoot[boot]
	return anchor, known
}

// SetGradedAnchor records an anchor durably, unless it is nearly the known one, and
// forgets those of boots that have left the spool. If the disk refuses, the next
// Append and Close try again.
func (s *Spool) SetGradedAnchor(boot uint64, anchor dating.Anchor) {
	if old, known := s.GradedAnchor(boot); known && sameAnchor(old, anchor) {
		return
	}
	anchor.Zero = anchor.Zero.Truncate(time.Microsecond).UTC()
	a := s.anchors
	a.mu.Lock()
	maps.DeleteFunc(a.byBoot, func(boot uint64, _ dating.Anchor) bool { return !s.holdsBoot(boot) })
	a.byBoot[boot] = anchor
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
	for _, boot := range slices.Sorted(maps.Keys(a.byBoot)) {
		data = appendRecord(data, 0, sts.Entry{Payload: encodeAnchor(a.byBoot[boot]), Boot: boot})
	}
	return append(data, endMark...), true
}
