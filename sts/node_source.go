package sts

import (
	"time"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/sensing"
	"github.com/necorpia/necorpia/sts/internal/broadcast"
	"github.com/necorpia/necorpia/sts/internal/clock"
	"github.com/necorpia/necorpia/sts/internal/custody"
	"github.com/necorpia/necorpia/sts/internal/guided"
	"github.com/necorpia/necorpia/sts/internal/source"
	"github.com/necorpia/necorpia/sts/internal/timing"
)

// Stamp completes a reading, and returns its id and what to add to the spool.
// A reading without a time gets the sink's. Until that is known it gets wall.
// A time that may yet change is provisional, and is settled when the reading is sent.
func (n *Node) Stamp(now time.Duration, wall time.Time, r sensing.Reading) (Entry, sensing.ID, error) {
	r = n.clock.Date(now, wall, r)
	if err := r.Identify(n.random.Uint64()); err != nil {
		return Entry{}, sensing.ID{}, err
	}
	payload, err := r.Encode()
	return Entry{Payload: payload, Boot: n.clock.Boot(), Uptime: now}, r.ID, err
}

// takeTurn starts the node's sending in this slot when its time has come, and
// until then returns that time.
func (n *Node) takeTurn(now time.Duration) (next time.Duration) {
	slot := n.slots.Slot()
	turn := slot.Turn(n.router.Hops())
	// A backlog would not fit a window, and flooding has no windows.
	eager := n.floods() || n.source.Waiting() > guided.BulkRows
	due := now >= turn || eager && now >= slot.EarlyTurn()
	if due && !n.source.Opened(slot.Number) {
		n.openSource(now)
	} else if n.immediate() && n.source.Waiting() > 0 {
		n.admit(now)
	}
	switch {
	case slot.TurnCame:
		return timing.Never
	case now >= turn:
		n.slots.TakeTurn()
		n.uplink.Flush()
		if slot.IsHello() || n.lacksHeaders(now) {
			n.uplink.Probe()
		}
		return timing.Never
	case eager && now < slot.EarlyTurn():
		return slot.EarlyTurn()
	default:
		return turn
	}
}

// openSource starts the node's part in a slot, if it can take part.
func (n *Node) openSource(now time.Duration) {
	own := n.sinks.Own()
	if !n.clock.Synced() || !n.router.Joined() || own.Stale(now) {
		return
	}
	slot := n.sourceSlot(now)
	n.source.Open(slot)
	if n.slots.Slot().TurnCame && !n.codes() {
		n.uplink.Flush()
	}
	n.reportHealth(now)
	if !own.Serves() {
		return
	}
	stalled := n.source.Allow(slot)
	if stalled && !n.floods() {
		n.router.SuspectParent()
	}
	n.admit(now)
}

// admit lets the source use what is left of its allowance.
func (n *Node) admit(now time.Duration) {
	if n.source.HasAllowance() && n.sinks.Own().Serves() {
		n.source.Admit(n.sourceSlot(now))
	}
}

// reportHealth puts a named node's report on itself into the slot, if one is due.
func (n *Node) reportHealth(now time.Duration) {
	if n.name == "" || !n.health.Due(now, n.slots.Slot()) {
		return
	}
	advert := n.router.Advert()
	counters := n.station.Counters()
	report := message.Health{
		Name:     n.name,
		ID:       n.station.ID(),
		Parent:   advert.Parent,
		Cost:     advert.Cost,
		Hops:     advert.Hops,
		Backlog:  uint64(n.spool.Len()),
		Retries:  n.source.Retries(),
		Faults:   counters.FalseCosts + counters.BadSignature,
		Position: n.sinks.Position(),
	}
	if n.source.PlaceOnce(n.sourceSlot(now), report.Packet()) {
		n.health.Sent(now)
	}
}

func (n *Node) sourceSlot(now time.Duration) source.Slot {
	return source.Slot{
		Number:    n.slots.Slot().Number,
		Headers:   &n.sinks.Own().Store,
		Outlet:    outlet{node: n, now: now},
		ID:        n.station.ID(),
		Branch:    n.router.Branch(),
		Immediate: n.immediate(),
		Prompt:    n.retriesNextSlot(),
		Unsteady:  n.router.Unsteady(),
	}
}

// An outlet hands the source's packets to the forwarding that the sink asks for.
type outlet struct {
	node *Node
	now  time.Duration
}

func (o outlet) Place(id message.GenerationID, packets []message.Packet, tries int) (hadRoom bool) {
	rows := custody.Encode(id.Generation(o.node.sinks.Own().ID()), packets)
	if o.node.floods() && tries < broadcast.MaxTries {
		return o.node.floodOwn(o.now, id, rows)
	}
	return o.node.holdOwn(id, rows)
}

func (o outlet) Holds(slot uint32, lane uint8) bool { return o.node.custody.Holds(slot, lane) }

// A settledSpool gives the source each reading with its final time.
type settledSpool struct {
	Spool
	clock *clock.Clock
}

func (s settledSpool) Payload(seq uint64) (id sensing.ID, payload []byte, readable bool) {
	entry, held := s.Get(seq)
	if !held {
		return sensing.ID{}, nil, false
	}
	id, payload, err := s.clock.Settle(entry.Payload, entry.Boot, entry.Uptime)
	return id, payload, err == nil
}
