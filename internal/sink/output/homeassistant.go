package output

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"github.com/necorpia/necorpia/internal/sink/assistant"
	"github.com/necorpia/necorpia/internal/sink/broker"
	"github.com/necorpia/necorpia/internal/sink/sinkconfig"
	"github.com/necorpia/necorpia/internal/sink/store"
)

const (
	// homeTurn is how long Home Assistant's messages may keep readings waiting.
	homeTurn = 250 * time.Millisecond
	// After one of them has cost the connection, the readings have it to themselves for
	// a pause that doubles from firstHomePause up to lastHomePause.
	firstHomePause = time.Second
	lastHomePause  = 5 * time.Minute
	// After this many lost connections in a row, the broker is taken to keep no
	// retained messages; version 3.1.1 has no other way to say so.
	failuresToStopRetaining = 2
	// After this many, the message is taken as refused.
	failuresToGiveUp = 4
	// repeatPause keeps a run of refusals, each with a new connection, from sending all
	// discovery again each time.
	repeatPause = time.Minute
)

// homeAssistant carries an Assistant's messages over one connection after another.
// Whatever the broker does with them, the readings go on.
type homeAssistant struct {
	assistant *assistant.Assistant
	// warning is the broker's last refusal, until it has accepted that topic.
	warning atomic.Pointer[homeWarning]
	// resubscribe is set when the broker should list its kept messages again.
	resubscribe atomic.Bool

	// Only the output's own goroutine touches these.
	remembered  bool     // the database's latest readings have been read
	outage      bool     // the broker has been away since the last connection
	filters     []string // not yet subscribed to on this connection
	failures    int      // connections lost in a row to these messages
	noRetain    bool
	pausedUntil time.Time
	repeated    time.Time // when discovery was last sent again
}

type homeWarning struct{ topic, text string }

func newHomeAssistant(c sinkconfig.MQTT) *homeAssistant {
	return &homeAssistant{assistant: assistant.New(c.Topic, c.Units)}
}

// connected starts a new connection.
func (h *homeAssistant) connected(ctx context.Context, s *store.Store) {
	h.resubscribe.Store(true)
	if h.outage || time.Since(h.repeated) > repeatPause {
		h.repeated = time.Now()
		h.assistant.Reconnected(h.repeated)
	}
	if h.outage { // its settings may have changed
		h.outage = false
		h.failures = 0
		h.noRetain = false
	}
	if h.remembered {
		return
	}
	latest, err := s.Latest(ctx, assistant.MaxEntities)
	h.remembered = err == nil // the readings' own query reports a fault of the database
	for _, r := range latest {
		h.assistant.Remember(r.Reading, r.Stored)
	}
}

// publish takes one turn, and returns when the next is due, or the zero time.
func (h *homeAssistant) publish(ctx context.Context, client broker.Client) (time.Time, error) {
	start := time.Now()
	if start.Before(h.pausedUntil) {
		return h.pausedUntil, nil
	}
	if err := h.subscribe(ctx, client); err != nil {
		return time.Time{}, err
	}
	for {
		now := time.Now()
		var lost error
		next := h.assistant.PublishNext(now, func(m broker.Message) (outcome assistant.Outcome) {
			m.Retain = m.Retain && !h.noRetain
			outcome, lost = h.judge(m.Topic, client.Publish(ctx, m))
			if outcome == assistant.Unsent && m.Retain && h.failures >= failuresToStopRetaining {
				h.noRetain = true
			}
			if lost == nil {
				h.failures = 0
			}
			return outcome
		})
		if lost != nil || !next.Equal(now) || now.Sub(start) > homeTurn {
			return next, lost
		}
	}
}

func (h *homeAssistant) subscribe(ctx context.Context, client broker.Client) error {
	if h.resubscribe.Swap(false) {
		h.filters = h.assistant.Filters()
	}
	for len(h.filters) > 0 {
		filter := h.filters[0]
		h.filters = h.filters[1:]
		// A broker that hangs up on a subscription must still get the states.
		if h.failures >= failuresToGiveUp {
			continue
		}
		if _, lost := h.judge(filter, client.Subscribe(ctx, filter)); lost != nil {
			return lost
		}
	}
	return nil
}

// judge takes the broker's answer about a topic. It returns an error if the connection
// is no longer fit for use.
func (h *homeAssistant) judge(topic string, answer error) (assistant.Outcome, error) {
	if answer == nil {
		if warning := h.warning.Load(); warning != nil && warning.topic == topic {
			h.warning.Store(nil)
		}
		return assistant.Accepted, nil
	}
	warning := &homeWarning{topic: topic, text: "Home Assistant misses messages: " + answer.Error()}
	if errors.Is(answer, broker.ErrRefused) || errors.Is(answer, broker.ErrTooLarge) {
		h.warning.Store(warning)
		return assistant.Refused, nil
	}
	pause := firstHomePause
	for range h.failures {
		pause = min(2*pause, lastHomePause)
	}
	h.pausedUntil = time.Now().Add(pause)
	h.failures++
	if h.failures < failuresToGiveUp {
		return assistant.Unsent, answer
	}
	h.warning.Store(warning)
	return assistant.Refused, answer
}
