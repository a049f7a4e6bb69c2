package message

import (
	"fmt"
	"time"
)

// The types of a datagram's sections. Others are skipped.
const (
	sectionAdvert = 1 + iota
	sectionAsk
	sectionAcks
	sectionHeader
	sectionRows
)

const (
	// CostUnit is the Cost of a link that loses nothing.
	CostUnit = 16
	// NoCost is the Cost of a node that cannot offer a route yet.
	NoCost = 0xffff

	// AckWindow is how many datagrams one Ack speaks of.
	AckWindow = 16

	advertRelays = 1
	askNewest    = 1
	ackBytes     = 6
	maxDelay     = 1 << 30 // milliseconds
)

// An Advert is the sender's place in the mesh. Every datagram has one.
type Advert struct {
	Sink   SinkID
	Parent ShortID // whom its rows and its Ask are for
	Cost   uint16  // of its route
	Hops   uint8
	// Fresh is the sink's slot number as it was handed down the route, so that
	// no descendant has a later one than its ancestor.
	Fresh uint16
	// Branch is the same for all nodes below one neighbour of the sink.
	Branch uint8
	Relays bool // it has children
}

// An Ask requests an Ack from the sender's parent. With no parent, it requests
// an advert and a control header from every neighbour.
type Ask struct {
	Patience time.Duration // the answer may wait this long for company
	Newest   bool          // send your newest control header
	Wants    []Want
}

// A Want names the control header of a slot that holds a lane's receipts.
type Want struct {
	Slot uint16
	Lane uint8
}

// An Ack tells a child which of its datagrams were taken. It is no receipt.
type Ack struct {
	Child   ShortID
	Counter uint16 // of the latest heard
	Taken   uint16 // bit i is for Counter - i
}

// A Relayed is a signed control header, and the time since it was made.
type Relayed struct {
	Age    time.Duration
	Signed []byte
}

// A Body is what a datagram seals. It points into the bytes it was read from.
type Body struct {
	Advert  Advert
	Asks    bool
	Ask     Ask
	Acks    []Ack
	Headers []Relayed
	Blocks  []Block
}

// Parse replaces m, reusing its memory. Headers and rows are parsed on demand.
func (m *Body) Parse(body []byte) error {
	*m = Body{Ask: Ask{Wants: m.Ask.Wants[:0]}, Acks: m.Acks[:0], Headers: m.Headers[:0], Blocks: m.Blocks[:0]}
	in, adverts := cursor{rest: body}, 0
	for kind, c := range in.sections() {
		switch kind {
		case sectionAdvert:
			adverts++
			m.Advert = Advert{SinkID(c.u32()), ShortID(c.u16()), c.u16(), c.u8(), c.u16(), c.u8(), c.u8()&advertRelays != 0}
		case sectionAsk:
			m.Asks, m.Ask.Newest, m.Ask.Patience = true, c.u8()&askNewest != 0, c.delay()
			for len(c.rest) > 0 {
				m.Ask.Wants = append(m.Ask.Wants, Want{c.u16(), c.u8()})
			}
		case sectionAcks:
			for len(c.rest) > 0 {
				m.Acks = append(m.Acks, Ack{ShortID(c.u16()), c.u16(), c.u16()})
			}
		case sectionHeader:
			age := c.delay()
			m.Headers = append(m.Headers, Relayed{age, c.rest})
		case sectionRows:
			id := GenerationID{Slot: c.u16(), Lane: c.u8(), Shape: c.shape()}
			m.Blocks = append(m.Blocks, Block{id, c.rest})
		}
	}
	if in.failed || adverts != 1 {
		return fmt.Errorf("%w: a section is cut short or out of range, or there is not exactly one advert", ErrMalformed)
	}
	return nil
}

func (c *cursor) delay() time.Duration {
	return time.Duration(c.number(0, maxDelay)) * time.Millisecond
}

func appendDelay(dst []byte, d time.Duration) []byte {
	return appendNumber(dst, int(min(max(d.Round(time.Millisecond).Milliseconds(), 0), maxDelay)))
}
