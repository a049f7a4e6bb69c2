package sts

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/necorpia/necorpia/internal/dating"
	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/sensing"
	"github.com/necorpia/necorpia/sts/internal/broadcast"
	"github.com/necorpia/necorpia/sts/internal/coded"
	"github.com/necorpia/necorpia/sts/internal/fragment"
	"github.com/necorpia/necorpia/sts/internal/header"
	"github.com/necorpia/necorpia/sts/internal/health"
	"github.com/necorpia/necorpia/sts/internal/inbound"
	"github.com/necorpia/necorpia/sts/internal/ledger"
	"github.com/necorpia/necorpia/sts/internal/planner"
	"github.com/necorpia/necorpia/sts/internal/station"
	"github.com/necorpia/necorpia/wire"
)

const (
	// slotHistory is how many slots a sink's status tells of.
	slotHistory = 60
	// unsentSlots is for how long a header may wait for the ration of air.
	// After that it would only delay the new ones.
	unsentSlots = 2
	// maxDoubledParts bounds the headers of a slot that are sent twice. More mean a
	// backlog, which needs the air.
	maxDoubledParts = 4
)

// A Sink opens slots, decodes what arrives, and gives a receipt for each reading
// that its owner has stored. It needs no state from an earlier run.
type Sink struct {
	config SinkConfig
	random *rand.Rand

	// Each part changes only its own state. The sink passes events between them.
	station   *station.Station
	headers   header.Store
	planner   *planner.Planner
	inbound   inbound.Generations
	assembler fragment.Assembler
	ledger    *ledger.Ledger
	nodes     health.Table
	pacer     coded.Pacer
	load      coded.Load

	slots  []SlotHealth
	totals SinkStatus

	clockNews dating.News
	// toldOfClock is set once headers have invited readings that are provisional or vouched for.
	toldOfClock bool
}

// NewSink returns a sink that opens its first slot at the first call of Due.
func NewSink(c SinkConfig) (*Sink, error) {
	own, err := station.New(c.Random)
	if err != nil {
		return nil, err
	}
	s := &Sink{random: c.Random, station: own, planner: planner.New(), ledger: ledger.New()}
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
	if err := s.station.Configure(c.Keys, c.AirtimeShare); err != nil {
		return err
	}
	c.Slot = c.Slot.Round(time.Millisecond)
	c.BufferRows = cmp.Or(c.BufferRows, DefaultBufferRows)
	s.config = c
	return nil
}

func (s *Sink) id() message.SinkID { return message.SinkOf(s.station.Sender()) }

// Receive takes a datagram, which it does not keep. One that is of no use costs
// a counter.
func (s *Sink) Receive(now time.Duration, datagram []byte) {
	heard, usable := s.station.Open(now, datagram)
	if !usable || s.headers.Newest() == nil {
		return
	}
	if heard.Advert.Sink == s.id() {
		for _, block := range heard.Blocks {
			s.receiveBlock(block)
		}
	}
	if s.codes() {
		s.overhear(heard)
	}
	switch {
	case heard.Advert.Parent == s.station.ID():
		heard.From.Take(heard.Counter)
		if heard.Asks {
			s.station.Answer(now, heard, &s.headers)
		}
	case heard.Solicits():
		s.station.Welcome(now, heard, &s.headers)
	}
}

func (s *Sink) codes() bool { return s.headers.Newest().Codes() }

// overhear acks coded rows whomever they were for, so that nobody sends them again.
// It also acks a node without a route, which can then join at once.
func (s *Sink) overhear(heard station.Heard) {
	if heard.Solicits() {
		heard.From.OweAck()
	}
	if heard.Advert.Sink != s.id() {
		return
	}
	s.pacer.Observe(heard.Advert.Depth)
	if heard.Asks {
		s.station.NoteHeard(heard.From.ID())
	}
	if heard.Advert.Coded && len(heard.Blocks) > 0 {
		heard.From.Take(heard.Counter)
		heard.From.OweAck()
	}
}

// Due decodes, and returns the datagrams to broadcast now and when to call it
// again at the latest. wall is the time that nodes stamp readings with.
func (s *Sink) Due(now time.Duration, wall time.Time) (send [][]byte, next time.Duration) {
	next = s.decode(now)
	if s.headers.Newest() == nil || now >= s.slotEnd() {
		s.openSlot(now, wall)
	}
	next = min(next, s.slotEnd(), s.station.SendAnswers(now))
	return s.station.TakeOutbox(), next
}

// slotEnd lets a shorter configured slot take effect at once.
func (s *Sink) slotEnd() time.Duration {
	h := s.headers.Newest()
	return h.Made + min(h.Length, s.config.Slot)
}

// Take returns the readings decoded since the last call. Some may be stored
// already. None gets a receipt until it is passed to Stored.
func (s *Sink) Take() (readings []sensing.Reading) {
	for _, arrival := range s.ledger.Take() {
		readings = append(readings, arrival.Reading)
	}
	return readings
}

