package spool

import (
	"os"
	"path/filepath"

	"github.com/necorpia/necorpia/internal/host/disk"
)

// Fault returns why the disk would refuse an Append now, or nil. It writes only
// after an Append has failed, to see whether the disk has been mended.
func (s *Spool) Fault() error {
	if err := disk.Writable(s.dir); err != nil || !s.writeFailed.Load() {
		return err
	}
	s.writing.Lock()
	defer s.writing.Unlock()
	probe := filepath.Join(s.dir, scratchName)
	err := writeDurably(probe, 0, []byte(endMark))
	_ = os.Remove(probe) // the next Open removes one that stays
	s.writeFailed.Store(err != nil)
	return disk.Explain(s.dir, err)
}
