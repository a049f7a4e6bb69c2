package sts

import (
	"cmp"
	"crypto/ed25519"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/sensing"
	"github.com/necorpia/necorpia/wire"
)

const (
	// DefaultBufferRows is the paper's G_B, unless configured.
	DefaultBufferRows = 384

	// openSlots is how many slots after its own a generation takes rows.
	openSlots = 5
	// slotHistory is how many slots a sink's status tells of.
	slotHistory = 60
	// partTarget is the number of receipts that is worth a header of its own.
	partTarget = 48
)

// SinkConfig configures a Sink.
type SinkConfig struct {
	// Keys holds the key to seal with, then any others to accept.
	Keys       []wire.Key
	SigningKey ed25519.PrivateKey
	// Slot is the longest that a slot lasts, from a second to an hour.
	Slot       time.Duration
	Forwarding wire.Forwarding
	Area       wire.Area
	Sensing    wire.Sensing
	// BufferRows is how many rows of a generation a relay holds; 0 is DefaultBufferRows.
	BufferRows int
	// AirtimeShare caps the sink's use of the channel; 0 is DefaultAirtimeShare.
	AirtimeShare float64

	// Random is as in NodeConfig.
	Random *rand.Rand
	// Stopwatch, if set, times decoding for the status. The protocol ignores it.
	Stopwatch func() time.Duration
}

func (c SinkConfig) validate() error {
	switch {
	case len(c.SigningKey) != ed25519.PrivateKeySize:
		return errors.New("a sink needs a signing key")
	case len(c.Keys) > 0 && !c.Keys[0].Sink.Equal(c.SigningKey.Public()):
		return errors.New("the signing key does not belong to the network key")
	case c.Slot < wire.MinSlot || c.Slot > wire.MaxSlot:
		return fmt.Errorf("a slot of %v: it must last from %v to %v", c.Slot, wire.MinSlot, wire.MaxSlot)
	case c.BufferRows < 0 || c.BufferRows > message.MaxBufferRows:
		return fmt.Errorf("a buffer of %d rows: the limit is %d", c.BufferRows, message.MaxBufferRows)
	}
	return errors.Join(c.Forwarding.Validate(), c.Area.Validate(), c.Sensing.Validate())
}

// A Sink opens slots, decodes what arrives, and gives a receipt for each reading
// that its owner has stored. It needs no state from an earlier run.
type Sink struct {
	station
	config  SinkConfig
	headers headerStore
	planner planner
	inbound inbound
	ledger  ledger

	slots  []SlotHealth
	shapes []message.Shape // of the same slots
	nodes  map[string]report
	totals SinkStatus
}

// NewSink returns a sink that opens its first slot at the first call of Due.
func NewSink(c SinkConfig) (*Sink, error) {
	s := &Sink{planner: newPlanner(), ledger: newLedger(), nodes: make(map[string]report)}
	if err := s.init(c.Random); err != nil {
		return nil, err
	}
	if err := s.Reconfigure(c); err != nil {
		return nil, err
	}
	return s, nil
}

// Reconfigure applies all of c but Random, from the next slot on. An error
// changes nothing.
func (s *Sink) Reconfigure(c SinkConfig) error {
	if err := c.validate(); err != nil {
		return err
	}
	if err := s.configure(c.Keys, c.AirtimeShare); err != nil {
		return err
	}
	c.Slot, c.BufferRows = c.Slot.Round(time.Millisecond), cmp.Or(c.BufferRows, DefaultBufferRows)
	s.config = c
	return nil
}

func (s *Sink) sinkID() message.SinkID { return message.SinkOf(s.origin.Sender) }

// Receive takes a datagram, which it does not keep. One that is of no use costs
// a counter.
func (s *Sink) Receive(now time.Duration, datagram []byte) {
	nb, counter := s.open(now, datagram)
	if nb == nil || s.headers.newest == nil {
		return
	}
	m := &s.body
	if m.Advert.Sink == s.sinkID() {
		for _, block := range m.Blocks {
			s.receiveBlock(block)
		}
	}
	switch {
	case m.Advert.Parent == s.id():
		nb.take(counter)
		if m.Asks {
			s.answer(now, nb, &s.headers)
		}
	case m.Asks && m.Advert.Parent == 0:
		s.welcome(now, &s.headers)
	}
}

