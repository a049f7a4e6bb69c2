package message

import (
	"crypto/ed25519"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/necorpia/necorpia/internal/dating"
	"github.com/necorpia/necorpia/wire"
)

// Limits of a control header.
const (
	MaxLanes      = 256
	MaxQuota      = 4096
	MaxBufferRows = 1024

	// maxOpen is the largest Header.Open that a parser accepts.
	maxOpen = 64
	// maxSigned leaves room for the advert and the header's own section and age.
	maxSigned = wire.MaxBody - 32

	signingContext = "necorpia control header v1\x00"
)

// The types of a control header's own sections. Others are skipped.
const (
	headerArea = 1 + iota
	headerSensing
	headerReceipts
	headerBurst
	headerClock
	headerCannotStore
)

// ErrBadSignature means that no sink of the network signed a control header.
var ErrBadSignature = errors.New("a control header has a bad signature")

// A HeaderID names a control header.
type HeaderID struct {
	Sink SinkID
	Slot uint32
	// A slot has Parts headers, which differ only in their receipts: each has
	// those of the lanes for which lane % Parts == Part.
	Part, Parts int
}

// Covers reports whether the header holds the receipts of a lane.
func (id HeaderID) Covers(lane uint8) bool { return int(lane)%id.Parts == id.Part }

// A Header opens a slot.
type Header struct {
	HeaderID
	Time   time.Time // the sink's, at the slot's start, to the millisecond
	Length time.Duration
	Open   int // how many earlier slots still take rows

	Shape      Shape
	Lanes      int
	Spread     int // how many lanes each branch uses
	Quota      int // packets that each node may put in this slot
	BufferRows int // the paper's G_B
	Forwarding wire.Forwarding

	Burst    Burst
	Area     wire.Area
	Sensing  wire.Sensing
	Receipts Receipts
	Clock    dating.News
	// CannotStore is set while the sink's readings do not reach its disk.
	CannotStore bool
}

// A Burst times a slot of coded forwarding. It is zero in the other modes.
type Burst struct {
	// Depth is the cost, in whole tries, of the farthest nodes. They send first.
	Depth uint8
	// Step is how much later a node sends for each try that it is nearer.
	Step time.Duration
}

// Codes reports whether the slot is one of coded forwarding. A sink in that mode leaves
// out the Burst when it wants a plain tree for a while.
func (h *Header) Codes() bool { return h.Forwarding == wire.Coded && h.Burst.Step > 0 }

// BranchUses reports whether the nodes of a branch put their own packets in a lane.
func (h *Header) BranchUses(branch, lane uint8) bool {
	return (int(lane)+h.Lanes-int(branch)%h.Lanes)%h.Lanes < h.Spread
}

// ReceiptRoom returns how many receipts h can hold.
func (h *Header) ReceiptRoom() int {
	const laterPart = 2 // Part and Parts may each take one more byte
	return receiptsIn(maxSigned - len(h.appendSettings(nil)) - laterPart - ed25519.SignatureSize - sectionOverhead)
}

// Sign returns the header's bytes.
func (h *Header) Sign(key ed25519.PrivateKey) []byte {
	b := h.appendSettings([]byte(signingContext))
	if h.Receipts.Len() > 0 {
		b = appendSection(b, headerReceipts, h.Receipts.append(nil))
	}
	return append(b, ed25519.Sign(key, b)...)[len(signingContext):]
}

func (h *Header) appendSettings(b []byte) []byte {
	b = binary.BigEndian.AppendUint32(b, uint32(h.Sink))
	b = binary.AppendUvarint(b, uint64(h.Slot))
	b = appendNumber(b, h.Parts)
	b = appendNumber(b, h.Part)
	b = binary.AppendVarint(b, h.Time.UnixMilli())
	b = appendDelay(b, h.Length)
	b = h.Shape.append(b)
	for _, n := range []int{h.Open, h.Lanes, h.Spread, h.Quota, h.BufferRows, int(h.Forwarding)} {
		b = appendNumber(b, n)
	}
	if h.Burst != (Burst{}) {
		b = appendSection(b, headerBurst, appendDelay([]byte{h.Burst.Depth}, h.Burst.Step))
	}
	if h.Area.Kind != wire.Everywhere {
		b = appendSection(b, headerArea, appendArea(nil, h.Area))
	}
	if h.Sensing.Period != 0 || len(h.Sensing.Sensors) > 0 {
		b = appendSection(b, headerSensing, appendSensing(nil, h.Sensing))
	}
	if h.CannotStore {
		b = appendSection(b, headerCannotStore, nil)
	}
	if len(h.Clock) > 0 {
		b = appendSection(b, headerClock, appendClock(nil, h.Clock))
	}
	return b
}

func (c *cursor) headerID() HeaderID {
	id := HeaderID{Sink: SinkID(c.u32()), Slot: uint32(c.uvarint(0, math.MaxUint32)), Parts: c.number(1, MaxLanes)}
	id.Part = c.number(0, max(id.Parts-1, 0))
	return id
}

// PeekHeader returns what a signed header claims to be, so that one that is
// known already need not be verified again.
func PeekHeader(signed []byte) (HeaderID, error) {
	in := cursor{rest: signed}
	id := in.headerID()
	if in.failed || id.Sink == 0 || len(signed) > maxSigned || len(in.rest) < ed25519.SignatureSize {
		return HeaderID{}, fmt.Errorf("%w: a control header is cut short or out of range", ErrMalformed)
	}
	return id, nil
}

// OpenHeader verifies a signed header against any of the keys and reads it.
func OpenHeader(signed []byte, keys []wire.Key) (*Header, error) {
	if _, err := PeekHeader(signed); err != nil {
		return nil, err
	}
	end := len(signed) - ed25519.SignatureSize
	content, signature := signed[:end], signed[end:]
	message := append([]byte(signingContext), content...)
	if !slices.ContainsFunc(keys, func(key wire.Key) bool { return ed25519.Verify(key.Sink, message, signature) }) {
		return nil, ErrBadSignature
	}
	return parseHeader(content)
}

func parseHeader(content []byte) (*Header, error) {
	in := cursor{rest: content}
	h := &Header{
		HeaderID: in.headerID(),
		Time:     time.UnixMilli(in.varint()).UTC(),
		Length:   in.delay(),
		Shape:    in.shape(),
	}
	h.Open = in.number(1, maxOpen)
	h.Lanes = in.number(1, MaxLanes)
	h.Spread = in.number(1, MaxLanes)
	h.Quota = in.number(1, MaxQuota)
	h.BufferRows = in.number(1, MaxBufferRows)
	h.Forwarding = wire.Forwarding(in.number(0, math.MaxUint8))
	if h.Forwarding.Validate() != nil {
		// The mode is one that a later release added, and every mode can carry guided rows.
		h.Forwarding = wire.Guided
	}
	for kind, c := range in.sections() {
		switch kind {
		case headerBurst:
			h.Burst = Burst{Depth: c.u8(), Step: c.delay()}
		case headerArea:
			h.Area = c.area()
		case headerSensing:
			h.Sensing = c.sensing()
		case headerReceipts:
			h.Receipts = c.receipts()
		case headerCannotStore:
			h.CannotStore = true
		case headerClock:
			h.Clock = c.clock()
		}
	}
	if in.failed || h.Length < wire.MinSlot || h.Length > wire.MaxSlot {
		return nil, fmt.Errorf("%w: a control header is cut short or out of range", ErrMalformed)
	}
	return h, nil
}
