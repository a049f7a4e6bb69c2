package output

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/necorpia/necorpia/internal/sink/broker"
	"github.com/necorpia/necorpia/internal/sink/sinkconfig"
	"github.com/necorpia/necorpia/internal/sink/store"
)

// sizeClass is how far apart, in bytes, two messages may be for a broker's limit to
// be taken as hitting both.
const sizeClass = 256

type mqtt struct {
	client broker.Client
	topic  string
	home   *homeAssistant // nil unless it is wanted
}

func newMQTT(c sinkconfig.MQTT) (*Output, error) {
	dialer, err := broker.NewDialer(c)
	if err != nil {
		return nil, err
	}
	o := newOutput("mqtt", c.Address+"/"+c.Topic)
	// A broker keeps no history to fill, so another address is the same audience.
	o.continues = func(destination string) bool {
		_, topic, _ := strings.Cut(destination, "/")
		return topic == c.Topic
	}
	if c.HomeAssistant {
		o.home = newHomeAssistant(c)
	}
	o.connect = func(ctx context.Context, s *store.Store) (connection, error) {
		client, err := dialer.Connect(ctx, func(m broker.Message) {
			if o.home != nil {
				o.home.assistant.Hear(m, time.Now())
				o.wakeUp()
			}
		})
		if err != nil {
			return nil, err
		}
		go func() {
			<-client.Done()
			o.wakeUp()
		}()
		if o.home != nil {
			o.home.connected(ctx, s)
		}
		return &mqtt{client: client, topic: c.Topic, home: o.home}, nil
	}
	return o, nil
}

func (m *mqtt) message(r store.Record) (broker.Message, error) {
	payload, err := r.MarshalJSON()
	topic := m.topic + "/readings/" + broker.Level(r.Node) + "/" + broker.Level(r.Sensor)
	return broker.Message{Topic: topic, Payload: payload}, err
}

func (m *mqtt) deliver(ctx context.Context, records []store.Record) (int, error) {
	for i, r := range records {
		message, err := m.message(r)
		if err != nil {
			return i, &refusal{cause: err, final: true}
		}
		err = m.client.Publish(ctx, message)
		// A reading's values may fit where the whole does not.
		if m.home != nil && (err == nil || errors.Is(err, broker.ErrTooLarge)) {
			m.home.assistant.Observe(r.Reading, time.Now())
		}
		if err != nil {
			return i, asRefusal(err, message)
		}
	}
	return len(records), nil
}

// asRefusal returns a refusal for an error that the message itself may have caused.
func asRefusal(err error, m broker.Message) error {
	switch {
	case errors.Is(err, broker.ErrTooLarge):
		return &refusal{cause: err, final: true}
	case errors.Is(err, broker.ErrRefused):
		return &refusal{cause: err, kind: m.Topic}
	case errors.Is(err, broker.ErrHungUp):
		return &refusal{
			cause:  fmt.Errorf("%w on a message of %d bytes to %.80q", err, len(m.Payload), m.Topic),
			kind:   fmt.Sprint(m.Topic, " ", len(m.Payload)/sizeClass),
			hungUp: true,
		}
	}
	return err
}

// canWitness wants a message that differs in what brokers judge by: topic or size.
func (m *mqtt) canWitness(refused, other store.Record) bool {
	// A reading that cannot be written gives an empty message, and is refused in its turn.
	first, _ := m.message(refused)
	second, _ := m.message(other)
	return second.Topic != first.Topic || len(second.Payload)/sizeClass < len(first.Payload)/sizeClass
}

func (m *mqtt) tend(ctx context.Context) (finding, error) {
	select {
	case <-m.client.Done():
		if m.home != nil {
			m.home.outage = true
		}
		return finding{}, broker.ErrHungUp
	default:
	}
	if m.home == nil {
		return finding{}, nil
	}
	next, err := m.home.publish(ctx, m.client)
	return finding{next: next}, err
}

func (m *mqtt) close() { m.client.Close() }
