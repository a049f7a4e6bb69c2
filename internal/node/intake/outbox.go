package intake

import (
	"maps"
	"slices"
	"sync"
	"time"
)

// An outbox takes no more input once its unanswered readings come to this many
// bytes of JSON.
const (
	// connectedWindow keeps the node busy, and a file from being read far ahead of it.
	connectedWindow = 256 << 10
	// outageWindow is what piles up while the node is away: some 100,000 readings.
	outageWindow = 16 << 20
)

const unwatchedReason = "it is on the node's disk, but after a restart the node could not follow it to its receipt: "

// A heldItem is an item that has not had its last result.
type heldItem struct {
	tag      int // the caller's, which need not be unique
	line     itemLine
	readAt   time.Time
	accepted bool
}

// size counts an item without a reading too, so that their number is bounded.
func (h *heldItem) size() int { return len(h.line.Reading) + len(h.line.Invalid) + 1 }

// An outbox holds each item from when it is read until its last result, so that
// it can be sent again. On the socket, an item's tag is its serial number here.
// An outbox is safe for concurrent use.
type outbox struct {
	wait bool // an accepted item stays until it is stored

	mu         sync.Mutex
	changed    sync.Cond
	held       map[int]*heldItem
	serial     int   // of the last item put
	unsent     []int // on this connection, in order
	unanswered int   // bytes
	connected  bool
	ended      bool // the input has
	closed     bool
}

func newOutbox(wait bool) *outbox {
	o := &outbox{wait: wait, held: make(map[int]*heldItem)}
	o.changed.L = &o.mu
	return o
}

// change runs f with the mutex held, and wakes whoever waits for a change.
func (o *outbox) change(f func()) {
	o.mu.Lock()
	defer o.mu.Unlock()
	f()
	o.changed.Broadcast()
}

// put adds an item and waits until there is room for another. It returns false
// once the outbox is closed.
func (o *outbox) put(item Item) bool {
	held := &heldItem{tag: item.Tag, line: lineOf(item), readAt: time.Now()}
	o.mu.Lock()
	defer o.mu.Unlock()
	o.serial++
	held.line.Tag = o.serial
	o.held[o.serial] = held
	o.unsent = append(o.unsent, o.serial)
	o.unanswered += held.size()
	o.changed.Broadcast()
	for o.isFull() && !o.closed {
		o.changed.Wait()
	}
	return !o.closed
}

func (o *outbox) isFull() bool {
	if o.connected {
		return o.unanswered >= connectedWindow
	}
	return o.unanswered >= outageWindow
}

func (o *outbox) endInput() { o.change(func() { o.ended = true }) }

func (o *outbox) close() { o.change(func() { o.closed = true }) }

func (o *outbox) disconnect() { o.change(func() { o.connected = false }) }

// connect makes every held item unsent.
func (o *outbox) connect() {
	o.change(func() {
		o.connected = true
		o.unsent = slices.Sorted(maps.Keys(o.held))
	})
}

// next waits for the next line to write, which is the end mark after the last item.
// It returns false once the connection is lost.
func (o *outbox) next() (itemLine, bool) {
	o.mu.Lock()
	defer o.mu.Unlock()
	for o.connected && len(o.unsent) == 0 && !o.ended {
		o.changed.Wait()
	}
	if !o.connected {
		return itemLine{}, false
	}
	if len(o.unsent) == 0 {
		return itemLine{End: true}, true
	}
	held := o.held[o.unsent[0]]
	o.unsent = o.unsent[1:]
	if held.line.Stamp != nil {
		return itemLine{Tag: held.line.Tag, Stamp: held.line.Stamp}, true
	}
	line := held.line
	line.WantStamp = true
	line.Age = time.Since(held.readAt)
	return line, true
}

// take notes one of the node's lines, and returns the result that is news to the
// caller, if there is one.
func (o *outbox) take(line resultLine) (result Result, isNews bool) {
	o.mu.Lock()
	defer o.mu.Unlock()
	held := o.held[line.Tag]
	if held == nil {
		return Result{}, false
	}
	if line.Stamp != nil {
		held.line.Stamp = line.Stamp
		return Result{}, false
	}
	if line.Outcome != Accepted || !o.wait {
		delete(o.held, line.Tag)
	}
	result = line.Result
	result.Tag = held.tag
	if !held.accepted {
		held.accepted = true
		o.unanswered -= held.size()
		if held.line.Stamp != nil {
			held.line.Reading = nil // the stamp is all that is sent again
		}
		o.changed.Broadcast()
		return result, true
	}
	if result.Outcome == Full || result.Outcome == Refused {
		return Result{Tag: held.tag, Outcome: Lost, Reason: unwatchedReason + result.Reason}, true
	}
	return result, result.Outcome != Accepted
}

// An outlook is what an outbox may still get and give.
type outlook struct {
	ended bool // the input has
	full  bool
	held  int
}

func (o *outbox) outlook() outlook {
	o.mu.Lock()
	defer o.mu.Unlock()
	return outlook{ended: o.ended, full: o.isFull(), held: len(o.held)}
}
