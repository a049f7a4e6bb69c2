package sts

import (
	"time"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/sts/internal/coded"
	"github.com/necorpia/necorpia/sts/internal/custody"
	"github.com/necorpia/necorpia/sts/internal/guided"
	"github.com/necorpia/necorpia/sts/internal/timing"
)

// codes reports whether the node takes part in coded forwarding.
func (n *Node) codes() bool { return n.sinkCodes() && !n.backlog.Active() }

func (n *Node) sinkCodes() bool {
	h := n.sinks.Header()
	return h != nil && h.Codes()
}

func (n *Node) schedule() coded.Schedule {
	return coded.Schedule{SlotStart: n.slots.Slot().Start, Burst: n.sinks.Header().Burst}
}

// inBulk reports more rows than a turn can carry. They go at the pace of the acks.
func (n *Node) inBulk() bool {
	return n.custody.Held() >= guided.BulkRows || n.source.HasAllowance()
}

// retriesNextSlot reports whether a reading without a receipt can be taken as lost
// after one slot. Relays then keep no row that they have tried beyond its slot.
func (n *Node) retriesNextSlot() bool {
	return n.codes() && n.schedule().Roomy() && n.custody.Held() < guided.BulkRows
}

func (n *Node) startCodedSlot() {
	n.station.StartSlot()
	n.tries.StartSlot()
	n.helper.Clear()
	n.turns = coded.Turns{}
	n.depth = coded.Depth{}
	n.pull = coded.Pull{}
	if n.retriesNextSlot() {
		n.custody.Abandon(func(row *custody.Row) bool { return row.Tries() > 0 })
	}
}

// odds needs a parent. Its helpers are the nearer neighbours heard in this slot or the last.
func (n *Node) odds() coded.Odds {
	parent := n.router.Parent()
	slot := n.slots.Slot()
	links := coded.Links{
		Forward: n.router.Reach(parent),
		Back:    n.station.Neighbours().Back(parent),
		Way:     float64(n.router.Hops()) + n.depth.HopsBehind(n.router.Cost()),
		Fading:  n.tries.Fading() || n.router.Unsteady(),
	}
	for _, nb := range n.station.Neighbours().All() {
		active := nb.Advert().Coded && nb.HeardAt() >= slot.Start-slot.Length
		if nb != parent && active && n.isNearer(nb.Advert()) {
			links.Helpers = append(links.Helpers, n.router.Reach(nb))
		}
	}
	return links.Odds()
}

// isNearer reports whether an advert's sender is nearer to the node's own sink.
func (n *Node) isNearer(advert message.Advert) bool {
	return advert.OffersRoute() &&
		advert.Sink == n.sinks.Own().ID() &&
		advert.Parent != n.station.ID() &&
		message.CostInTries(advert.Cost) < n.router.Cost()
}

// followWaves gives the node its turn in each wave, and returns when to call it again.
func (n *Node) followWaves(now time.Duration) (next time.Duration) {
	next = n.pullHeader(now)
	came, nextTurn := n.turns.Take(now, n.schedule(), n.router.Cost(), n.random)
	if came {
		n.takeCodedTurn(now)
	}
	return min(next, nextTurn)
}

func (n *Node) takeCodedTurn(now time.Duration) {
	slot := n.slots.Slot()
	first := !slot.TurnCame
	n.slots.TakeTurn()
	if n.router.Parent() == nil {
		return
	}
	if first {
		n.backOffInCrowd(now) // A turn's window is too short for a crowd.
	}
	if !n.router.Joined() {
		if n.tries.ProbesInTurn(slot.Number, first, n.pending()) {
			n.uplink.Probe()
		}
		return
	}

	if !n.source.Opened(slot.Number) {
		n.openSource(now)
	} else if n.retriesNextSlot() && n.sinks.Own().Serves() {
		n.source.Readmit(n.sourceSlot(now))
	}
	hello := first && slot.IsHello()
	asks := first && n.lacksHeaders(now) || n.insists(now) || n.pending() && !n.clock.Synced()
	if hello || asks && n.custody.Held() == 0 {
		n.uplink.Probe()
	}

	witnesses := n.tries.TakeTurn(n.custody.Held())
	odds := n.odds().Witnessed(witnesses)
	if n.inBulk() || n.helper.Rescuing() || odds.WorthDatagram(n.custody) {
		n.custody.Abandon(odds.Spent)
		n.addHelp()
		n.uplink.Flush()
	}
}

