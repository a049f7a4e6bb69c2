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
	sectionHeard
)

const (
	// CostUnit is the Cost of a link that loses nothing.
	CostUnit = 16
	// NoCost is the Cost of a node that cannot offer a route yet.
	NoCost = 0xffff

	// MaxHops bounds a route, so that a loop cannot count up for ever.
	MaxHops = 63
	// AckWindow is how many datagrams one Ack speaks of.
	AckWindow = 16

	// Rescue is the Help that asks for one sum for each row, even from a node that
	// has nothing else to send.
	Rescue = 255

	advertRelays    = 1
	advertCoded     = 2
	advertSeeksSink = 4
	advertBacklog   = 8
	askNewest       = 1
	askInsists      = 2
	ackBytes        = 6
	maxDelay        = 1 << 30 // milliseconds
)

// An Advert is the sender's place in the mesh. Every datagram has one.
type Advert struct {
	Sink SinkID
	// Parent is the neighbour that the sender's rows and its Ask are for.
	Parent ShortID
	// Cost and Hops describe the sender's route to the sink. Without a route, Hops is
	// 0, or over MaxHops if the sender is too far from the sink.
	Cost uint16
	Hops uint8
	// Fresh is the route's sequence number: the sink's slot number as it was handed
	// down the route. No descendant has a later one than its ancestor.
	Fresh uint16
	// Branch is the same for all nodes below one neighbour of the sink.
	Branch uint8
	// Relays is set if the sender has children.
	Relays bool

	// SeeksSink is set while the sender's sink cannot store. Neighbours with another sink then speak up.
	SeeksSink bool

	// Backlog is set by a sender that has left coded forwarding to carry one. Its parent does the same.
	Backlog bool

	// Coded is set by a sender in coded forwarding. Only then are the fields below sent.
	Coded bool
	// Help is how many sums a nearer node that overhears this datagram should send
	// for each of its rows, in units of 1/Rescue.
	Help uint8
	// Depth is the cost, in whole tries, at which a wave must start for the sender
	// and its descendants to send before their parents.
	Depth uint8
}

// OffersRoute reports whether the sender can serve as a parent.
func (a Advert) OffersRoute() bool { return a.Sink != 0 && a.Cost != NoCost }

// IsOrphan reports whether the sender is a node that has nobody to ask for a route.
func (a Advert) IsOrphan() bool { return a.Parent == 0 && a.Cost == NoCost }

// CostInTries converts a Cost as it is sent to the mean number of tries.
func CostInTries(cost uint16) float64 { return float64(cost) / CostUnit }

// An Ask requests an Ack from the sender's parent. With no parent, it requests
// an advert and a control header from every neighbour.
type Ask struct {
	Patience time.Duration // The answer may wait this long, to share a datagram.
	Newest   bool          // The sender wants the newest control header.
	Insists  bool          // Readings wait for headers that have stopped coming.
	Wants    []Want
}

// A Want names the control header of a slot that holds a lane's receipts.
type Want struct {
	Slot uint16
	Lane uint8
}

// An Ack tells a child which of its datagrams were taken. It covers one hop only:
// unlike a receipt, it does not say that the sink stored anything.
type Ack struct {
	Child   ShortID
	Counter uint16 // The counter of the latest datagram heard from the child.
	Taken   uint16 // Bit i is set if datagram Counter - i was taken.
}

// Covers reports whether the child's datagram with those low bits of its counter was taken.
func (a Ack) Covers(counter uint16) bool {
	behind := a.Counter - counter
	return behind < AckWindow && a.Taken>>behind&1 != 0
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
	// Reports is set if Heard lists the farther nodes whose requests the sender has
	// heard in this slot, whomever they were for.
	Reports bool
	Heard   []ShortID
}

// Solicits reports whether the sender has no parent, and asks every neighbour for a route.
func (m *Body) Solicits() bool { return m.Asks && m.Advert.Parent == 0 }

// Parse replaces m, reusing its memory. Headers and rows are parsed on demand.
func (m *Body) Parse(body []byte) error {
	*m = Body{Ask: Ask{Wants: m.Ask.Wants[:0]}, Acks: m.Acks[:0], Headers: m.Headers[:0], Blocks: m.Blocks[:0], Heard: m.Heard[:0]}
	in := cursor{rest: body}
	adverts := 0
	for kind, c := range in.sections() {
		switch kind {
		case sectionAdvert:
			adverts++
			m.Advert = c.advert()
		case sectionAsk:
			m.Asks = true
			flags := c.u8()
			m.Ask.Newest = flags&askNewest != 0
			m.Ask.Insists = flags&askInsists != 0
			m.Ask.Patience = c.delay()
			for len(c.rest) > 0 {
				m.Ask.Wants = append(m.Ask.Wants, Want{Slot: c.u16(), Lane: c.u8()})
			}
		case sectionAcks:
			for len(c.rest) > 0 {
				m.Acks = append(m.Acks, Ack{Child: ShortID(c.u16()), Counter: c.u16(), Taken: c.u16()})
			}
		case sectionHeard:
			m.Reports = true
			for len(c.rest) > 0 {
				m.Heard = append(m.Heard, ShortID(c.u16()))
			}
		case sectionHeader:
			age := c.delay()
			m.Headers = append(m.Headers, Relayed{Age: age, Signed: c.rest})
		case sectionRows:
			id := GenerationID{Slot: c.u16(), Lane: c.u8(), Shape: c.shape()}
			m.Blocks = append(m.Blocks, Block{ID: id, rows: c.rest})
		}
	}
	if in.failed || adverts != 1 {
		return fmt.Errorf("%w: a section is cut short or out of range, or there is not exactly one advert",
			ErrMalformed)
	}
	return nil
}

func (c *cursor) advert() Advert {
	a := Advert{
		Sink:   SinkID(c.u32()),
		Parent: ShortID(c.u16()),
		Cost:   c.u16(),
		Hops:   c.u8(),
		Fresh:  c.u16(),
		Branch: c.u8(),
	}
	flags := c.u8()
	a.Relays = flags&advertRelays != 0
	a.SeeksSink = flags&advertSeeksSink != 0
	a.Backlog = flags&advertBacklog != 0
	a.Coded = flags&advertCoded != 0
	if a.Coded {
		a.Help = c.u8()
		a.Depth = c.u8()
	}
	return a
}

func (c *cursor) delay() time.Duration {
	return time.Duration(c.number(0, maxDelay)) * time.Millisecond
}

func appendDelay(dst []byte, d time.Duration) []byte {
	milliseconds := d.Round(time.Millisecond).Milliseconds()
	return appendNumber(dst, int(min(max(milliseconds, 0), maxDelay)))
}