// Stored tells the sink that readings are on disk for good.
func (s *Sink) Stored(ids []sensing.ID) { s.ledger.MarkStored(ids) }

// WithdrawReceipts takes back every call of Stored whose receipts have not gone out,
// for a database that turns out to be missing or damaged. The sources send again.
func (s *Sink) WithdrawReceipts() { s.ledger.DropReceipts() }

func (s *Sink) openSlot(now time.Duration, wall time.Time) {
	if ended := s.headers.Newest(); ended != nil {
		s.ledger.EndSlot(now - ended.Made)
	}
	h := s.nextHeader(wall)
	s.station.SetSlotLength(h.Length)
	s.station.SetAdvert(message.Advert{Sink: h.Sink, Fresh: uint16(h.Slot), Relays: true, Coded: h.Codes()})
	s.station.Withdraw(func(old *header.Held) bool { return h.Slot-old.Slot > unsentSlots })
	parts := s.issue(now, h)
	s.send(now, parts)
	if s.codes() {
		s.station.StartSlot()
		// Every route starts here, so a second copy is worth its air.
		if len(parts) <= maxDoubledParts {
			s.station.SendAnswers(now)
			s.send(now, parts)
		}
	}

	s.inbound.OpenSlot(h.Sink, uint16(h.Slot), h.Shape)
	s.station.Neighbours().ForgetSilent(now, h.Length, nil)
	s.recordSlot(h)
}

func (s *Sink) send(now time.Duration, headers []*header.Held) {
	for _, h := range headers {
		s.station.Offer(h)
	}
	s.station.AnswerWithin(now, 0)
}

// nextHeader plans the next slot. The header has no receipts yet.
func (s *Sink) nextHeader(wall time.Time) message.Header {
	s.planner.EndSlot()
	// Outside a flood vectors are sparse, so room for the quiet nodes costs little.
	quiet := 0
	if !broadcast.Floods(s.config.Forwarding) {
		quiet = s.nodes.Len() - s.planner.Sources()
	}
	s.load.EndSlot(s.planner.Load(), s.planner.Sources())
	s.planner.SetCoded(s.config.Forwarding == wire.Coded)
	plan := s.planner.Next(s.config.Slot, quiet)
	h := message.Header{
		HeaderID:   message.HeaderID{Sink: s.id(), Slot: 1, Parts: 1},
		Time:       wall.Truncate(time.Millisecond),
		Length:     plan.Length,
		Open:       inbound.OpenSlots,
		Shape:      plan.Shape,
		Lanes:      plan.Lanes,
		Spread:     plan.Spread,
		Quota:      plan.Quota,
		BufferRows: s.config.BufferRows,
		Forwarding: s.config.Forwarding,
		Area:       s.config.Area,
		Sensing:    s.config.Sensing,
		Clock:      s.clockNews,

		CannotStore: s.ledger.CannotStore(),
	}
	if h.Forwarding == wire.Coded && !s.load.Heavy() {
		h.Burst = s.pacer.Next(h.Length, h.Lanes)
	}
	if previous := s.headers.Newest(); previous != nil {
		h.Slot = previous.Slot + 1
	}
	return h
}

// issue signs and keeps one copy of a header for each part of the receipts.
func (s *Sink) issue(now time.Duration, common message.Header) (issued []*header.Held) {
	parts := s.ledger.TakeReceipts(common.ReceiptRoom())
	for part, ids := range parts {
		h := common
		h.Part = part
		h.Parts = len(parts)
		h.Receipts = message.NewReceipts(s.random.Uint32(), ids)
		held := &header.Held{Header: &h, Signed: h.Sign(s.config.SigningKey), Made: now}
		s.headers.Add(held, header.KeptSlots*message.MaxLanes)
		issued = append(issued, held)
		s.totals.Receipts += uint64(len(ids))
	}
	return issued
}

// recordSlot starts a slot's entry in the status.
func (s *Sink) recordSlot(h message.Header) {
	if len(s.slots) == slotHistory {
		s.slots = slices.Delete(s.slots, 0, 1)
	}
	coding := h.Shape.Coding()
	s.slots = append(s.slots, SlotHealth{
		Slot:       h.Slot,
		Start:      h.Time.UTC(),
		Length:     h.Length.Seconds(),
		Lanes:      h.Lanes,
		Shape:      coding.String(),
		HeaderBits: coding.Bits() + 8*coding.HashBytes,
	})
}

// Status returns a snapshot of the sink.
func (s *Sink) Status(now time.Duration) SinkStatus {
	status := s.totals
	status.ID = s.station.ID().String()
	status.Forwarding = s.config.Forwarding.String()
	status.Area = s.config.Area
	status.Unexplained = s.inbound.Unexplained()
	status.Unstored = s.ledger.Unstored()
	status.Slots = append([]SlotHealth{}, s.slots...)
	status.Nodes = healthStatus(now, &s.nodes)
	status.Neighbours = neighbourStatus(now, s.station.Neighbours())
	status.Counters = Counters(s.station.Counters())
	return status
}
