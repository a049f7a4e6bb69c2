package header

import (
	"slices"
	"time"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/sts/internal/timing"
)

const (
	// pushTries is how often a header is sent again. At 30% loss it then passes
	// forty hops in all but one slot in thirty.
	pushTries = 5
	// pushCopies from other neighbours end the tries: the child has other sources.
	pushCopies = 3
	// maxPushed bounds the headers that are pushed at once. More are a backlog's, which needs the air.
	maxPushed = 4
)

// A Push sends a header again until the children that must pass it on are heard to
// do so. A header that is sent only once dies out within a few lossy hops.
// The zero Push has nothing to send.
type Push struct {
	pushed []pushed
}

type pushed struct {
	header   *Held
	children []message.ShortID // Those that have not been heard to repeat it.
	at       time.Duration
	gap      time.Duration
	tries    int
	copies   int
}

// Start follows a header that leaves now. The children repeat it within gap.
func (p *Push) Start(now time.Duration, h *Held, children []message.ShortID, gap time.Duration) {
	started := slices.ContainsFunc(p.pushed, func(other pushed) bool { return other.header == h })
	if len(children) > 0 && !started && len(p.pushed) < maxPushed {
		p.pushed = append(p.pushed, pushed{header: h, children: children, at: now + gap, gap: gap})
	}
}

// HeardCopy takes a neighbour's copy of a header.
func (p *Push) HeardCopy(id message.HeaderID, from message.ShortID) {
	for i := range p.pushed {
		one := &p.pushed[i]
		if one.header.HeaderID != id {
			continue
		}
		if child := slices.Index(one.children, from); child >= 0 {
			one.children = slices.Delete(one.children, child, child+1)
		} else {
			one.copies++
		}
	}
}

// Drop ends the tries for a child, whatever the header.
func (p *Push) Drop(child message.ShortID) {
	for i := range p.pushed {
		p.pushed[i].children = slices.DeleteFunc(p.pushed[i].children, func(id message.ShortID) bool { return id == child })
	}
}

// Due returns the headers to send again now, and when to call it again.
func (p *Push) Due(now time.Duration) (due []*Held, next time.Duration) {
	p.pushed = slices.DeleteFunc(p.pushed, func(one pushed) bool {
		return len(one.children) == 0 || one.copies >= pushCopies || one.tries == pushTries
	})
	next = timing.Never
	for i := range p.pushed {
		one := &p.pushed[i]
		if one.at <= now {
			due = append(due, one.header)
			one.tries++
			one.at = now + one.gap
		}
		next = min(next, one.at)
	}
	return due, next
}
