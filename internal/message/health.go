package message

import (
	"encoding/binary"
	"fmt"
	"unicode/utf8"

	"github.com/necorpia/necorpia/sensing"
)

// LooksLikeHealth reports whether a row ends as a packet of KindHealth does.
// A relay can tell that without decoding; a coded sum of packets may be misjudged,
// which at worst delays the readings in it.
func LooksLikeHealth(row []byte) bool {
	return len(row) > 0 && PacketKind(row[len(row)-1]&kindMask) == KindHealth
}

const (
	// maxHealthName leaves room in one packet for the rest of a Health.
	maxHealthName = 128
	// healthPosition is the type of a report's one section. Others are skipped.
	healthPosition = 1
)

// A Health is a node's report on itself. It gets no receipt.
type Health struct {
	Name       string // cut to maxHealthName bytes
	ID, Parent ShortID
	Cost       uint16
	Hops       uint8
	Backlog    uint64
	Retries    uint64 // its packets that had to enter a later slot
	Faults     uint64 // the false costs and bad signatures that it has heard
	Position   *sensing.Position
}

// Packet returns the packet that carries h.
func (h Health) Packet() Packet {
	name := h.Name
	for len(name) > maxHealthName {
		_, size := utf8.DecodeLastRuneInString(name)
		name = name[:len(name)-size]
	}
	b := binary.BigEndian.AppendUint16(nil, uint16(h.ID))
	b = binary.BigEndian.AppendUint16(b, uint16(h.Parent))
	b = binary.BigEndian.AppendUint16(b, h.Cost)
	b = append(b, h.Hops)
	for _, count := range []uint64{h.Backlog, h.Retries, h.Faults} {
		b = binary.AppendUvarint(b, count)
	}
	b = append(appendNumber(b, len(name)), name...)
	if h.Position != nil {
		b = appendSection(b, healthPosition, appendPoints(nil, []sensing.Position{*h.Position}))
	}
	return Packet{Kind: KindHealth, Body: b}
}

// ParseHealth reads the body of a packet of KindHealth.
func ParseHealth(body []byte) (Health, error) {
	in := cursor{rest: body}
	h := Health{
		ID:      ShortID(in.u16()),
		Parent:  ShortID(in.u16()),
		Cost:    in.u16(),
		Hops:    in.u8(),
		Backlog: in.count(),
		Retries: in.count(),
		Faults:  in.count(),
		Name:    string(in.take(in.number(1, maxHealthName))),
	}
	for kind, c := range in.sections() {
		if kind != healthPosition {
			continue
		}
		if points := c.points(); len(points) > 0 {
			h.Position = &points[0]
		}
	}
	if in.failed || !utf8.ValidString(h.Name) {
		return Health{}, fmt.Errorf("%w: a health report is cut short or out of range", ErrMalformed)
	}
	return h, nil
}
