package assistant

import (
	"cmp"
	"slices"
	"time"

	"github.com/necorpia/necorpia/internal/sink/broker"
)

// An Outcome is what became of a message.
type Outcome int

// A message that is Unsent comes again.
const (
	Accepted Outcome = iota
	Refused
	Unsent
)

// PublishNext hands the next message, if one is due, to publish, which may block.
// It returns when to call again: now, a later time, or the zero time if nothing waits.
func (a *Assistant) PublishNext(now time.Time, publish func(broker.Message) Outcome) time.Time {
	a.mu.Lock()
	defer a.mu.Unlock()
	unlocked := func(m broker.Message) Outcome {
		a.mu.Unlock()
		defer a.mu.Lock()
		return publish(m)
	}
	a.dropStale(now)
	switch {
	case len(a.removals) > 0:
		a.publishRemoval(unlocked)
	case len(a.announcements) > 0:
		a.publishAnnouncement(now, unlocked)
	case len(a.states) == 0:
		return time.Time{}
	case a.states[0].entity != nil && now.Before(a.states[0].entity.readyAt):
		return a.states[0].entity.readyAt
	default:
		a.publishState(unlocked)
	}
	return now
}

// The methods below take a message off its queue before they publish it, because
// the queues may change meanwhile.

func (a *Assistant) publishRemoval(publish func(broker.Message) Outcome) {
	topic := a.removals[0]
	a.removals = a.removals[1:]
	if publish(broker.Message{Topic: topic, Retain: true}) == Unsent {
		a.removals = push(a.removals, topic)
	}
}

func (a *Assistant) publishAnnouncement(now time.Time, publish func(broker.Message) Outcome) {
	e := a.announcements[0]
	a.announcements = a.announcements[1:]
	e.queued = false
	deviceName := cmp.Or(a.nodes.Find(e.node).Label, e.node, "anonymous")
	switch publish(e.discovery(objectID(a.topic+"/"+e.node), deviceName)) {
	case Accepted:
		e.readyAt = now.Add(subscribeTime)
	case Refused:
		e.announced = false
		e.announceAt = now.Add(refusedRetry)
	case Unsent:
		if !a.isRetired(e.node, e.series) {
			a.announce(e)
		}
	}
}

func (a *Assistant) publishState(publish func(broker.Message) Outcome) {
	s := a.states[0]
	a.states = a.states[1:]
	k := kindOf(s.value)
	if s.entity != nil {
		k = s.entity.kind
	}
	if publish(broker.Message{Topic: s.topic, Payload: stateOf(s.value, k)}) == Unsent {
		a.states = slices.Insert(a.states, 0, s)
	}
}
