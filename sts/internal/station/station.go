// Package station is what a node and a sink have in common: an identity, the
// seal, the neighbours, the answers that are owed, and a ration of air.
package station

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/nc"
	"github.com/necorpia/necorpia/sts/internal/header"
	"github.com/necorpia/necorpia/sts/internal/neighbour"
	"github.com/necorpia/necorpia/sts/internal/timing"
	"github.com/necorpia/necorpia/wire"
)

// DefaultAirtimeShare is the ration of air that a share of zero stands for.
const DefaultAirtimeShare = 0.1

// A Station opens the datagrams that are heard, and writes those that are sent.
type Station struct {
	keys   []wire.Key
	sealer *wire.Sealer
	random *rand.Rand
	origin wire.Origin
	slot   time.Duration // The present length of a slot.

	share float64
	air   timing.Bucket

	neighbours neighbour.Table
	body       message.Body
	counters   Counters
	record     slotRecord
	askedAt    time.Duration

	answerBy time.Duration // When the acks and headers that are owed must leave.
	offered  []*header.Held
	advert   message.Advert
	writer   message.Writer
	outbox   [][]byte
}

// New returns a station with a random identity. It must be configured before use.
func New(random *rand.Rand) (*Station, error) {
	if random == nil {
		return nil, errors.New("no random source is given")
	}
	s := &Station{random: random, slot: timing.AssumedSlot, answerBy: timing.Never}
	s.ChangeIdentity()
	return s, nil
}

// ChangeIdentity draws a new identity, whose counter starts again.
func (s *Station) ChangeIdentity() {
	s.origin = wire.Origin{}
	for s.ID() == 0 {
		s.origin.Sender = s.random.Uint64()
	}
}

// Configure sets the keys and the ration of air. It changes nothing if it fails.
func (s *Station) Configure(keys []wire.Key, share float64) error {
	if !(share >= 0 && share <= 1) {
		return fmt.Errorf("an airtime share of %v: it must be from 0 to 1", share)
	}
	sealer, err := wire.NewSealer(keys)
	if err != nil {
		return err
	}
	if share == 0 {
		share = DefaultAirtimeShare
	}
	s.keys = slices.Clone(keys)
	s.sealer = sealer
	s.share = share
	return nil
}

// Sender returns the station's full identity.
func (s *Station) Sender() uint64 { return s.origin.Sender }

// ID returns the name by which neighbours address the station.
func (s *Station) ID() message.ShortID { return message.Short(s.origin.Sender) }

// Counter returns the number of the last datagram sent.
func (s *Station) Counter() uint32 { return s.origin.Counter }

// AckedForAnother reports an ack for the station's id of a datagram that it has not sent yet.
func (s *Station) AckedForAnother(acks []message.Ack) bool {
	return slices.ContainsFunc(acks, func(ack message.Ack) bool {
		ahead := int16(ack.Counter - uint16(s.Counter()))
		return ack.Child == s.ID() && ahead > 0
	})
}

// SlotLength returns the length that the station's timers go by.
func (s *Station) SlotLength() time.Duration { return s.slot }

// SetSlotLength changes that length.
func (s *Station) SetSlotLength(length time.Duration) { s.slot = length }

// Neighbours returns the senders that have been heard.
func (s *Station) Neighbours() *neighbour.Table { return &s.neighbours }

// A Heard is a datagram that is new and well-formed. It is valid until the next Open.
type Heard struct {
	*message.Body
	From    *neighbour.Neighbour
	Counter uint32
}

// Open unseals and parses a datagram. It counts what it cannot use.
func (s *Station) Open(now time.Duration, datagram []byte) (heard Heard, usable bool) {
	origin, body, err := s.sealer.Open(datagram)
	if err == nil {
		err = s.body.Parse(body)
	}
	if err != nil {
		s.CountFault(err)
		return Heard{}, false
	}
	if origin.Sender == s.origin.Sender {
		s.counters.Replayed++
		return Heard{}, false
	}
	from := s.neighbours.For(origin.Sender)
	if !from.Hear(now, s.slot, origin.Counter) {
		s.counters.Replayed++
		return Heard{}, false
	}
	s.counters.Received++
	falseCost := from.SetAdvert(origin.Counter, s.body.Advert)
	if falseCost {
		s.counters.FalseCosts++
	}
	return Heard{Body: &s.body, From: from, Counter: origin.Counter}, true
}

// OpenHeader verifies a control header. It counts a bad one, and returns nil.
func (s *Station) OpenHeader(now time.Duration, relayed message.Relayed) *header.Held {
	verified, err := message.OpenHeader(relayed.Signed, s.keys)
	if err != nil {
		s.CountFault(err)
		return nil
	}
	return &header.Held{Header: verified, Signed: slices.Clone(relayed.Signed), Made: now - relayed.Age}
}

// Rows parses a block of a sink's rows, and counts them or its fault.
func (s *Station) Rows(block message.Block, sink message.SinkID) []nc.Row {
	rows, err := block.Rows(block.ID.Generation(sink))
	if err != nil {
		s.CountFault(err)
	}
	s.counters.RowsReceived += uint64(len(rows))
	return rows
}
