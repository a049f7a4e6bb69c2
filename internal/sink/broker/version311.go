package broker

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/url"
	"sync"
	"time"

	paho "github.com/eclipse/paho.mqtt.golang"
	"github.com/eclipse/paho.mqtt.golang/packets"
)

const (
	// level311 is how version 3.1.1 is numbered on the connection.
	level311 = 4
	// subscriptionRefused stands in a SUBACK in place of a quality of service.
	subscriptionRefused = 0x80
)

type client311 struct {
	client paho.Client
	socket net.Conn
	done   chan struct{}
	finish func()
}

func (d *Dialer) connect311(ctx context.Context, receive func(Message)) (Client, error) {
	socket, err := d.dial(ctx, "tcp", d.address)
	if err != nil {
		return nil, err
	}
	c := &client311{socket: socket, done: make(chan struct{})}
	c.finish = sync.OnceFunc(func() { close(c.done) })
	options := paho.NewClientOptions().
		SetProtocolVersion(level311).
		SetClientID(newClientID()).
		SetUsername(d.username).
		SetPassword(d.password).
		SetKeepAlive(keepAlive).
		SetConnectTimeout(answerTimeout).
		SetWriteTimeout(answerTimeout).
		SetAutoReconnect(false).
		SetCustomOpenConnectionFn(func(*url.URL, paho.ClientOptions) (net.Conn, error) { return socket, nil }).
		SetConnectionLostHandler(func(paho.Client, error) { c.finish() }).
		SetDefaultPublishHandler(func(_ paho.Client, m paho.Message) {
			receive(Message{Topic: m.Topic(), Payload: m.Payload(), Retain: m.Retained()})
		})
	options.Servers = []*url.URL{{Host: d.address}}
	c.client = paho.NewClient(options)

	stop := context.AfterFunc(ctx, func() { _ = socket.Close() })
	defer stop()
	token := c.client.Connect()
	token.Wait()
	switch err := token.Error(); {
	case err == nil:
		return c, nil
	case errors.Is(err, packets.ErrorNetworkError):
		return nil, fmt.Errorf("%w 5 or 3.1.1 (%w); check the port, whether it needs mqtts://, and any client certificate", errVersion, err)
	default:
		return nil, fmt.Errorf("the broker refuses the connection: %w", err)
	}
}

func (c *client311) Publish(ctx context.Context, m Message) error {
	if len(m.Topic) > maxTopic {
		return fmt.Errorf("%w: its topic has %d bytes", ErrTooLarge, len(m.Topic))
	}
	return c.await(ctx, c.client.Publish(m.Topic, atLeastOnce, m.Retain, m.Payload))
}

func (c *client311) Subscribe(ctx context.Context, filter string) error {
	token := c.client.Subscribe(filter, 0, nil)
	if err := c.await(ctx, token); err != nil {
		return err
	}
	if answer, ok := token.(*paho.SubscribeToken); ok && answer.Result()[filter] == subscriptionRefused {
		return fmt.Errorf("%w %q for reading", ErrRefused, filter)
	}
	return nil
}

func (c *client311) await(ctx context.Context, token paho.Token) error {
	select {
	case <-token.Done():
	case <-c.done:
		// The answer may have come just before the end.
		token.WaitTimeout(time.Millisecond)
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(answerTimeout):
		return errors.New("the broker did not acknowledge in time")
	}
	select {
	case <-token.Done():
		if token.Error() == nil {
			return nil
		}
	default:
	}
	return ErrHungUp
}

func (c *client311) Done() <-chan struct{} { return c.done }

func (c *client311) Close() {
	c.client.Disconnect(uint(closeTimeout.Milliseconds()))
	_ = c.socket.Close()
	c.finish()
}
