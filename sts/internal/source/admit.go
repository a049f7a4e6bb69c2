package source

import (
	"iter"
	"slices"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/sts/internal/header"
	"github.com/necorpia/necorpia/wire"
)

const (
	// laneRun is how many packets in a row share a lane, and so a section of a datagram.
	laneRun = 24
	// leastWindow leaves room for the newest reading and one more.
	leastWindow = 2
	// leastCodedWindow is about one datagram. Coded forwarding leaves some losses to the
	// source, and they are no sign of congestion.
	leastCodedWindow = 24
	// flightQuotas is how many slots' quotas of old readings may wait for receipts at once.
	flightQuotas = 4
	// recentSlots is how long ago a reading may have been lost to count as the mesh's strain.
	recentSlots = 2 * header.KeptSlots
)

// Opened reports whether Open has been called for a slot.
func (s *Source) Opened(slot uint32) bool { return s.isOpen && s.openedIn == slot }

// Open starts the node's part in a slot.
func (s *Source) Open(slot Slot) {
	s.isOpen = true
	s.openedIn = slot.Number
	s.demand = s.Waiting()
	if slot.Immediate {
		s.demand += s.launched // As many will come again, although none waits.
	}
	s.placed = 0
	s.launched = 0
}

// Allow sets how many packets the open slot gets. It reports whether readings
// have been lost twice and no receipt has come since the last slot.
func (s *Source) Allow(slot Slot) (stalled bool) {
	lost := 0
	lostTwice := false
	for _, f := range s.order {
		if !s.overdue(f, slot) {
			continue
		}
		s.demand++
		if !f.lost && !f.void {
			f.lost = true
			lost++
			lostTwice = lostTwice || f.tries > 1
		}
	}

	// The window halves when over a quarter of it is lost, whatever the sink saw.
	quota := slot.Headers.Newest().Quota
	used := min(s.window, quota)
	if 4*lost > used {
		s.window = max(used/2, leastWindowFor(slot))
	} else {
		s.window = min(2*s.window, message.MaxQuota)
	}
	s.allowance = min(quota, s.window)
	s.newestShare = (s.allowance + 1) / 2

	stalled = lostTwice && s.receiptsAtOpen == s.receipts
	s.receiptsAtOpen = s.receipts
	return stalled
}

func leastWindowFor(slot Slot) int {
	if slot.Headers.Newest().Forwarding == wire.Coded {
		return leastCodedWindow
	}
	return leastWindow
}

// HasAllowance reports whether more packets may follow in this slot.
func (s *Source) HasAllowance() bool { return s.allowance > 0 }

// EndAllowance gives up what is left of a slot's allowance.
func (s *Source) EndAllowance() { s.allowance = 0 }

// Admit moves readings from the queue into the slot, as far as the allowance and
// the outlet allow: the newest, so that no backlog holds them up, then those that
// are overdue, then the oldest. Call it again when the outlet has more room.
func (s *Source) Admit(slot Slot) {
	if s.allowance <= 0 {
		return
	}
	wantsNewest := func() bool {
		s.newestShare--
		return s.newestShare >= 0 && len(s.flights) < maxFlights
	}
	wantsOldest := func() bool {
		return len(s.flights) < min(flightQuotas*slot.Headers.Newest().Quota, maxFlights)
	}
	finished := s.admitWaiting(slot, s.queue.Newest(), wantsNewest) &&
		s.admitOverdue(slot) &&
		s.admitWaiting(slot, s.queue.Oldest(), wantsOldest)
	if finished && !slot.Immediate {
		s.allowance = 0
	}
}

// Readmit launches the readings that a late header has shown to be lost, within
// what is left of the slot's quota.
func (s *Source) Readmit(slot Slot) {
	before := s.allowance
	s.allowance = min(slot.Headers.Newest().Quota, s.window) - s.placed
	s.admitOverdue(slot)
	s.allowance = min(s.allowance, before)
}

// admitWaiting launches readings that are not in flight, while wanted says so.
func (s *Source) admitWaiting(slot Slot, seqs iter.Seq[uint64], wanted func() bool) (hadRoom bool) {
	for seq := range seqs {
		if s.flights[seq] != nil {
			continue
		}
		if s.allowance <= 0 || !wanted() {
			break
		}
		if !s.launch(slot, &flight{seq: seq}) {
			return false
		}
	}
	return true
}

func (s *Source) admitOverdue(slot Slot) (hadRoom bool) {
	for _, f := range slices.Clone(s.order) {
		if s.allowance > 0 && s.overdue(f, slot) && !s.launch(slot, f) {
			return false
		}
	}
	return true
}

// launch puts a whole reading in the slot, even if that exceeds the allowance.
func (s *Source) launch(slot Slot, f *flight) (hadRoom bool) {
	inFlight := s.flights[f.seq] != nil
	id, payload, readable := s.queue.Payload(f.seq)
	if !readable {
		if inFlight {
			s.drop(f)
		}
		return true
	}
	packets := message.Split(payload)
	for i := range packets {
		packets[i].Retry = f.tries > 0 && slot.Number-f.slot <= recentSlots
	}
	if s.demand > 0 {
		packets[0].Demand = s.demand * len(packets)
	}
	lane, hadRoom := s.place(slot, packets, f.tries)
	if !hadRoom {
		return false
	}

	if inFlight {
		s.retries += uint64(len(packets))
	} else {
		s.flights[f.seq] = f
		s.order = append(s.order, f)
	}
	*f = flight{seq: f.seq, id: id, slot: slot.Number, lane: lane, tries: f.tries + 1}
	s.allowance -= len(packets)
	s.demand = 0
	s.launched++
	return true
}

// PlaceOnce puts a packet that gets no receipt in the slot, outside the allowance.
func (s *Source) PlaceOnce(slot Slot, packet message.Packet) (hadRoom bool) {
	_, hadRoom = s.place(slot, []message.Packet{packet}, 0)
	return hadRoom
}

// place keeps a branch's packets in few lanes, so that its receipts are in few headers.
func (s *Source) place(slot Slot, packets []message.Packet, tries int) (lane uint8, hadRoom bool) {
	h := slot.Headers.Newest()
	withinBranch := (int(slot.ID>>8) + s.placed/laneRun) % h.Spread
	lane = uint8((int(slot.Branch) + withinBranch) % h.Lanes)
	id := message.GenerationID{Slot: uint16(slot.Number), Lane: lane, Shape: h.Shape}
	if !slot.Outlet.Place(id, packets, tries) {
		return 0, false
	}
	s.placed += len(packets)
	return lane, true
}
