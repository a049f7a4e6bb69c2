package message

import (
	"encoding/binary"

	"github.com/necorpia/necorpia/nc"
	"github.com/necorpia/necorpia/wire"
)

const (
	// MaxWants is how many wants of an Ask a Writer writes.
	MaxWants = 12
	// MaxAcks is how many acks always fit beside an advert and an Ask.
	MaxAcks = 128
	// MaxHeard is how many senders always fit in a list beside those.
	MaxHeard = 48
)

// A Writer fills the body of one datagram. What does not fit is refused whole.
type Writer struct {
	body []byte
	// The block of rows being written, which is not yet in body.
	block []byte
	id    GenerationID
}

// Reset starts a body.
func (w *Writer) Reset(a Advert) {
	var space [16]byte
	b := binary.BigEndian.AppendUint32(space[:0], uint32(a.Sink))
	b = binary.BigEndian.AppendUint16(b, uint16(a.Parent))
	b = binary.BigEndian.AppendUint16(b, a.Cost)
	b = append(b, a.Hops)
	b = binary.BigEndian.AppendUint16(b, a.Fresh)
	flags := flag(a.Relays, advertRelays) |
		flag(a.Coded, advertCoded) |
		flag(a.SeeksSink, advertSeeksSink) |
		flag(a.Backlog, advertBacklog)
	b = append(b, a.Branch, flags)
	if a.Coded {
		b = append(b, a.Help, a.Depth)
	}
	w.body = appendSection(w.body[:0], sectionAdvert, b)
	w.block = w.block[:0]
}

func flag(set bool, bit byte) byte {
	if set {
		return bit
	}
	return 0
}

// room returns how long the body of one more section may be.
func (w *Writer) room() int { return wire.MaxBody - len(w.body) - sectionOverhead }

func (w *Writer) add(kind byte, body []byte) (fits bool) {
	w.closeBlock()
	if len(body) > w.room() {
		return false
	}
	w.body = appendSection(w.body, kind, body)
	return true
}

// Ask adds an Ask. Call it before Header and Row, so that it fits.
func (w *Writer) Ask(a Ask) {
	b := appendDelay([]byte{flag(a.Newest, askNewest) | flag(a.Insists, askInsists)}, a.Patience)
	for _, want := range a.Wants[:min(len(a.Wants), MaxWants)] {
		b = append(binary.BigEndian.AppendUint16(b, want.Slot), want.Lane)
	}
	w.add(sectionAsk, b)
}

// Acks adds up to MaxAcks acks. Call it before Header and Row, so that they fit.
func (w *Writer) Acks(acks []Ack) {
	b := make([]byte, 0, len(acks)*ackBytes)
	for _, ack := range acks {
		b = binary.BigEndian.AppendUint16(b, uint16(ack.Child))
		b = binary.BigEndian.AppendUint16(b, ack.Counter)
		b = binary.BigEndian.AppendUint16(b, ack.Taken)
	}
	if len(acks) > 0 {
		w.add(sectionAcks, b)
	}
}

// Heard adds a list of up to MaxHeard senders, which may be empty. Call it before
// Header and Row, so that it fits.
func (w *Writer) Heard(senders []ShortID) {
	var b []byte
	for _, id := range senders {
		b = binary.BigEndian.AppendUint16(b, uint16(id))
	}
	w.add(sectionHeard, b)
}

// Header adds a control header, and reports whether it fits. One that Sign
// made always fits an empty body.
func (w *Writer) Header(h Relayed) bool {
	return w.add(sectionHeader, append(appendDelay(nil, h.Age), h.Signed...))
}

// Row adds a row of the advertised sink's generation, and reports whether it fits.
func (w *Writer) Row(id GenerationID, g nc.Generation, row nc.Row) bool {
	if len(w.block) == 0 || id != w.id {
		w.closeBlock()
		w.id = id
	}
	before := len(w.block)
	if before == 0 {
		w.block = binary.BigEndian.AppendUint16(w.block, id.Slot)
		w.block = append(w.block, id.Lane)
		w.block = id.Shape.append(w.block)
	}
	w.block = appendRow(w.block, g, row)
	if len(w.block) > w.room() {
		w.block = w.block[:before]
		return false
	}
	return true
}

func (w *Writer) closeBlock() {
	if len(w.block) > 0 {
		w.body = appendSection(w.body, sectionRows, w.block)
		w.block = w.block[:0]
	}
}

// Body returns what has been written. It lasts until the next Reset.
func (w *Writer) Body() []byte {
	w.closeBlock()
	return w.body
}
