package output

import (
	"context"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"net"
	"os"
	"strings"
	"time"
	"unicode"

	"github.com/eclipse/paho.golang/packets"
	"github.com/eclipse/paho.golang/paho"

	"github.com/necorpia/necorpia/internal/host/config"
	"github.com/necorpia/necorpia/internal/sink/sinkconfig"
	"github.com/necorpia/necorpia/internal/sink/store"
)

const keepAliveSeconds = 30

// mqtt is a clean session: the cursor, not the library, remembers what is unconfirmed.
type mqtt struct {
	client    *paho.Client
	socket    net.Conn
	topic     string
	assistant *assistant
}

type message struct {
	topic   string
	payload []byte
	retain  bool
}

func newMQTT(c sinkconfig.MQTT) (*Output, error) {
	password, err := config.ReadPassword(c.PasswordFile)
	if err != nil {
		return nil, err
	}
	dial := new(net.Dialer).DialContext
	if c.TLS {
		settings, err := tlsSettings(c)
		if err != nil {
			return nil, err
		}
		dial = (&tls.Dialer{Config: settings}).DialContext
	}
	return &Output{
		Name:        "mqtt",
		destination: c.Address + "/" + c.Topic,
		connect: func(ctx context.Context) (connection, error) {
			socket, err := dial(ctx, "tcp", c.Address)
			if err != nil {
				return nil, err
			}
			m := &mqtt{
				client: paho.NewClient(paho.ClientConfig{Conn: packets.NewThreadSafeConn(socket)}),
				socket: socket,
				topic:  c.Topic,
			}
			if c.HomeAssistant {
				m.assistant = newAssistant(c.Topic)
			}
			answer, err := m.client.Connect(ctx, &paho.Connect{
				ClientID:     "necorpia" + rand.Text()[:12],
				CleanStart:   true,
				KeepAlive:    keepAliveSeconds,
				Username:     c.Username,
				UsernameFlag: c.Username != "",
				Password:     []byte(password),
				PasswordFlag: password != "",
			})
			if err == nil {
				return m, nil
			}
			_ = socket.Close()
			if answer != nil {
				err = fmt.Errorf("the broker refuses the connection: %s",
					(&packets.Connack{ReasonCode: answer.ReasonCode}).Reason())
			}
			return nil, err
		},
	}, nil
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

func (m *mqtt) deliver(ctx context.Context, records []store.Record) (int, error) {
	for i, r := range records {
		payload, err := r.MarshalJSON()
		if err != nil {
			return i, err
		}
		messages := []message{{
			topic:   m.topic + "/readings/" + topicLevel(r.Node) + "/" + topicLevel(r.Sensor),
			payload: payload,
		}}
		if m.assistant != nil {
			messages = append(messages, m.assistant.messages(r.Reading, time.Now())...)
		}
		for _, message := range messages {
			if err := m.publish(ctx, message); err != nil {
				return i, err
			}
		}
	}
	return len(records), nil
}

// publish returns nil only after the broker's positive acknowledgement.
func (m *mqtt) publish(ctx context.Context, message message) error {
	ctx, cancel := context.WithTimeout(ctx, exchangeTimeout)
	defer cancel()
	go func() {
		select {
		case <-m.client.Done():
			cancel()
		case <-ctx.Done():
		}
	}()
	_ = m.socket.SetWriteDeadline(time.Now().Add(exchangeTimeout))
	defer func() { _ = m.socket.SetWriteDeadline(time.Time{}) }()
	answer, err := m.client.Publish(ctx, &paho.Publish{
		QoS:     1,
		Topic:   message.topic,
		Payload: message.payload,
		Retain:  message.retain,
	})
	switch {
	case answer != nil && answer.ReasonCode >= packets.PubackUnspecifiedError:
		return fmt.Errorf("the broker refuses the topic %.80q: %s",
			message.topic, (&packets.Puback{ReasonCode: answer.ReasonCode}).Reason())
	case err != nil || answer == nil:
		return fmt.Errorf("the broker did not acknowledge: %w", err)
	}
	return nil
}

func (m *mqtt) close() {
	_ = m.socket.SetDeadline(time.Now().Add(closeTimeout))
	_ = m.client.Disconnect(new(paho.Disconnect))
	_ = m.socket.Close()
}

// topicLevel makes one level of a topic from any text, reversibly: as in a URL,
// %XX stands for a byte. The empty text is a lone %.
func topicLevel(text string) string {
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
