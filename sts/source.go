package sts

import (
	"iter"
	"slices"
	"time"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/sensing"
)

const (
	// maxFlights bounds the readings that have been sent and wait for a receipt.
	maxFlights = 4 * message.MaxQuota
	// laneRun is how many packets in a row share a lane, and so a section.
	laneRun = 24
	// distrustStep is added to a parent's cost for each slot in which readings
	// that went through it twice have no receipt.
	distrustStep = 2
)

// A source puts a node's own readings into slots until they have a receipt.
type source struct {
	clock
	flights map[uint64]*flight // by sequence number
	order   []*flight          // the same, oldest first

	openedIn       uint32
	isOpen         bool
	window         int    // the most packets in a slot, by our own losses
	receiptsBefore uint64 // as the last slot was opened
	allowance      int    // packets left for this slot
	newest         int    // how many of them go to the newest readings
	demand         int    // to state in the next packet
	placed         int    // packets so far in this slot
	launched       int    // readings so far in this slot

	reported          bool
	healthAfter       time.Duration
	receipts, retries uint64
}

// A flight is a reading in a slot.
type flight struct {
	seq   uint64
	id    sensing.ID
	slot  uint32
	lane  uint8
	tries int
	lost  bool // it has been found overdue
	void  bool // it went to another sink
}

func newSource(spool Spool, boot uint64) source {
	return source{clock: clock{spool: spool, boot: boot, anchorOwed: spool.Len() > 0}, flights: make(map[uint64]*flight), window: message.MaxQuota}
}

func (s *source) waiting() int { return s.spool.Len() - len(s.flights) }

func (s *source) opened(slot uint32) bool { return s.isOpen && s.openedIn == slot }

func (s *source) changeSink() {
	for _, f := range s.order {
		f.void, f.tries = true, 0
	}
	s.isOpen, s.allowance, s.reported, s.healthAfter = false, 0, false, 0
}

// mayHold reports whether a header is one in which f's receipt is looked for.
func (f *flight) mayHold(id message.HeaderID) bool {
	return !f.void && id.Covers(f.lane) && id.Slot-f.slot <= keptSlots
}

func (s *source) awaits(id message.HeaderID) bool {
	return slices.ContainsFunc(s.order, func(f *flight) bool { return f.mayHold(id) })
}

// collect removes the readings that h has receipts for, and reports whether there were any.
func (s *source) collect(h *message.Header) bool {
	before := s.receipts
	s.order = slices.DeleteFunc(s.order, func(f *flight) bool {
		stored := f.mayHold(h.HeaderID) && h.Receipts.Has(f.id)
		if stored {
			s.spool.Remove(f.seq)
			delete(s.flights, f.seq)
			s.receipts++
		}
		return stored
	})
	return s.receipts > before
}

// lanesAwaited lists the slots and lanes whose receipts can still be asked for.
func (s *source) lanesAwaited(current uint32) (sent []message.Want) {
	for _, f := range s.order {
		use := message.Want{Slot: uint16(f.slot), Lane: f.lane}
		if age := int32(current - f.slot); !f.void && age > 0 && age < keptSlots && !slices.Contains(sent, use) {
			sent = append(sent, use)
		}
	}
	return sent
}

// overdue reports whether f must enter a later slot. It waits longer each time,
// and for as long as its receipt could be in a header that we lack.
func (n *Node) overdue(f *flight) bool {
	age := int(int32(n.current - f.slot))
	if f.void || age >= keptSlots || age < -keptSlots {
		return true
	}
	if age <= min(f.tries, 3) || n.uplink.holds(f.slot, f.lane) {
		return false
	}
	for slot := f.slot + 1; slot != n.current+1; slot++ {
		if n.route.view.find(message.Want{Slot: uint16(slot), Lane: f.lane}) == nil {
			return false
		}
	}
	return true
}

