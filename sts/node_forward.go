package sts

import (
	"time"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/nc"
	"github.com/necorpia/necorpia/sts/internal/guided"
	"github.com/necorpia/necorpia/sts/internal/station"
)

// path describes the node's situation to its uplink.
func (n *Node) path() guided.Path {
	return guided.Path{
		Parent:     n.router.Parent(),
		Joined:     n.router.Joined(),
		Hops:       n.router.Hops(),
		Mobile:     n.router.Mobile(),
		Slot:       n.slots.Slot(),
		Immediate:  n.immediate(),
		MoreToCome: n.source.HasAllowance(),
		NoMixing:   n.noMixing,
	}
}

// sendRows lets the uplink start a round, and returns when to call it again.
func (n *Node) sendRows(now time.Duration) (next time.Duration) {
	path := n.path()
	if n.uplink.Ready(now) {
		path.Wave = n.wave(now)
	}
	return n.uplink.Send(now, path)
}

func (n *Node) receiveAck(now time.Duration, ack message.Ack) {
	if !n.uplink.ReceiveAck(now, ack, n.path()) {
		return
	}
	n.join(now)
	n.admit(now)
	if n.codes() {
		n.codedAcked()
	}
}

// checkAck ends a round whose ack is overdue.
func (n *Node) checkAck(now time.Duration) {
	if !n.uplink.AckOverdue(now) {
		return
	}
	n.router.AskReview()
	giveUp := n.uplink.TimeOut(now, n.path())
	n.backOffInCrowd(now)
	if n.codes() {
		n.codedMissed(now)
	}
	if giveUp {
		n.router.GiveUpParent(now, n.pending())
	}
}

// receiveFromChild takes the rows of a datagram that names this node as its
// parent, and answers what it asks.
func (n *Node) receiveFromChild(now time.Duration, heard station.Heard) {
	own := n.sinks.Own()
	sameSink := heard.Advert.Sink == own.ID()
	offersRows := heard.Asks && len(heard.Blocks) > 0
	if offersRows && heard.Advert.Backlog {
		n.backlog.Note()
	}
	if !offersRows || sameSink && n.holdRows(now, heard) {
		heard.From.Take(heard.Counter)
	}
	if !heard.Asks {
		return
	}
	unmet := n.station.Answer(now, heard, &own.Store)
	if !sameSink {
		return
	}
	n.relay.Owe(unmet)
	if heard.Ask.Insists {
		n.relay.StartPushing()
	}
	if len(unmet) > 0 {
		n.pull.ChildAsked()
	}
	// If the child's newest header is old and ours is too, the parent is asked at once.
	if heard.Ask.Newest && n.starved(now) && n.relay.StartPull() {
		n.uplink.Probe()
	}
}

// holdRows takes custody of a child's rows, and reports whether there was room for all.
func (n *Node) holdRows(now time.Duration, heard station.Heard) (taken bool) {
	h := n.sinks.Header()
	if h == nil {
		return false
	}
	slot := n.slots.Slot()
	taken = true
	for _, block := range heard.Blocks {
		rows := n.station.Rows(block, h.Sink)
		age := slot.Age(block.ID.Slot)
		if len(rows) == 0 || max(age, -age) > h.Open {
			n.station.CountDropped(len(rows))
			continue
		}
		kept, hadRoom := n.custody.Hold(h.Header, block.ID, rows, heard.From.Sender())
		if !hadRoom {
			taken = false
			n.uplink.Flush()
			continue
		}
		n.station.CountInnovative(kept)
		// Rows of other lanes are help, and their receipts go down another branch.
		if !heard.Advert.Coded || h.BranchUses(heard.Advert.Branch, block.ID.Lane) {
			n.relay.NoteRows(slot.Number, block.ID.Lane)
		}
		n.uplink.RowsCame(n.immediate())
		// Guided rows may miss one turn to save a datagram, but not two.
		late := age >= 2 || age == 1 && slot.TurnCame
		switch {
		case kept > 0 && n.codes():
			n.passOnLateRows(now)
		case kept > 0 && late:
			n.uplink.Flush()
		}
	}
	return taken
}

func (n *Node) holdOwn(id message.GenerationID, rows []nc.Row) (hadRoom bool) {
	if !n.custody.HoldOwn(n.sinks.Header().Header, id, rows, n.station.Sender()) {
		n.uplink.Flush()
		return false
	}
	n.uplink.RowsCame(n.immediate())
	return true
}

func (n *Node) receiveFlood(now time.Duration, heard station.Heard) {
	h := n.sinks.Header()
	slot := n.slots.Slot()
	for _, block := range heard.Blocks {
		pool := n.flood.PoolFor(h.Header, slot, block.ID)
		if pool != nil {
			rows := n.station.Rows(block, h.Sink)
			n.station.CountInnovative(n.flood.Absorb(now, h.Forwarding, pool, rows, heard.From.Sender()))
		}
		if heard.From.Advert().Parent == n.station.ID() {
			n.relay.NoteRows(slot.Number, block.ID.Lane)
		}
	}
}

func (n *Node) floodOwn(now time.Duration, id message.GenerationID, rows []nc.Row) (hadRoom bool) {
	h := n.sinks.Header()
	pool := n.flood.PoolFor(h.Header, n.slots.Slot(), id)
	if pool == nil {
		return false
	}
	n.flood.Absorb(now, h.Forwarding, pool, rows, n.station.Sender())
	return true
}
