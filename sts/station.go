package sts

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/nc"
	"github.com/necorpia/necorpia/wire"
)

// DefaultAirtimeShare is the most of the channel's time that a node or a sink
// uses, unless configured.
const DefaultAirtimeShare = 0.1

// A station is what a node and a sink have in common: an identity, neighbours,
// answers that are owed, and a ration of air.
type station struct {
	keys     []wire.Key
	sealer   *wire.Sealer
	random   *rand.Rand
	origin   wire.Origin
	slot     time.Duration // its present length
	counters Counters

	share float64
	air   bucket

	neighbours []*neighbour
	body       message.Body

	answerBy time.Duration // when the acks and headers that are owed must leave
	owed     []*heldHeader
	advert   message.Advert
	writer   message.Writer
	outbox   [][]byte
}

func (s *station) init(random *rand.Rand) error {
	if random == nil {
		return errors.New("no random source is given")
	}
	s.random, s.slot, s.answerBy = random, assumedSlot, never
	s.drawIdentity()
	return nil
}

func (s *station) drawIdentity() {
	for s.origin = (wire.Origin{}); s.id() == 0; {
		s.origin.Sender = s.random.Uint64()
	}
}

func (s *station) id() message.ShortID { return message.Short(s.origin.Sender) }

// configure changes nothing if it fails.
func (s *station) configure(keys []wire.Key, share float64) error {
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
	s.keys, s.sealer, s.share = slices.Clone(keys), sealer, share
	return nil
}

// open returns the sender and the counter of a datagram, and leaves its content
// in s.body. It counts what it cannot use, and then returns nil.
func (s *station) open(now time.Duration, datagram []byte) (*neighbour, uint32) {
	origin, body, err := s.sealer.Open(datagram)
	if err == nil {
		err = s.body.Parse(body)
	}
	if err != nil {
		s.countFault(err)
		return nil, 0
	}
	var nb *neighbour
	if origin.Sender != s.origin.Sender {
		nb = s.neighbour(origin.Sender)
	}
	if nb == nil || !nb.hear(now, s.slot, origin.Counter) {
		s.counters.Replayed++
		return nil, 0
	}
	s.counters.Received++
	if origin.Counter == nb.counter {
		if nb.advert = s.body.Advert; nb.falseCost() {
			s.counters.FalseCosts++
			nb.advert.Cost = message.NoCost
		}
	}
	return nb, origin.Counter
}

func (s *station) countFault(err error) {
	switch {
	case errors.Is(err, wire.ErrForeign):
		s.counters.Foreign++
	case errors.Is(err, wire.ErrNewerVersion):
		s.counters.NewerVersion++
	case errors.Is(err, wire.ErrWrongKey):
		s.counters.WrongKey++
	case errors.Is(err, message.ErrBadSignature):
		s.counters.BadSignature++
	default:
		s.counters.Malformed++
	}
}

// neighbour finds or adds a sender. A full table gives up the longest silent,
// sparing those that have answered us if it can.
func (s *station) neighbour(sender uint64) *neighbour {
	for _, nb := range s.neighbours {
		if nb.sender == sender {
			return nb
		}
	}
	fresh := &neighbour{sender: sender}
	if len(s.neighbours) < maxNeighbours {
		s.neighbours = append(s.neighbours, fresh)
		return fresh
	}
	victim := 0
	for i, nb := range s.neighbours {
		if worst := s.neighbours[victim]; worst.confirmed && !nb.confirmed || worst.confirmed == nb.confirmed && nb.heard < worst.heard {
			victim = i
		}
	}
	s.neighbours[victim] = fresh
	return fresh
}

func (s *station) forgetSilent(now time.Duration, spare *neighbour) {
	s.neighbours = slices.DeleteFunc(s.neighbours, func(nb *neighbour) bool {
		return nb != spare && now-nb.heard > neighbourSlots*s.slot
	})
}

// rowsOf parses a block, and counts its rows or its fault.
func (s *station) rowsOf(block message.Block, coding nc.Generation) []nc.Row {
	rows, err := block.Rows(coding)
	if err != nil {
		s.countFault(err)
	}
	s.counters.RowsReceived += uint64(len(rows))
	return rows
}

