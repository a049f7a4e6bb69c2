package spool

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/necorpia/necorpia/sts"
)

// segment is one file of records and its index in memory.
type segment struct {
	path   string
	number uint64 // orders the files
	salt   uint32

	size         int64    // of the file
	slots        []slot   // by sequence number; the first and the last are pending
	pendingBytes int64    // of the records that are not removed
	boots        []uint64 // in which its records were accepted
}

// slot locates one record.
type slot struct {
	seq    uint64
	offset uint32
	size   uint32 // 0 once removed
}

func newSegment(dir string, number uint64, salt uint32) *segment {
	return &segment{path: filepath.Join(dir, fmt.Sprintf(segmentFormat, number, salt)), number: number, salt: salt}
}

// segmentNamed returns nil for a file that is not a segment.
func segmentNamed(dir, name string) *segment {
	var (
		number uint64
		salt   uint32
	)
	if _, err := fmt.Sscanf(name, segmentFormat, &number, &salt); err != nil {
		return nil
	}
	if g := newSegment(dir, number, salt); filepath.Base(g.path) == name {
		return g
	}
	return nil
}

// end is where the next record goes: over the end mark.
func (g *segment) end() int64 { return max(g.size-int64(len(endMark)), 0) }

// waste is what compaction would free.
func (g *segment) waste() int64 { return g.end() - g.pendingBytes }

func (g *segment) index(seq uint64, offset int64, e sts.Entry) {
	g.slots = append(g.slots, slot{seq: seq, offset: uint32(offset), size: uint32(recordBytes(e))})
	g.pendingBytes += int64(recordBytes(e))
	if !slices.Contains(g.boots, e.Boot) {
		g.boots = append(g.boots, e.Boot)
	}
}

// search returns the place of the first slot at or after seq.
func (g *segment) search(seq uint64) (place int, exact bool) {
	return slices.BinarySearchFunc(g.slots, seq, func(s slot, seq uint64) int { return cmp.Compare(s.seq, seq) })
}

// unindex forgets the pending record at the given place.
func (g *segment) unindex(place int) {
	g.pendingBytes -= int64(g.slots[place].size)
	g.slots[place].size = 0
	for len(g.slots) > 0 && g.slots[0].size == 0 {
		g.slots = g.slots[1:]
	}
	for len(g.slots) > 0 && g.slots[len(g.slots)-1].size == 0 {
		g.slots = g.slots[:len(g.slots)-1]
	}
}

func (g *segment) read(at slot) ([]byte, error) {
	file, err := os.Open(g.path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	data := make([]byte, at.size)
	_, err = file.ReadAt(data, int64(at.offset))
	return data, err
}

// markRemoved changes four bytes in place and does not sync: that needs no free
// space, and the kernel writes many marks as one page. A mark that fails or is
// lost only makes the entry be sent again after a restart.
func (g *segment) markRemoved(at slot) {
	file, err := os.OpenFile(g.path, os.O_RDWR, 0)
	if err != nil {
		return
	}
	defer file.Close()
	var checksum [4]byte
	offset := int64(at.offset) + checksumAt
	if _, err := file.ReadAt(checksum[:], offset); err != nil {
		return
	}
	binary.LittleEndian.PutUint32(checksum[:], binary.LittleEndian.Uint32(checksum[:])^removedMask)
	_, _ = file.WriteAt(checksum[:], offset)
}

// write adds the entries to the file durably or, failing that, undoes what it wrote.
func (g *segment) write(entries []sts.Entry) error {
	var data []byte
	for _, e := range entries {
		data = appendRecord(data, g.salt, e)
	}
	err := writeDurably(g.path, g.end(), append(data, endMark...))
	switch {
	case err == nil && g.size == 0:
		return syncFolder(filepath.Dir(g.path))
	case err != nil && g.size > 0:
		// If the disk refuses this too, the next Open reports the remains as damage.
		_ = os.Truncate(g.path, g.size)
		_ = writeDurably(g.path, g.end(), []byte(endMark))
	}
	return err
}
