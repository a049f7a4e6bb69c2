// Package stsprivate holds the calls on an sts.Node or sts.Sink that only this module's
// daemons and simulator make. Exported from sts, they could never change again.
//
// Package sts imports this one, so its types cannot be named here. It sets [OfNode] and
// [OfSink] as it is initialised, and nothing changes them afterwards.
package stsprivate

import (
	"time"

	"github.com/necorpia/necorpia/internal/dating"
)

var (
	// OfNode returns the private calls of its argument, which must be an *sts.Node.
	OfNode func(node any) Node
	// OfSink returns the private calls of its argument, which must be an *sts.Sink.
	OfSink func(sink any) Sink
)

// Node is the private side of an sts.Node.
type Node interface {
	// Watch makes the node probe its links for the next two seconds, even if the mesh is
	// idle, and returns what it has found so far, the best way to a sink first. Call
	// the node's Due afterwards.
	Watch(now time.Duration) []ProbedLink
	// DisableMixing replaces each sum that the node would make by one of its rows, in all
	// modes but the broadcast ones. It is for measuring what the coding adds. Call it
	// before the node hears anything.
	DisableMixing()
}

// Sink is the private side of an sts.Sink.
type Sink interface {
	// SetClock says how good the wall times given to Due are, from the next slot on.
	// Without it, nodes take those times as right. Its caller must use TakeArrivals.
	SetClock(news dating.News)
	// TakeArrivals replaces Take for an owner that calls SetClock. The times are not yet fit to store.
	TakeArrivals() []dating.Arrival
}

// A ProbedLink is the link with a neighbour that has a way to a sink, as the probes
// of the last few seconds found it.
type ProbedLink struct {
	ID      string  `json:"id"`
	Probes  int     `json:"probes"`
	Answers int     `json:"answers"`
	Hops    int     `json:"hops"` // from there to its sink
	Cost    float64 `json:"cost"` // of those hops, by its own account
}
