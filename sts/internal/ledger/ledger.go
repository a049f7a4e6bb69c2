// Package ledger follows each reading at a sink from decoding to its receipt.
// No receipt is given before the sink's owner says that the reading is stored.
package ledger

import (
	"slices"
	"time"

	"github.com/necorpia/necorpia/internal/dating"
	"github.com/necorpia/necorpia/sensing"
	"github.com/necorpia/necorpia/sts/internal/planner"
)

const (
	// maxUnstoredBytes bounds the decoded readings that wait for the disk. Later
	// ones are dropped, and come again from their sources.
	maxUnstoredBytes = 16 << 20
	// readingOverhead stands for what a decoded reading takes beyond its payload.
	readingOverhead = 256
	// maxReceipts bounds those that wait for a header. The oldest give way.
	maxReceipts = 1 << 16
	// receiptsPerHeader is the number of receipts that is worth a header of its own.
	receiptsPerHeader = 48

	// A disk has failed once this many slots have ended, and this much time has passed
	// in them, with readings waiting and none stored. A slow commit takes less.
	failedSlots = 2
	failedAfter = 4 * time.Second
)

// A Ledger holds readings that wait for the disk, and receipts that wait for a header.
type Ledger struct {
	untaken       []dating.Arrival
	unstored      map[sensing.ID]unstored
	unstoredBytes int
	receipts      []receipt // Oldest first.

	// stalledSlots and stalledFor are how long readings have waited with none stored.
	stalledSlots int
	stalledFor   time.Duration
}

type unstored struct {
	lane  uint8
	bytes int
}

type receipt struct {
	id   sensing.ID
	lane uint8
}

// New returns an empty ledger.
func New() *Ledger {
	return &Ledger{unstored: make(map[sensing.ID]unstored)}
}

// Add enters a decoded reading of that size, and reports whether there was room.
// One that already waits only moves to the new lane, since its source looks for
// the receipt in the lane that it used last.
func (l *Ledger) Add(r dating.Arrival, lane uint8, bytes int) bool {
	entry, waiting := l.unstored[r.ID]
	if !waiting {
		entry.bytes = bytes + readingOverhead
		if l.unstoredBytes+entry.bytes > maxUnstoredBytes {
			return false
		}
		l.untaken = append(l.untaken, r)
		l.unstoredBytes += entry.bytes
	}
	entry.lane = lane
	l.unstored[r.ID] = entry
	return true
}

// Take returns the readings that were added since the last call.
func (l *Ledger) Take() []dating.Arrival {
	readings := l.untaken
	l.untaken = nil
	return readings
}

// Unstored returns how many readings wait for MarkStored.
func (l *Ledger) Unstored() int { return len(l.unstored) }

// MarkStored makes a receipt for each of the readings that waits.
func (l *Ledger) MarkStored(ids []sensing.ID) {
	for _, id := range ids {
		entry, waiting := l.unstored[id]
		if !waiting {
			continue
		}
		delete(l.unstored, id)
		l.unstoredBytes -= entry.bytes
		l.stalledSlots = 0
		l.stalledFor = 0
		l.receipts = append(l.receipts, receipt{id: id, lane: entry.lane})
	}
	l.receipts = l.receipts[max(0, len(l.receipts)-maxReceipts):]
}

// EndSlot must be called as each slot ends, with its length.
func (l *Ledger) EndSlot(length time.Duration) {
	if len(l.unstored) > 0 {
		l.stalledSlots++
		l.stalledFor += length
	}
}

// CannotStore reports whether readings have waited for the disk for too long.
func (l *Ledger) CannotStore() bool {
	return l.stalledSlots >= failedSlots && l.stalledFor >= failedAfter
}

// DropReceipts forgets the receipts that wait for a header.
func (l *Ledger) DropReceipts() { l.receipts = nil }

// TakeReceipts returns the ids for each header of a slot: at least one list, with
// at most room in each. Lane l goes in list l modulo their number. What does not
// fit waits for the next slot.
func (l *Ledger) TakeReceipts(room int) [][]sensing.ID {
	lanes := 1
	for _, r := range l.receipts {
		lanes = max(lanes, int(r.lane)+1)
	}
	headers := min(planner.PowerOfTwo(len(l.receipts)/receiptsPerHeader), planner.PowerOfTwo(lanes))
	parts := make([][]sensing.ID, headers)
	l.receipts = slices.DeleteFunc(l.receipts, func(r receipt) bool {
		part := int(r.lane) % headers
		if len(parts[part]) == room {
			return false
		}
		parts[part] = append(parts[part], r.id)
		return true
	})
	return parts
}
