// Package broker is one connection to an MQTT broker, in version 5 of the protocol
// or else 3.1.1. Sessions are clean: the caller, not this package, remembers what is
// unconfirmed, and connects again.
package broker

import (
	"context"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"os"
	"strings"
	"time"
	"unicode"

	"github.com/necorpia/necorpia/internal/host/config"
	"github.com/necorpia/necorpia/internal/sink/sinkconfig"
)

const (
	// keepAlive finds a broker that vanished without closing its connection.
	keepAlive = 30 * time.Second
	// answerTimeout bounds the wait for each of the broker's answers.
	answerTimeout = 10 * time.Second
	// closeTimeout bounds a polite disconnection, so that it cannot hold up a shutdown.
	closeTimeout = time.Second
	// atLeastOnce is the quality of service with an acknowledgement.
	atLeastOnce = 1
)

// The ways in which a broker turns one message down.
var (
	// ErrTooLarge will be the answer to this message every time.
	ErrTooLarge = errors.New("it is larger than the broker takes")
	// ErrRefused leaves the connection open.
	ErrRefused = errors.New("the broker refuses the topic")
	// ErrHungUp is all that version 3.1.1 can say, and may as well be an outage.
	ErrHungUp = errors.New("the broker closed the connection")
)

// errVersion means that the broker may not speak the version that was tried.
var errVersion = errors.New("the broker gives no answer in MQTT")

// A Message is what is published or received.
type Message struct {
	Topic   string
	Payload []byte
	// Retain asks the broker to keep the message, if it keeps any. In a received
	// message it says that the broker had kept it.
	Retain bool
}

// A Client is an open connection.
type Client interface {
	// Publish returns nil only after the broker's positive acknowledgement.
	Publish(ctx context.Context, m Message) error
	Subscribe(ctx context.Context, filter string) error
	// Done is closed when the connection is lost.
	Done() <-chan struct{}
	Close()
}

// A Dialer connects to one broker.
type Dialer struct {
	address            string
	username, password string
	dial               func(ctx context.Context, network, address string) (net.Conn, error)
}

// NewDialer reads the credentials that c names.
func NewDialer(c sinkconfig.MQTT) (*Dialer, error) {
	password, err := config.ReadPassword(c.PasswordFile)
	if err != nil {
		return nil, err
	}
	d := &Dialer{address: c.Address, username: c.Username, password: password, dial: new(net.Dialer).DialContext}
	if c.TLS {
		settings, err := tlsSettings(c)
		if err != nil {
			return nil, err
		}
		d.dial = (&tls.Dialer{Config: settings}).DialContext
	}
	return d, nil
}

func tlsSettings(c sinkconfig.MQTT) (*tls.Config, error) {
	settings := &tls.Config{MinVersion: tls.VersionTLS12}
	if c.CAFile != "" {
		authorities, err := os.ReadFile(c.CAFile)
		if err != nil {
			return nil, err
		}
		settings.RootCAs = x509.NewCertPool()
		if !settings.RootCAs.AppendCertsFromPEM(authorities) {
			return nil, fmt.Errorf("%s holds no certificate; give one in PEM form", c.CAFile)
		}
	}
	if c.CertFile != "" {
		certificate, err := tls.LoadX509KeyPair(c.CertFile, c.KeyFile)
		if err != nil {
			return nil, fmt.Errorf("%s and %s: %w", c.CertFile, c.KeyFile, err)
		}
		settings.Certificates = []tls.Certificate{certificate}
	}
	return settings, nil
}

// Connect opens a connection. receive gets the messages of its subscriptions, from
// another goroutine, and must not block.
func (d *Dialer) Connect(ctx context.Context, receive func(Message)) (Client, error) {
	client, err := d.connect5(ctx, receive)
	if !errors.Is(err, errVersion) {
		return client, err
	}
	client, err = d.connect311(ctx, receive)
	if err != nil {
		return nil, err
	}
	// A broker that was only just starting looks like an old one. Version 3.1.1
	// would hide its refusals, so it gets a second chance now that it is up.
	client.Close()
	client, err = d.connect5(ctx, receive)
	if !errors.Is(err, errVersion) {
		return client, err
	}
	return d.connect311(ctx, receive)
}

// newClientID stays within the 23 letters and digits that every broker must take.
func newClientID() string { return "necorpia" + rand.Text()[:12] }

// Level makes one level of a topic from any text, reversibly: as in a URL, %XX
// stands for a byte. The empty text is a lone %.
func Level(text string) string {
	if text == "" {
		return "%"
	}
	var level strings.Builder
	for _, r := range text {
		if unicode.IsLetter(r) || unicode.IsDigit(r) || strings.ContainsRune("-_.", r) {
			level.WriteRune(r)
			continue
		}
		for _, b := range []byte(string(r)) {
			fmt.Fprintf(&level, "%%%02X", b)
		}
	}
	return level.String()
}
