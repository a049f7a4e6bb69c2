package sts

import (
	"slices"
	"time"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/sensing"
	"github.com/necorpia/necorpia/wire"
)

const (
	maxSinks = 8
	// staleSlots without a control header make a sink count as gone.
	staleSlots = 5
)

// A sinkView is what a node knows of one sink.
type sinkView struct {
	headerStore
	id      message.SinkID
	heard   time.Duration // when viewOf last returned it
	outside bool          // of its area
	chosen  time.Duration // when it last became ours
	left    bool          // we left it because it was gone, and have had no header since

	// Our own route there: its freshness, and its least cost at that freshness.
	// A neighbour that beats either cannot be our descendant.
	routed  bool
	fresh   uint16
	lowCost float64
}

func (v *sinkView) locate(p *sensing.Position) {
	v.outside = p != nil && v.newest != nil && !v.newest.Area.Contains(*p)
}

// serves reports whether the node's own readings may go to this sink. A Voronoi
// cell only says which sink is the better one.
func (v *sinkView) serves() bool { return !v.outside || v.newest.Area.Kind == wire.Voronoi }

func (v *sinkView) stale(now time.Duration) bool {
	return v.newest != nil && now-v.newest.made > staleSlots*v.newest.Length
}

// gone reports a sink that has stopped, for all that the node can tell. Headers
// of other sinks reach it only by chance, so their lack means nothing.
func (n *Node) gone(now time.Duration, v *sinkView) bool {
	if v != n.route.view {
		return v.left
	}
	return v.stale(now) && (v.left || now-v.chosen > staleSlots*v.newest.Length)
}

// viewOf finds or adds a sink. A full table gives up the one least heard of.
func (n *Node) viewOf(now time.Duration, id message.SinkID) *sinkView {
	if view := n.knownView(id); view != nil {
		view.heard = now
		return view
	}
	if len(n.sinks) == maxSinks {
		victim := -1
		for i, view := range n.sinks {
			if view != n.route.view && (victim < 0 || view.heard < n.sinks[victim].heard) {
				victim = i
			}
		}
		n.sinks = slices.Delete(n.sinks, victim, victim+1)
	}
	n.sinks = append(n.sinks, &sinkView{id: id, heard: now})
	return n.sinks[len(n.sinks)-1]
}

func (n *Node) knownView(id message.SinkID) *sinkView {
	for _, view := range n.sinks {
		if view.id == id {
			return view
		}
	}
	return nil
}
