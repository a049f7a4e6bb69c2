package custody

import (
	"slices"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/nc"
)

// A Batch is what a node holds of one generation.
type Batch struct {
	id     message.GenerationID
	coding nc.Generation
	// seen spans what has come through here, so that repeats and loops die out.
	seen *nc.Buffer
	// pending is a basis of what no nearer node is known to hold.
	pending []*Row
	// confirmed spans what parents have taken since nothing was last pending.
	confirmed *nc.Buffer
	takenBy   uint64 // The last parent to take any.
}

// ID names the batch's generation.
func (b *Batch) ID() message.GenerationID { return b.id }

// Coding returns the generation's parameters.
func (b *Batch) Coding() nc.Generation { return b.coding }

// Pending returns the rows that wait for a parent. The caller must not change the slice.
func (b *Batch) Pending() []*Row { return b.pending }

// Confirm records that a parent holds a row, which may be a sum. Store.Prune draws the consequences.
func (b *Batch) Confirm(row nc.Row, parent uint64) {
	b.takenBy = parent
	if len(b.pending) == 0 {
		return
	}
	if b.confirmed == nil || b.confirmed.Full() {
		b.confirmed = NewBuffer(b.coding, 2*message.MaxBufferRows)
	}
	b.confirmed.Add(row, nil) // It is not full, so it draws nothing.
}

// prune returns the number of rows that it has dropped.
func (b *Batch) prune() int {
	if b.confirmed == nil {
		return 0
	}
	before := len(b.pending)
	known := b.confirmed.Clone()
	b.pending = slices.DeleteFunc(b.pending, func(held *Row) bool {
		if known.Full() {
			return known.Contains(held.row)
		}
		return !known.Add(held.row, nil)
	})
	if len(b.pending) == 0 {
		b.pending = nil
		b.confirmed = nil
	}
	return before - len(b.pending)
}

// A Row is a row that waits for a parent.
type Row struct {
	row    nc.Row
	sender uint64
	isSum  bool
	tries  int
	sentIn uint32
}

// Row returns the row as it came.
func (r *Row) Row() nc.Row { return r.row }

// IsSum reports whether it is more than one source packet.
func (r *Row) IsSum() bool { return r.isSum }

// Sender returns whom it came from.
func (r *Row) Sender() uint64 { return r.sender }

// Tried reports whether it has ever been sent from here.
func (r *Row) Tried() bool { return r.tries > 0 }

// Tries returns how many independent chances it has had.
func (r *Row) Tries() int { return r.tries }

// SentIn returns the counter of the datagram that it was last sent in, while that
// datagram's fate is unknown, and otherwise zero.
func (r *Row) SentIn() uint32 { return r.sentIn }

// MarkSent records that the row has left in a datagram.
func (r *Row) MarkSent(counter uint32) {
	r.tries++
	r.sentIn = counter
}

// MarkResent is MarkSent for a datagram that follows a lost one at once. That is no
// independent chance, since the link may have faded.
func (r *Row) MarkResent(counter uint32) {
	r.tries = max(r.tries, 1)
	r.sentIn = counter
}

// NewBuffer is nc.NewBuffer for a shape and a capacity that package message has bounded.
func NewBuffer(coding nc.Generation, capacity int) *nc.Buffer {
	buffer, _ := nc.NewBuffer(coding, capacity)
	return buffer
}

// Encode returns the source row of each packet.
func Encode(coding nc.Generation, packets []message.Packet) []nc.Row {
	rows := make([]nc.Row, len(packets))
	for i, packet := range packets {
		rows[i], _ = coding.Encode(packet.Encode()) // Package message bounds shapes and packets.
	}
	return rows
}
