// Package broadcast is the paper's forwarding: every node sends random
// combinations of all that it has heard.
package broadcast

import (
	"math/rand/v2"
	"slices"
	"time"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/nc"
	"github.com/necorpia/necorpia/sts/internal/custody"
	"github.com/necorpia/necorpia/sts/internal/station"
	"github.com/necorpia/necorpia/sts/internal/timing"
	"github.com/necorpia/necorpia/wire"
)

const (
	// MaxTries is how often a reading is flooded. After that it is guided, since
	// a flood may never cross a weak link.
	MaxTries = 4

	// forwardingFactor is the paper's d: the combinations that an innovative row earns.
	forwardingFactor = 1.5
	// creditSlack lets a pool round its credit up to a whole combination.
	creditSlack = 0.5
	// floodSlots is for how many slots after its own a generation is recoded.
	floodSlots = 1
	// roundsPerSlot is how often a node sends in the periodic mode.
	roundsPerSlot = 40
)

// Floods reports whether a mode of forwarding is one of this package's.
func Floods(mode wire.Forwarding) bool {
	return mode == wire.Broadcast || mode == wire.BroadcastImmediate
}

// A Flood holds the rows that a node has heard, and sends combinations of them.
type Flood struct {
	station *station.Station
	random  *rand.Rand

	pools  []*Pool
	armed  bool
	sendAt time.Duration
}

// A Pool is what a node holds of one generation.
type Pool struct {
	id          message.GenerationID
	coding      nc.Generation
	buffer      *nc.Buffer
	credit      float64 // Combinations that are earned and not sent.
	firstSender uint64
	mixed       bool // Rows have come from several senders.
}

// New returns a flood that holds nothing.
func New(station *station.Station, random *rand.Rand) *Flood {
	return &Flood{station: station, random: random}
}

// Clear drops everything.
func (f *Flood) Clear() {
	f.pools = nil
	f.armed = false
}

// Held returns the rank of all pools together.
func (f *Flood) Held() (rows int) {
	for _, p := range f.pools {
		rows += p.buffer.Rank()
	}
	return rows
}

// isOpen allows for a neighbour whose slot has begun a little before ours.
func isOpen(id message.GenerationID, slot timing.Slot) bool {
	age := slot.Age(id.Slot)
	return -1 <= age && age <= floodSlots
}

// StartSlot drops the generations that are no longer recoded.
func (f *Flood) StartSlot(slot timing.Slot) {
	f.pools = slices.DeleteFunc(f.pools, func(p *Pool) bool { return !isOpen(p.id, slot) })
}

// PoolFor returns the pool of a generation, or nil if it is closed or there is no room.
func (f *Flood) PoolFor(h *message.Header, slot timing.Slot, id message.GenerationID) *Pool {
	for _, p := range f.pools {
		if p.id == id {
			return p
		}
	}
	if !isOpen(id, slot) || len(f.pools) == custody.MaxGenerations {
		return nil
	}
	coding := id.Generation(h.Sink)
	p := &Pool{id: id, coding: coding, buffer: custody.NewBuffer(coding, h.BufferRows)}
	f.pools = append(f.pools, p)
	return p
}

// Absorb adds a sender's rows to a pool, and returns how many were innovative.
func (f *Flood) Absorb(now time.Duration, mode wire.Forwarding, p *Pool, rows []nc.Row, sender uint64) (innovative int) {
	for _, row := range rows {
		if !p.buffer.Add(row, f.random) {
			continue
		}
		innovative++
		if p.firstSender == 0 {
			p.firstSender = sender
		}
		p.mixed = p.mixed || sender != p.firstSender
		p.credit = min(p.credit+forwardingFactor, forwardingFactor*float64(p.buffer.Rank())+creditSlack)
	}
	if innovative > 0 && !f.armed {
		f.arm(now, mode)
	}
	return innovative
}

func (f *Flood) arm(now time.Duration, mode wire.Forwarding) {
	slot := f.station.SlotLength()
	wait := slot / roundsPerSlot
	if mode == wire.BroadcastImmediate {
		wait = timing.Tick(slot) / 4
	}
	f.armed = true
	f.sendAt = now + wait/2 + timing.Jitter(f.random, wait)
}

// Send sends the combinations that have been earned, if it is time, and returns
// when to call it again.
func (f *Flood) Send(now time.Duration) (next time.Duration) {
	hasCredit := func(p *Pool) bool { return p.credit > 0 }
	for f.armed && slices.ContainsFunc(f.pools, hasCredit) {
		ready := max(f.sendAt, f.station.AirAt(now))
		if ready > now {
			return ready
		}
		f.station.Begin(now, nil)
		for _, p := range f.pools {
			for p.credit > 0 && f.station.WriteRow(p.id, p.coding, p.buffer.Recode(f.random), p.mixed) {
				p.credit--
			}
		}
		f.station.Finish()
	}
	f.armed = false
	return timing.Never
}