// passOnLateRows lets rows that have missed the node's turn go on, if they cannot wait for the next.
func (n *Node) passOnLateRows(now time.Duration) {
	if n.router.Joined() && n.turns.Past(now, n.schedule()) && n.odds().Urgent(n.custody.Held()) {
		n.uplink.Flush()
	}
}

// addHelp takes sums of what was overheard into custody, so that they leave with the node's rows.
func (n *Node) addHelp() {
	h := n.sinks.Header().Header
	for _, id := range n.helper.Generations() {
		sums := n.helper.Sums(id, n.custody.Known(h, id))
		n.custody.Hold(h, id, sums, n.station.Sender())
	}
	n.helper.Clear()
}

// codedAdvert adds what coded forwarding says to the router's advert.
func (n *Node) codedAdvert(now time.Duration) message.Advert {
	advert := n.router.Advert()
	advert.Coded = true
	if !n.router.Joined() {
		return advert
	}
	// The parent may have lost its route since the last review.
	advert.Depth = n.depth.Stated(min(n.router.Parent().Cost(), n.router.Cost()))
	held := n.custody.Held()
	if held > 0 && n.uplink.Ready(now) && !n.inBulk() && !n.crowded(now) {
		advert.Help = n.tries.Help(n.odds(), held)
	}
	return advert
}

// wave tells the uplink how to send a round that starts now.
func (n *Node) wave(now time.Duration) *guided.Wave {
	parent := n.router.Parent()
	if !n.codes() || n.inBulk() || parent == nil {
		return nil
	}
	inTurn := n.router.Joined() && n.slots.Slot().TurnCame
	urgent := !inTurn || n.odds().Urgent(n.custody.Held())
	ackBy := n.schedule().AckBy(now, parent.Cost(), urgent)
	if n.crowded(now) {
		ackBy = max(ackBy, now+n.schedule().Step) // One datagram then acks many.
	}
	return &guided.Wave{AckBy: ackBy, Quick: n.tries.Retrying(), Cramped: !n.schedule().Roomy()}
}

// codedAcked lets what is still pending wait for the next wave, unless it is urgent.
func (n *Node) codedAcked() {
	n.tries.Acked()
	parent := n.router.Parent()
	if !parent.Advert().Coded {
		// A parent of the first release lists nobody as heard.
		n.station.Neighbours().Report(parent, true)
	}
	if !n.inBulk() && !n.odds().Urgent(n.custody.Held()) {
		n.uplink.Pause()
	}
}

// codedMissed lets the node wait for the next wave, unless a try at once is better.
func (n *Node) codedMissed(now time.Duration) {
	n.tries.Missed()
	parent := n.router.Parent()
	if parent.HeardAt() < n.station.AskedAt() {
		n.station.Neighbours().NoReport(parent)
	}
	var again bool
	switch {
	case !n.router.Joined():
		again = n.tries.ProbesEagerly()
	case n.inBulk(), n.parentSeemsGone():
		again = true
	case !n.slots.Slot().TurnCame, n.insists(now) && n.custody.Held() == 0:
		again = n.missesHeader() && n.pull.Try()
	default:
		odds := n.odds()
		again = n.tries.RetryQuickly(odds.Urgent(n.custody.Held()) && odds.WorthDatagram(n.custody), odds)
	}
	if !again {
		n.uplink.Pause()
	}
}

// parentSeemsGone reports a parent that fails, and has been silent for longer than a
// fade lasts. Tries then go on until it is given up, so that the search for another begins.
func (n *Node) parentSeemsGone() bool {
	parent := n.router.Parent()
	slot := n.slots.Slot()
	return parent.Failing() && parent.HeardAt() < slot.Start-slot.Length
}

// pullHeader lets a busy relay ask its parent for a header that the flood has not
// brought. It returns when to call it again.
func (n *Node) pullHeader(now time.Duration) (next time.Duration) {
	if !n.missesHeader() || !n.router.Joined() || !n.relay.Busy() || n.sinks.Own().Stale(now) {
		return timing.Never
	}
	if !n.pull.Wanted(n.station.Neighbours().Back(n.router.Parent())) {
		return timing.Never
	}
	due := n.schedule().HeaderDue(n.router.Cost())
	if now < due {
		return due
	}
	n.pull.Try()
	n.relay.Owe([]message.Want{n.presentHeader()})
	n.uplink.Probe()
	return timing.Never
}
