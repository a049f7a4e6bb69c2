package sts

import (
	"slices"
	"time"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/nc"
	"github.com/necorpia/necorpia/sensing"
)

const (
	maxGenerations = 256
	// workRate is the searching allowed each second: about a fifth of a core.
	workRate = 4 * nc.DefaultBudget
)

// inbound is the generations that a sink is decoding.
type inbound struct {
	generations []*generation // oldest first
	work        bucket
	assembler   assembler
}

type generation struct {
	id       message.GenerationID
	coding   nc.Generation
	decoder  *nc.Decoder
	counted  nc.Stats // what the status already shows
	grown    bool     // since it was last decoded
	troubled bool
}

func (s *Sink) receiveBlock(block message.Block) {
	g := s.generationFor(block.ID)
	if g == nil {
		s.counters.RowsDropped += uint64(len(s.rowsOf(block, block.ID.Generation(s.sinkID()))))
		return
	}
	for _, row := range s.rowsOf(block, g.coding) {
		if g.decoder.Add(row) {
			s.counters.RowsInnovative++
		}
		g.grown = true // a source packet comes out even of a generation that is full
	}
}

// generationFor returns nil for a closed slot, or a shape that this sink has not
// chosen of late. At its limit it closes the oldest generation.
func (s *Sink) generationFor(id message.GenerationID) *generation {
	in := &s.inbound
	for _, g := range slices.Backward(in.generations) {
		if g.id == id {
			return g
		}
	}
	if age := slotsBetween(id.Slot, uint16(s.headers.newest.Slot)); max(age, -age) > openSlots || !slices.Contains(s.shapes, id.Shape) {
		return nil
	}
	if len(in.generations) == maxGenerations {
		s.closeGeneration(in.generations[0])
		in.generations = slices.Delete(in.generations, 0, 1)
	}
	coding := id.Generation(s.sinkID())
	decoder, _ := nc.NewDecoder(coding) // package message bounds shapes
	in.generations = append(in.generations, &generation{id: id, coding: coding, decoder: decoder})
	return in.generations[len(in.generations)-1]
}

func (s *Sink) closeGenerations(current uint16) {
	s.inbound.generations = slices.DeleteFunc(s.inbound.generations, func(g *generation) bool {
		closed := slotsBetween(g.id.Slot, current) > openSlots
		if closed {
			s.closeGeneration(g)
		}
		return closed
	})
}

func (s *Sink) closeGeneration(g *generation) {
	stats := g.decoder.Stats()
	s.totals.Unexplained += uint64(max(0, stats.Rank-stats.Decoded))
}

// decode searches the generations that have grown, within a ration of work, and
// returns when it can search those that had to wait.
func (s *Sink) decode(now time.Duration) (next time.Duration) {
	next = never
	for _, g := range s.inbound.generations {
		if !g.grown {
			continue
		}
		budget, ready := nc.DefaultBudget, s.inbound.work.readyAt(now, workRate, nc.DefaultBudget)
		if ready > now {
			budget = 0
		}
		began := s.stopwatch()
		payloads, complete := g.decoder.Decode(budget)
		elapsed := s.stopwatch() - began
		if g.grown = !complete && budget == 0; g.grown {
			next = ready
		}
		s.account(g, elapsed, !complete && budget > 0)
		for _, payload := range payloads {
			if s.receivePacket(now, g.id.Lane, payload) != nil {
				s.totals.Invalid++
			}
		}
	}
	return next
}

func (s *Sink) stopwatch() time.Duration {
	if s.config.Stopwatch == nil {
		return 0
	}
	return s.config.Stopwatch()
}

// account adds what a search did to the ration and the status.
func (s *Sink) account(g *generation, elapsed time.Duration, failed bool) {
	stats, before := g.decoder.Stats(), g.counted
	g.counted = stats
	s.inbound.work.level -= float64(stats.Work - before.Work)
	s.totals.Packets += uint64(stats.Decoded - before.Decoded)
	s.totals.Collisions += uint64(stats.Collisions - before.Collisions)

	back := max(0, slotsBetween(g.id.Slot, uint16(s.headers.newest.Slot)))
	health := &s.slots[max(0, len(s.slots)-1-back)]
	health.Rank += stats.Rank - before.Rank
	health.Packets += stats.Decoded - before.Decoded
	health.Collisions += stats.Collisions - before.Collisions
	health.DecodeTime += float64(elapsed) / float64(time.Microsecond)
	if failed && !g.troubled {
		g.troubled, s.planner.troubled = true, true
		s.planner.load = max(s.planner.load, 2*float64(health.Rank))
		health.Troubled++
		s.totals.Troubled++
	}
}

func (s *Sink) receivePacket(now time.Duration, lane uint8, payload []byte) error {
	packet, err := message.ParsePacket(payload)
	if err != nil {
		return err
	}
	s.planner.observe(lane, packet)
	if packet.Retry {
		s.totals.Retried++
	}
	body := packet.Body
	switch packet.Kind {
	case message.KindHealth:
		return s.receiveHealth(now, body)
	case message.KindFragment:
		if body, err = s.inbound.assembler.add(body); body == nil {
			return err
		}
	case message.KindReading:
	default:
		return message.ErrMalformed
	}
	reading, err := sensing.Decode(body)
	if err != nil || reading.Provisional {
		return message.ErrMalformed
	}
	if !s.ledger.add(reading, lane, len(body)) {
		s.counters.RowsDropped++
	}
	return nil
}