func (s *station) countRow(mixed bool) {
	if s.counters.RowsSent++; mixed {
		s.counters.RowsMixed++
	}
}

// answerWithin makes sure that a datagram leaves in that time.
func (s *station) answerWithin(now, patience time.Duration) {
	s.answerBy = min(s.answerBy, now+min(patience, s.slot))
}

// offer queues a control header for the next datagram.
func (s *station) offer(h *heldHeader) {
	if h != nil && len(s.owed) < 2*message.MaxLanes && !slices.Contains(s.owed, h) {
		s.owed = append(s.owed, h)
	}
}

// answer handles a request that is addressed to us. It returns the wants that
// headers cannot meet.
func (s *station) answer(now time.Duration, nb *neighbour, headers *headerStore) (unmet []message.Want) {
	ask := &s.body.Ask
	nb.owedAck = true
	s.answerWithin(now, ask.Patience)
	if ask.Newest {
		s.offer(headers.newest)
	}
	for _, want := range ask.Wants[:min(len(ask.Wants), message.MaxWants)] {
		if h := headers.find(want); h != nil {
			s.offer(h)
		} else {
			unmet = append(unmet, want)
		}
	}
	return unmet
}

// welcome answers a node that has no route, a few times a slot at most.
func (s *station) welcome(now time.Duration, headers *headerStore) {
	if now >= headers.welcomeAfter {
		if headers.welcomeAfter = now + s.slot/4; s.body.Ask.Newest {
			s.offer(headers.newest)
		}
		s.answerWithin(now, jitter(s.random, 4*tick(s.slot)))
	}
}

// airAt returns when the ration of air next allows a datagram. At most one
// slot's share can be saved up.
func (s *station) airAt(now time.Duration) time.Duration {
	return s.air.readyAt(now, s.share, s.share*s.slot.Seconds())
}

// begin starts a datagram with as much of what is owed as fits.
func (s *station) begin(now time.Duration, ask *message.Ask) {
	s.writer.Reset(s.advert)
	if ask != nil {
		s.writer.Ask(*ask)
	}
	var acks []message.Ack
	for _, nb := range s.neighbours {
		if nb.owedAck && len(acks) < message.MaxAcks {
			nb.owedAck = false
			acks = append(acks, message.Ack{Child: message.Short(nb.sender), Counter: uint16(nb.counter), Taken: uint16(nb.taken)})
		}
	}
	s.writer.Acks(acks)
	for len(s.owed) > 0 && s.writer.Header(message.Relayed{Age: now - s.owed[0].made, Signed: s.owed[0].signed}) {
		s.owed = slices.Delete(s.owed, 0, 1)
	}
	if s.answerBy = never; len(s.owed) > 0 || len(acks) == message.MaxAcks {
		s.answerBy = now
	}
}

// finish seals the datagram, and returns its counter and its airtime.
func (s *station) finish() (counter uint32, airtime time.Duration) {
	if s.origin.Counter == math.MaxUint32 {
		s.drawIdentity()
	}
	s.origin.Counter++
	datagram := s.sealer.Seal(s.origin, s.writer.Body())
	airtime = wire.Airtime(len(datagram))
	s.outbox = append(s.outbox, datagram)
	s.air.level -= airtime.Seconds()
	s.counters.Sent++
	s.counters.Airtime += airtime.Seconds()
	return s.origin.Counter, airtime
}

// sendAnswers sends what is owed and due, and returns when more will be.
func (s *station) sendAnswers(now time.Duration) (next time.Duration) {
	for s.answerBy <= now {
		if ready := s.airAt(now); ready > now {
			return ready
		}
		s.begin(now, nil)
		s.finish()
	}
	return s.answerBy
}

func (s *station) takeOutbox() (send [][]byte) {
	send, s.outbox = s.outbox, nil
	return send
}

func (s *station) neighbourStatus(now time.Duration) []Neighbour {
	list := make([]Neighbour, len(s.neighbours))
	for i, nb := range s.neighbours {
		list[i] = nb.status(now)
	}
	return list
}