// openSource starts the node's part in a slot, if it can take part.
func (n *Node) openSource(now time.Duration) {
	s, view := &n.source, n.route.view
	if !s.synced || !n.route.joined || view.stale(now) {
		return
	}
	s.openedIn, s.isOpen, s.placed = n.current, true, 0
	if s.demand = s.waiting(); n.hurries() {
		s.demand += s.launched // as many will come again, although none waits
	}
	s.launched = 0
	n.uplink.flushing = n.uplink.flushing || n.waved
	n.reportHealth(now)
	if !view.serves() {
		return
	}
	lost, lostTwice := 0, false
	for _, f := range s.order {
		if !n.overdue(f) {
			continue
		}
		if s.demand++; !f.lost && !f.void {
			f.lost, lost, lostTwice = true, lost+1, lostTwice || f.tries > 1
		}
	}
	// The node's own window shrinks while its packets are lost, whatever the sink saw.
	if used := min(s.window, view.newest.Quota); 4*lost > used {
		s.window = max(used/2, 2)
	} else {
		s.window = min(2*s.window, message.MaxQuota)
	}
	s.allowance = min(view.newest.Quota, s.window)
	s.newest = (s.allowance + 1) / 2
	if lostTwice && n.guided() && s.receiptsBefore == s.receipts {
		n.route.parent.distrust += distrustStep
		n.route.review = true
	}
	s.receiptsBefore = s.receipts
	n.admit(now)
}

// admit moves readings from the spool into the slot, as far as the quota and the
// buffers allow: the newest, so that no backlog holds them up, then those that
// are overdue, then the oldest.
func (n *Node) admit(now time.Duration) {
	s := &n.source
	if s.allowance <= 0 || !n.route.view.serves() {
		return
	}
	if !n.admitFrom(now, s.spool.Newest(), func() bool { s.newest--; return s.newest >= 0 && len(s.flights) < maxFlights }) {
		return
	}
	for _, f := range slices.Clone(s.order) {
		if s.allowance > 0 && n.overdue(f) && !n.launch(now, f) {
			return
		}
	}
	if n.admitFrom(now, s.spool.Oldest(), func() bool { return len(s.flights) < min(4*n.header().Quota, maxFlights) }) && !n.hurries() {
		s.allowance = 0
	}
}

// admitFrom launches new readings while wanted says so. Like launch, it returns
// false if it must go on when there is room.
func (n *Node) admitFrom(now time.Duration, seqs iter.Seq[uint64], wanted func() bool) bool {
	for seq := range seqs {
		if n.source.flights[seq] != nil {
			continue
		}
		if n.source.allowance <= 0 || !wanted() {
			break
		}
		if !n.launch(now, &flight{seq: seq}) {
			return false
		}
	}
	return true
}

// launch puts a whole reading in the slot, even if that exceeds the quota.
func (n *Node) launch(now time.Duration, f *flight) (hadRoom bool) {
	s := &n.source
	entry, held := s.spool.Get(f.seq)
	id, payload, err := s.settle(entry)
	if !held || err != nil {
		if s.flights[f.seq] != nil {
			delete(s.flights, f.seq)
			s.order = slices.DeleteFunc(s.order, func(other *flight) bool { return other == f })
		}
		return true
	}
	packets := message.Split(payload)
	for i := range packets {
		packets[i].Retry = f.tries > 0 && n.current-f.slot <= 2*keptSlots
	}
	if s.demand > 0 {
		packets[0].Demand = s.demand * len(packets)
	}
	lane := n.nextLane()
	if !n.place(now, lane, packets, !n.guided() && f.tries < floodTries) {
		return false
	}
	if s.flights[f.seq] == nil {
		s.flights[f.seq], s.order = f, append(s.order, f)
	} else {
		s.retries += uint64(len(packets))
	}
	f.id, f.slot, f.lane, f.tries, f.void, f.lost = id, n.current, lane, f.tries+1, false, false
	s.allowance, s.demand, s.launched = s.allowance-len(packets), 0, s.launched+1
	return true
}

// nextLane keeps a branch's packets in few lanes, so that its receipts are in
// few headers.
func (n *Node) nextLane() uint8 {
	h := n.header()
	return uint8((int(n.branch()) + (int(n.id()>>8)+n.source.placed/laneRun)%h.Spread) % h.Lanes)
}

// place adds packets of our own to a generation of the current slot, if it has room.
func (n *Node) place(now time.Duration, lane uint8, packets []message.Packet, flood bool) bool {
	h := n.header()
	id := message.GenerationID{Slot: uint16(n.current), Lane: lane, Shape: h.Shape}
	rows := encodeAll(id.Generation(h.Sink), packets)
	if !flood && !n.holdOwn(id, rows) || flood && !n.floodOwn(now, id, rows) {
		return false
	}
	n.source.placed += len(packets)
	return true
}
