package broker

import (
	"context"
	"errors"
	"fmt"
	"math"
	"net"
	"time"

	"github.com/eclipse/paho.golang/packets"
	"github.com/eclipse/paho.golang/paho"
)

// maxTopic is the most that a topic's length field can count.
const maxTopic = math.MaxUint16

type client5 struct {
	*paho.Client
	socket net.Conn
	// The broker states these when it accepts the connection.
	maxPacket int64
	retains   bool
}

func (d *Dialer) connect5(ctx context.Context, receive func(Message)) (Client, error) {
	socket, err := d.dial(ctx, "tcp", d.address)
	if err != nil {
		return nil, err
	}
	c := &client5{socket: socket, maxPacket: math.MaxUint32}
	c.Client = paho.NewClient(paho.ClientConfig{Conn: packets.NewThreadSafeConn(socket), PacketTimeout: answerTimeout})
	c.AddOnPublishReceived(func(p paho.PublishReceived) (bool, error) {
		receive(Message{Topic: p.Packet.Topic, Payload: p.Packet.Payload, Retain: p.Packet.Retain})
		return true, nil
	})
	answer, err := c.Connect(ctx, &paho.Connect{
		ClientID:     newClientID(),
		CleanStart:   true,
		KeepAlive:    uint16(keepAlive.Seconds()),
		Username:     d.username,
		UsernameFlag: d.username != "",
		Password:     []byte(d.password),
		PasswordFlag: d.password != "",
	})
	if err != nil {
		_ = socket.Close()
		if answer == nil || answer.ReasonCode == packets.ConnackUnsupportedProtocolVersion {
			return nil, fmt.Errorf("%w 5: %w", errVersion, err)
		}
		return nil, fmt.Errorf("the broker refuses the connection: %s", (&packets.Connack{ReasonCode: answer.ReasonCode}).Reason())
	}
	if answer.ReasonCode != packets.ConnackSuccess { // the library lets the refusals of 3.1.1 pass
		c.Close()
		return nil, fmt.Errorf("%w 5", errVersion)
	}
	c.retains = answer.Properties.RetainAvailable
	if limit := answer.Properties.MaximumPacketSize; limit != nil {
		c.maxPacket = int64(*limit)
	}
	return c, nil
}

// packetSize returns the bytes that m takes on the connection.
func packetSize(m Message) int64 {
	const (
		fixedFields = 2 + 2 + 1 // the topic's length, the packet's id, and no properties
		lengthBits  = 7         // in each byte of the packet's length
	)
	body := int64(fixedFields + len(m.Topic) + len(m.Payload))
	size := 1 + body
	for ; body > 0; body >>= lengthBits {
		size++
	}
	return size
}

func (c *client5) Publish(ctx context.Context, m Message) error {
	if len(m.Topic) > maxTopic {
		return fmt.Errorf("%w: its topic has %d bytes", ErrTooLarge, len(m.Topic))
	}
	if size := packetSize(m); size > c.maxPacket {
		return fmt.Errorf("%w: %d bytes against %d", ErrTooLarge, size, c.maxPacket)
	}
	ctx, cancel := c.bound(ctx)
	defer cancel()
	answer, err := c.Client.Publish(ctx, &paho.Publish{
		QoS:     atLeastOnce,
		Topic:   m.Topic,
		Payload: m.Payload,
		Retain:  m.Retain && c.retains,
	})
	if answer == nil {
		return c.unanswered(err)
	}
	reason := (&packets.Puback{ReasonCode: answer.ReasonCode}).Reason()
	switch {
	case answer.ReasonCode < packets.PubackUnspecifiedError:
		return nil
	case answer.ReasonCode == packets.DisconnectPacketTooLarge: // Mosquitto's message_size_limit
		return fmt.Errorf("%w: %d bytes", ErrTooLarge, len(m.Payload))
	case answer.ReasonCode == packets.PubackQuotaExceeded:
		return fmt.Errorf("the broker takes no more for now: %s", reason)
	}
	return fmt.Errorf("%w %.80q: %s", ErrRefused, m.Topic, reason)
}

func (c *client5) Subscribe(ctx context.Context, filter string) error {
	ctx, cancel := c.bound(ctx)
	defer cancel()
	answer, err := c.Client.Subscribe(ctx, &paho.Subscribe{Subscriptions: []paho.SubscribeOptions{{Topic: filter}}})
	switch {
	case err == nil:
		return nil
	case answer != nil || errors.Is(err, paho.ErrInvalidArguments):
		return fmt.Errorf("%w %q for reading: %w", ErrRefused, filter, err)
	}
	return c.unanswered(err)
}

// bound makes one exchange end when the connection is lost, or its write is stuck.
func (c *client5) bound(ctx context.Context) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancel(ctx)
	go func() {
		select {
		case <-c.Done():
			cancel()
		case <-ctx.Done():
		}
	}()
	_ = c.socket.SetWriteDeadline(time.Now().Add(answerTimeout))
	return ctx, func() {
		cancel()
		_ = c.socket.SetWriteDeadline(time.Time{})
	}
}

// unanswered tells a closed connection from a silent one. The library may end an
// exchange a moment before it says that it is done.
func (c *client5) unanswered(cause error) error {
	select {
	case <-c.Done():
		return ErrHungUp
	case <-time.After(closeTimeout):
		return fmt.Errorf("the broker did not acknowledge: %w", cause)
	}
}

func (c *client5) Close() {
	_ = c.socket.SetDeadline(time.Now().Add(closeTimeout))
	_ = c.Disconnect(new(paho.Disconnect))
	_ = c.socket.Close()
}