// Due decodes, and returns the datagrams to broadcast now and when to call it
// again at the latest. wall is the time that nodes stamp readings with.
func (s *Sink) Due(now time.Duration, wall time.Time) (send [][]byte, next time.Duration) {
	next = s.decode(now)
	if h := s.headers.newest; h == nil || now >= h.made+min(h.Length, s.config.Slot) {
		s.openSlot(now, wall)
	}
	h := s.headers.newest
	next = min(next, h.made+min(h.Length, s.config.Slot), s.sendAnswers(now))
	return s.takeOutbox(), next
}

// Take returns the readings decoded since the last call. Some may be stored
// already. None gets a receipt until it is passed to Stored.
func (s *Sink) Take() []sensing.Reading { return s.ledger.take() }

// Stored tells the sink that readings are on disk for good.
func (s *Sink) Stored(ids []sensing.ID) { s.ledger.markStored(ids) }

func (s *Sink) openSlot(now time.Duration, wall time.Time) {
	quiet := 0
	if !floods(s.config.Forwarding) { // its vectors are sparse, so their length costs little
		quiet = len(s.nodes) - len(s.planner.demands)
	}
	plan := s.planner.next(s.config.Slot, quiet)
	header := message.Header{
		HeaderID: message.HeaderID{Sink: s.sinkID(), Slot: 1, Parts: 1},
		Time:     wall.Truncate(time.Millisecond), Length: plan.length, Open: openSlots,
		Shape: plan.shape, Lanes: plan.lanes, Spread: plan.spread, Quota: plan.quota, BufferRows: s.config.BufferRows,
		Forwarding: s.config.Forwarding, Area: s.config.Area, Sensing: s.config.Sensing,
	}
	if previous := s.headers.newest; previous != nil {
		header.Slot = previous.Slot + 1
	}
	s.slot, s.advert = plan.length, message.Advert{Sink: s.sinkID(), Fresh: uint16(header.Slot), Relays: true}

	// Headers that the ration of air has held back would only delay the new ones.
	s.owed = slices.DeleteFunc(s.owed, func(h *heldHeader) bool { return header.Slot-h.Slot > 2 })
	parts := s.ledger.receipts(header.ReceiptRoom())
	for part, ids := range parts {
		h := header
		h.Part, h.Parts, h.Receipts = part, len(parts), message.NewReceipts(s.random.Uint32(), ids)
		held := &heldHeader{&h, h.Sign(s.config.SigningKey), now}
		s.headers.add(held, keptSlots*message.MaxLanes)
		s.offer(held)
		s.totals.Receipts += uint64(len(ids))
	}
	s.answerWithin(now, 0)

	coding, old := plan.shape.Coding(), max(0, len(s.slots)+1-slotHistory)
	s.shapes = append(slices.Delete(s.shapes, 0, old), plan.shape)
	s.slots = append(slices.Delete(s.slots, 0, old), SlotHealth{
		Slot: header.Slot, Start: header.Time.UTC(), Length: plan.length.Seconds(), Lanes: plan.lanes,
		Shape: coding.String(), HeaderBits: coding.Bits() + 8*coding.HashBytes,
	})
	s.closeGenerations(uint16(header.Slot))
	s.forgetSilent(now, nil)
}

// Status returns a snapshot of the sink.
func (s *Sink) Status(now time.Duration) SinkStatus {
	status := s.totals
	status.ID, status.Forwarding, status.Area = s.id().String(), s.config.Forwarding.String(), s.config.Area
	status.Unstored, status.Slots = len(s.ledger.unstored), append([]SlotHealth{}, s.slots...)
	status.Neighbours, status.Counters, status.Nodes = s.neighbourStatus(now), s.counters, []NodeHealth{}
	for _, name := range slices.Sorted(maps.Keys(s.nodes)) {
		status.Nodes = append(status.Nodes, s.nodes[name].status(now))
	}
	return status
}
