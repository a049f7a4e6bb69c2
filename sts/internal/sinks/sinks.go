// Package sinks keeps what a node knows of each sink: its control headers,
// whether it serves this place, and whether it is still there.
package sinks

import (
	"slices"
	"time"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/sensing"
	"github.com/necorpia/necorpia/sts/internal/header"
	"github.com/necorpia/necorpia/sts/internal/timing"
	"github.com/necorpia/necorpia/wire"
)

const (
	// staleSlots without a control header make a sink count as gone.
	staleSlots = 5

	// comparableSlots is how long a route's sequence number is kept without a header. It
	// is far more than a loop could last, and far less than the number takes to wrap.
	comparableSlots = 1024

	maxSinks = 8
	// maxOwnHeaders bounds the headers kept of the node's own sink. Of others it keeps one.
	maxOwnHeaders = 128
)

// A View is what a node knows of one sink.
type View struct {
	header.Store
	id       message.SinkID
	heardAt  time.Duration
	chosenAt time.Duration // When it last became the node's own.
	outside  bool          // The node is outside its area.
	left     bool          // The node left it because it was gone, and has had no header since.

	// The node's own route there: its sequence number, and its least cost at that number.
	routed  bool
	fresh   uint16
	lowCost float64
}

// ID returns the sink's id.
func (v *View) ID() message.SinkID { return v.id }

// Outside reports whether the node is known to be outside the sink's area.
func (v *View) Outside() bool { return v.outside }

// Serves reports whether the node's own readings may go to this sink. A Voronoi
// cell only says which sink is the better one.
func (v *View) Serves() bool { return !v.outside || v.Newest().Area.Kind == wire.Voronoi }

// CannotStore reports whether the sink's newest header says that its disk has failed.
func (v *View) CannotStore() bool { return v.Newest() != nil && v.Newest().CannotStore }

// Stale reports whether the sink's headers have stopped coming.
func (v *View) Stale(now time.Duration) bool {
	h := v.Newest()
	return h != nil && now-h.Made > staleSlots*h.Length
}

// Starved reports whether there is no header, or the newest will soon be stale.
func (v *View) Starved(now time.Duration) bool {
	h := v.Newest()
	return h == nil || now-h.Made > (staleSlots-1)*h.Length
}

// Routed reports whether the node has offered a route to the sink, so that Fresh has a meaning.
func (v *View) Routed() bool { return v.routed }

// Fresh returns the sequence number of the node's route to the sink.
func (v *View) Fresh() uint16 { return v.fresh }

// Feasible reports whether a neighbour's route surely does not lead through this
// node: it is fresher than ours, or cheaper than ours has ever been at that
// freshness. This is Babel's feasibility condition.
func (v *View) Feasible(a message.Advert) bool {
	return !v.routed || timing.SlotsBetween(v.fresh, a.Fresh) > 0 || message.CostInTries(a.Cost) < v.lowCost
}

// RecordRoute takes the node's cost through a parent with that sequence number.
// Only a route that the node advertises can move the number on.
func (v *View) RecordRoute(fresh uint16, cost float64, advertised bool) {
	if advertised && (!v.routed || timing.SlotsBetween(v.fresh, fresh) > 0) {
		v.routed = true
		v.fresh = fresh
		v.lowCost = cost
		return
	}
	v.lowCost = min(v.lowCost, cost)
}

// forgetWrappedRoute drops the route's sequence number if it cannot be compared with
// those of a header's time. Only its low 16 bits are sent, so after a long absence
// the newest would look older than ours.
func (v *View) forgetWrappedRoute(h *header.Held) {
	absence := int64(0)
	if last := v.Newest(); last != nil {
		absence = int64(h.Slot) - int64(last.Slot)
	}
	apart := timing.SlotsApart(v.fresh, uint16(h.Slot))
	if absence >= 0 && max(absence, int64(apart)) > comparableSlots {
		v.routed = false
	}
}

func (v *View) locate(position *sensing.Position) {
	h := v.Newest()
	v.outside = position != nil && h != nil && !h.Area.Contains(*position)
}

// A Table holds the sinks that a node has heard of. The zero Table is empty.
type Table struct {
	views    []*View
	own      *View
	position *sensing.Position
}

// Own returns the sink that the node has chosen, or nil.
func (t *Table) Own() *View { return t.own }

// Header returns the newest control header of the node's own sink, or nil.
func (t *Table) Header() *header.Held {
	if t.own == nil {
		return nil
	}
	return t.own.Newest()
}

// Known returns the view of a sink, or nil.
func (t *Table) Known(id message.SinkID) *View {
	for _, view := range t.views {
		if view.id == id {
			return view
		}
	}
	return nil
}

// viewOf finds or adds a sink. A full table gives up the one least heard of.
func (t *Table) viewOf(now time.Duration, id message.SinkID) *View {
	view := t.Known(id)
	if view == nil {
		t.makeRoom()
		view = &View{id: id}
		t.views = append(t.views, view)
	}
	view.heardAt = now
	return view
}

func (t *Table) makeRoom() {
	if len(t.views) < maxSinks {
		return
	}
	victim := -1
	for i, view := range t.views {
		if view != t.own && (victim < 0 || view.heardAt < t.views[victim].heardAt) {
			victim = i
		}
	}
	t.views = slices.Delete(t.views, victim, victim+1)
}

// Choose makes a sink the node's own.
func (t *Table) Choose(now time.Duration, id message.SinkID) {
	if t.own != nil {
		t.own.left = t.Gone(now, t.own)
	}
	t.own = t.viewOf(now, id)
	t.own.chosenAt = now
}

// Gone reports a sink that has stopped, for all that the node can tell. Headers
// of other sinks reach it only by chance, so their lack means nothing.
func (t *Table) Gone(now time.Duration, v *View) bool {
	if v != t.own {
		return v.left
	}
	if !v.Stale(now) {
		return false
	}
	return v.left || now-v.chosenAt > staleSlots*v.Newest().Length
}

// IsAlternative reports whether a sink is another than the node's own, and not known to be gone.
func (t *Table) IsAlternative(id message.SinkID) bool {
	view := t.Known(id)
	return view == nil || view != t.own && !view.left
}

// Keep stores a header. It reports whether that may change which sink is the best.
func (t *Table) Keep(now time.Duration, h *header.Held) (view *View, standingChanged bool) {
	view = t.viewOf(now, h.Sink)
	wasGone := t.Gone(now, view)
	wasOutside := view.outside
	couldNotStore := view.CannotStore()
	limit := 1
	if view == t.own {
		limit = maxOwnHeaders
	}
	view.forgetWrappedRoute(h)
	view.Add(h, limit)
	view.left = view.left && view.Stale(now)
	view.locate(t.position)
	return view, wasGone || wasOutside != view.outside || couldNotStore != view.CannotStore()
}

// Position returns where the node is, or nil.
func (t *Table) Position() *sensing.Position { return t.position }

// SetPosition copies where the node is, and reports whether that has changed.
// A nil position is unknown.
func (t *Table) SetPosition(p *sensing.Position) (changed bool) {
	switch {
	case p == nil && t.position == nil:
		return false
	case p == nil:
		t.position = nil
	case t.position != nil && *p == *t.position:
		return false
	default:
		t.position = new(*p)
	}
	for _, view := range t.views {
		view.locate(t.position)
	}
	return true
}
