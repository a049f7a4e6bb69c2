package sts

import (
	"slices"
	"time"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/nc"
	"github.com/necorpia/necorpia/wire"
)

const (
	// floodFactor is the paper's d: the combinations that an innovative row earns.
	floodFactor = 1.5
	// floodSlots is for how many slots after its own a generation is recoded.
	floodSlots = 1
	// floodTries is how often a reading is flooded. After that it is guided, since
	// a flood may never cross a weak link.
	floodTries = 4
	// floodRounds is how many times a slot a node sends in the periodic mode.
	floodRounds = 40
)

func floods(mode wire.Forwarding) bool {
	return mode == wire.Broadcast || mode == wire.BroadcastImmediate
}

// A flood is the paper's forwarding: every node sends random combinations of
// all that it has heard.
type flood struct {
	pools  []*pool
	armed  bool
	sendAt time.Duration
}

// A pool is what a node holds of one generation.
type pool struct {
	id     message.GenerationID
	coding nc.Generation
	buffer *nc.Buffer
	credit float64 // combinations earned and not sent
	sender uint64  // of the first row
	mixed  bool    // rows came from several senders
}

func (f *flood) held() (rows int) {
	for _, p := range f.pools {
		rows += p.buffer.Rank()
	}
	return rows
}

func flooded(id message.GenerationID, current uint32) bool {
	age := slotsBetween(id.Slot, uint16(current))
	return -1 <= age && age <= floodSlots
}

func (f *flood) expire(current uint32) {
	f.pools = slices.DeleteFunc(f.pools, func(p *pool) bool { return !flooded(p.id, current) })
}

// poolFor returns the pool of a generation, or nil if it is closed or there is no room.
func (n *Node) poolFor(id message.GenerationID) *pool {
	f, h := &n.flood, n.header()
	if i := slices.IndexFunc(f.pools, func(p *pool) bool { return p.id == id }); i >= 0 {
		return f.pools[i]
	}
	if !flooded(id, n.current) || len(f.pools) == maxBatches {
		return nil
	}
	coding := id.Generation(h.Sink)
	f.pools = append(f.pools, &pool{id: id, coding: coding, buffer: newBuffer(coding, h.BufferRows)})
	return f.pools[len(f.pools)-1]
}

// absorb adds rows to a pool and returns how many were innovative.
func (n *Node) absorb(now time.Duration, p *pool, rows []nc.Row, sender uint64) (innovative int) {
	for _, row := range rows {
		if !p.buffer.Add(row, n.random) {
			continue
		}
		if innovative++; p.sender == 0 {
			p.sender = sender
		}
		p.mixed = p.mixed || sender != p.sender
		p.credit = min(p.credit+floodFactor, floodFactor*float64(p.buffer.Rank())+0.5)
	}
	if f := &n.flood; innovative > 0 && !f.armed {
		wait := n.slot / floodRounds
		if n.header().Forwarding == wire.BroadcastImmediate {
			wait = tick(n.slot) / 4
		}
		f.armed, f.sendAt = true, now+wait/2+jitter(n.random, wait)
	}
	return innovative
}

func (n *Node) floodOwn(now time.Duration, id message.GenerationID, rows []nc.Row) bool {
	p := n.poolFor(id)
	if p != nil {
		n.absorb(now, p, rows, n.origin.Sender)
	}
	return p != nil
}

func (n *Node) receiveFlood(now time.Duration, from *neighbour) {
	for _, block := range n.body.Blocks {
		if p := n.poolFor(block.ID); p != nil {
			n.counters.RowsInnovative += uint64(n.absorb(now, p, n.rowsOf(block, p.coding), from.sender))
		}
		if from.advert.Parent == n.id() {
			n.relay.noteLane(n.current, block.ID.Lane)
		}
	}
}

// sendFlood sends the combinations that have been earned, if it is time.
func (n *Node) sendFlood(now time.Duration) (next time.Duration) {
	f := &n.flood
	earning := func(p *pool) bool { return p.credit > 0 }
	for f.armed = f.armed && slices.ContainsFunc(f.pools, earning); f.armed; f.armed = slices.ContainsFunc(f.pools, earning) {
		if at := max(f.sendAt, n.airAt(now)); at > now {
			return at
		}
		n.begin(now, nil)
		for _, p := range f.pools {
			for p.credit > 0 && n.writer.Row(p.id, p.coding, p.buffer.Recode(n.random)) {
				p.credit--
				n.countRow(p.mixed)
			}
		}
		n.finish()
	}
	return never
}
