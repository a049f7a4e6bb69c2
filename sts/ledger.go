package sts

import (
	"slices"

	"github.com/necorpia/necorpia/sensing"
)

const (
	// maxUnstoredBytes bounds the decoded readings that wait for the disk. Later
	// ones are dropped, and come again from their sources.
	maxUnstoredBytes = 16 << 20
	// readingOverhead stands for what a decoded reading takes beyond its payload.
	readingOverhead = 256
	// maxReceipts bounds those that wait for a header. The oldest give way.
	maxReceipts = 1 << 16
)

// A ledger follows each reading from decoding to its receipt.
type ledger struct {
	decoded  []sensing.Reading // not taken yet
	unstored map[sensing.ID]debt
	bytes    int
	stored   []receipt
}

type debt struct {
	lane  uint8
	bytes int
}

type receipt struct {
	id   sensing.ID
	lane uint8
}

func newLedger() ledger { return ledger{unstored: make(map[sensing.ID]debt)} }

// add reports whether it had room. The source looks for the receipt in the lane
// that it used last.
func (l *ledger) add(r sensing.Reading, lane uint8, bytes int) bool {
	d, waiting := l.unstored[r.ID]
	if !waiting {
		if d.bytes = bytes + readingOverhead; l.bytes+d.bytes > maxUnstoredBytes {
			return false
		}
		l.decoded, l.bytes = append(l.decoded, r), l.bytes+d.bytes
	}
	d.lane = lane
	l.unstored[r.ID] = d
	return true
}

func (l *ledger) take() (readings []sensing.Reading) {
	readings, l.decoded = l.decoded, nil
	return readings
}

func (l *ledger) markStored(ids []sensing.ID) {
	for _, id := range ids {
		if d, waiting := l.unstored[id]; waiting {
			delete(l.unstored, id)
			l.bytes -= d.bytes
			l.stored = append(l.stored, receipt{id, d.lane})
		}
	}
	l.stored = l.stored[max(0, len(l.stored)-maxReceipts):]
}

// receipts takes the ids for each header of a slot, at most room in each.
func (l *ledger) receipts(room int) [][]sensing.ID {
	lanes := 1
	for _, r := range l.stored {
		lanes = max(lanes, int(r.lane)+1)
	}
	parts := make([][]sensing.ID, min(powerOfTwo(len(l.stored)/partTarget), powerOfTwo(lanes)))
	l.stored = slices.DeleteFunc(l.stored, func(r receipt) bool {
		part := &parts[int(r.lane)%len(parts)]
		if len(*part) == room {
			return false
		}
		*part = append(*part, r.id)
		return true
	})
	return parts
}
