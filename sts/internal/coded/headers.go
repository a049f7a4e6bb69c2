package coded

import (
	"math/rand/v2"
	"slices"
	"time"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/sts/internal/header"
	"github.com/necorpia/necorpia/sts/internal/timing"
)

// How many copies of a header, the first included, make a node's own needless.
// As in Trickle, that thins out a flood where nodes are dense.
const (
	// While links hold still only relays repeat, and their children pull what is missed.
	steadyRelayCopies = 4
	// While links change, anybody may be the only way to somebody.
	unsteadyRelayCopies = 4
	unsteadyLeafCopies  = 3
	// welcomeCopies answer a node that has no route.
	welcomeCopies = 2
)

const (
	// repeatSteps spreads the repeats. A leaf waits leafSteps more, so that relays go first.
	repeatSteps = 0.5
	leafSteps   = 0.3
	// welcomeTicks spreads the answers to a node that has no route.
	welcomeTicks = 2

	// pullLoss is the loss from the parent above which a missing header is blamed
	// on that link. Below it, the parent most likely lacks the header too.
	pullLoss  = 0.1
	pullTries = 3
)

// A Repeater holds control headers back for a moment, and drops those that enough
// neighbours repeat meanwhile. The zero Repeater holds none.
type Repeater struct {
	waiting []repeat
}

type repeat struct {
	header  *header.Held
	at      time.Duration
	lacking int // How many more copies make ours needless.
}

// Flood plans the repeat of a new header. A relay is a node whose children need it.
// Count the copy that brought it afterwards.
func (r *Repeater) Flood(now time.Duration, h *header.Held, relay, unsteady bool, random *rand.Rand) {
	wait := repeatSteps * random.Float64()
	var enough int
	switch {
	case relay && unsteady:
		enough = unsteadyRelayCopies
	case relay:
		enough = steadyRelayCopies
	case unsteady:
		enough = unsteadyLeafCopies
		wait += leafSteps
	default:
		return
	}
	r.plan(h, now+timing.Scale(h.Burst.Step, wait), enough)
}

// RepeatsWithin returns how long a relay holds a header back at most.
func RepeatsWithin(h *header.Held) time.Duration { return timing.Scale(h.Burst.Step, repeatSteps) }

// Welcome plans the repeat of a header for a node that has no route.
func (r *Repeater) Welcome(now time.Duration, h *header.Held, random *rand.Rand) {
	r.plan(h, now+timing.Jitter(random, welcomeTicks*timing.Tick(h.Length)), welcomeCopies)
}

func (r *Repeater) plan(h *header.Held, at time.Duration, enough int) {
	for _, other := range r.waiting {
		if other.header == h {
			return
		}
		// The parts of one slot share a datagram.
		if other.header.Slot == h.Slot {
			at = other.at
		}
	}
	if len(r.waiting) < message.MaxLanes {
		r.waiting = append(r.waiting, repeat{header: h, at: at, lacking: enough})
	}
}

// HeardCopy counts a neighbour's copy of a header.
func (r *Repeater) HeardCopy(id message.HeaderID) {
	for i := range r.waiting {
		if r.waiting[i].header.HeaderID == id {
			r.waiting[i].lacking--
		}
	}
}

// Due returns the headers to repeat now, and when to call it again.
func (r *Repeater) Due(now time.Duration) (due []*header.Held, next time.Duration) {
	next = timing.Never
	r.waiting = slices.DeleteFunc(r.waiting, func(waiting repeat) bool {
		switch {
		case waiting.lacking <= 0:
			return true
		case waiting.at <= now:
			due = append(due, waiting.header)
			return true
		default:
			next = min(next, waiting.at)
			return false
		}
	})
	return due, next
}

// A Pull fetches a slot's header for a relay that the flood has missed, in time for
// its descendants' turns. The zero value is at the start of a slot.
type Pull struct {
	childAsked bool
	tries      int
}

// ChildAsked records that a child has asked for a header in vain.
func (p *Pull) ChildAsked() { p.childAsked = true }

// Wanted reports whether to start, given the chance that the parent is heard.
func (p *Pull) Wanted(back float64) bool {
	return p.tries == 0 && (p.childAsked || 1-back >= pullLoss)
}

// Try counts a request, and reports whether it is allowed.
func (p *Pull) Try() bool {
	p.tries++
	return p.tries <= pullTries
}
