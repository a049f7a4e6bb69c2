package output

import (
	"context"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"errors"
	"fmt"
	"net"
	"net/http/httptest"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/eclipse/paho.golang/packets"
	"github.com/eclipse/paho.golang/paho"
	"github.com/jackc/pgx/v5"
	"github.com/rs/zerolog"

	"github.com/necorpia/necorpia/internal/sink/broker"
	"github.com/necorpia/necorpia/internal/sink/sinkconfig"
	"github.com/necorpia/necorpia/internal/sink/store"
	"github.com/necorpia/necorpia/internal/sink/store/storetest"
	"github.com/necorpia/necorpia/internal/test/need"
	server "github.com/necorpia/necorpia/internal/test/need/postgres"
	"github.com/necorpia/necorpia/sensing"
)

var workload = storetest.Mesh{Nodes: 10, Start: storetest.Start}

func hostile() sensing.Reading {
	const text = storetest.Hostile
	return storetest.Reading(storetest.Start, text, text, text, text)
}

// start runs an output until stop is called or the test ends.
func start(t *testing.T, o *Output, s *store.Store) (stop func()) {
	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	running.Go(func() { o.Run(ctx, s, zerolog.Nop()) })
	stop = func() { cancel(); running.Wait() }
	t.Cleanup(stop)
	return stop
}

func caughtUp(t *testing.T, o *Output, s *store.Store) {
	t.Helper()
	need.Eventually(t, "the output has caught up", func() bool { status := o.Status(t.Context(), s); return status.Behind == 0 && status.Error == "" })
}

func failsWith(t *testing.T, o *Output, s *store.Store, cause string) {
	t.Helper()
	need.Eventually(t, "the output fails with "+cause, func() bool {
		status := o.Status(t.Context(), s)
		return status.Error != "" && status.Error != notConnected && strings.Contains(status.Error, cause)
	})
}

func TestPostgresLosesNothingInACrashAndKeepsTextAsText(t *testing.T) {
	t.Parallel()
	db, s := server.New(t), storetest.Open(t, append(workload.Readings(0, 6000), hostile())...)
	o, err := newPostgres(sinkconfig.Postgres{URL: db.URL, PasswordFile: db.PasswordFile, Table: "readings"})
	need.NoError(t, err)
	stop := start(t, o, s)
	need.Eventually(t, "rows arrive", func() bool { return db.Count() > 0 })
	db.Crash()
	storetest.Insert(t, s, workload.Readings(6000, 1000)...)
	failsWith(t, o, s, "")

	// Retention spares what the output lacks, and the cursor outlives the daemon.
	stop()
	behind := o.Status(t.Context(), s).Behind
	_, err = s.Expire(t.Context(), time.Now().Add(1000*time.Hour), time.Hour, []string{o.Name})
	if held, _ := s.Count(t.Context()); err != nil || held != behind || behind < 1000 {
		t.Errorf("%d readings are held for an output that is %d behind: %v", held, behind, err)
	}
	start(t, o, s)
	db.Start()
	caughtUp(t, o, s)
	var node, value string
	need.NoError(t, db.Query("SELECT node, fields ->> node FROM readings WHERE node LIKE '=%'", &node, &value))
	if want := withoutNUL(storetest.Hostile); db.Count() != 7001 || node != want || value != want {
		t.Errorf("%d rows; %q and %q", db.Count(), node, value)
	}
}

// A mosquitto is a Mosquitto with a password and TLS, and a plain port for the test to listen on.
type mosquitto struct {
	config sinkconfig.MQTT
	plain  string
	client *paho.Client // the test's own
	file   string

	mu   sync.Mutex
	seen map[string][]string // payloads by topic
}

func newBroker(t *testing.T, settings ...string) *mosquitto {
	dir, secure := t.TempDir(), need.FreePort(t)
	b := &mosquitto{plain: need.FreePort(t), file: filepath.Join(dir, "conf"), seen: make(map[string][]string)}
	b.config = sinkconfig.MQTT{Address: "127.0.0.1:" + secure, TLS: true, Username: "sink", PasswordFile: dir + "/password", CAFile: dir + "/cert", Topic: "farm"}
	issuer := httptest.NewTLSServer(nil) // for its certificate for 127.0.0.1
	issuer.Close()
	key, err := x509.MarshalPKCS8PrivateKey(issuer.TLS.Certificates[0].PrivateKey)
	need.NoError(t, err)
	me, err := user.Current()
	need.NoError(t, err)
	for name, content := range map[string][]byte{
		"password": []byte("sesame\n"),
		"cert":     pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: issuer.Certificate().Raw}),
		"key":      pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key}),
		"acl":      []byte("user sink\ntopic write farm/#\ntopic readwrite homeassistant/#\n"),
		"conf": fmt.Appendf(nil, "user %s\nper_listener_settings true\nmax_queued_messages 0\nlog_type error\n%s\nlistener %s 127.0.0.1\nallow_anonymous true\n"+
			"listener %s 127.0.0.1\ncertfile %[5]s/cert\nkeyfile %[5]s/key\npassword_file %[5]s/users\nacl_file %[5]s/acl\n", me.Username, strings.Join(settings, "\n"), b.plain, secure, dir),
	} {
		need.NoError(t, os.WriteFile(filepath.Join(dir, name), content, 0o600))
	}
	need.NoError(t, exec.Command(need.Tool(t, "mosquitto_passwd"), "-c", "-b", dir+"/users", "sink", "sesame").Run())
	return b
}

// start returns once the test has subscribed to everything.
func (b *mosquitto) start(t *testing.T) (kill func()) {
	kill = need.Server(t, exec.Command(need.Tool(t, "mosquitto"), "-c", b.file))
	var conn net.Conn
	need.Eventually(t, "Mosquitto listens", func() bool { conn, _ = net.Dial("tcp", "127.0.0.1:"+b.plain); return conn != nil })
	client := paho.NewClient(paho.ClientConfig{Conn: packets.NewThreadSafeConn(conn)})
	b.client = client
	client.AddOnPublishReceived(func(p paho.PublishReceived) (bool, error) {
		b.mu.Lock()
		defer b.mu.Unlock()
		b.seen[p.Packet.Topic] = append(b.seen[p.Packet.Topic], string(p.Packet.Payload))
		return true, nil
	})
	_, err := client.Connect(t.Context(), &paho.Connect{ClientID: "test", CleanStart: true})
	need.NoError(t, err)
	_, err = client.Subscribe(t.Context(), &paho.Subscribe{Subscriptions: []paho.SubscribeOptions{{Topic: "#"}}})
	need.NoError(t, err)
	return kill
}

func (b *mosquitto) payloads(prefix string) (payloads []string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for topic, seen := range b.seen {
		if strings.HasPrefix(topic, prefix) {
			payloads = append(payloads, seen...)
		}
	}
	return payloads
}

func (b *mosquitto) distinct() int {
	ids := make(map[sensing.ID]bool)
	for _, payload := range b.payloads("farm/readings/") {
		var r sensing.Reading
		_ = json.Unmarshal([]byte(payload), &r)
		ids[r.ID] = true
	}
	return len(ids)
}

func TestMQTTLosesNothingWhenTheBrokerIsKilled(t *testing.T) {
	t.Parallel()
	b, s := newBroker(t), storetest.Open(t, workload.Readings(0, 3000)...)
	kill := b.start(t)
	o, err := newMQTT(b.config)
	need.NoError(t, err)
	stop := start(t, o, s)
	need.Eventually(t, "messages arrive", func() bool { return len(b.payloads("")) > 0 })
	kill()
	storetest.Insert(t, s, hostile())
	failsWith(t, o, s, "")
	stop() // so that the test is subscribed again before the rest is sent
	b.start(t)
	start(t, o, s)
	caughtUp(t, o, s)
	need.Eventually(t, "every reading has been seen", func() bool { return b.distinct() == 3001 })
	level := broker.Level(storetest.Hostile)
	if strings.ContainsAny(level, "/+#\x00\x1b ") || len(b.payloads("farm/readings/"+level+"/"+level)) != 1 {
		t.Errorf("the topic's level is %s", level)
	}
}

func TestMQTTSaysWhyABrokerRefuses(t *testing.T) {
	t.Parallel()
	b := newBroker(t)
	b.start(t)
	for cause, spoil := range map[string]func(*sinkconfig.MQTT){
		"certificate":            func(c *sinkconfig.MQTT) { c.CAFile = "" },
		"refuses the connection": func(c *sinkconfig.MQTT) { c.Username = "other" },
		"refuses the topic":      func(c *sinkconfig.MQTT) { c.Topic = "forbidden" },
	} {
		c, s := b.config, storetest.Open(t, hostile())
		spoil(&c)
		o, err := newMQTT(c)
		need.NoError(t, err)
		start(t, o, s)
		if failsWith(t, o, s, cause); o.Status(t.Context(), s).Behind != 1 {
			t.Errorf("%s: the cursor has moved", cause)
		}
	}
}

func TestHomeAssistantGetsNoBacklogAsState(t *testing.T) {
	t.Parallel()
	b, now := newBroker(t), time.Now()
	b.config.HomeAssistant = true
	b.start(t)
	at := func(ago time.Duration, value float64) sensing.Reading {
		return storetest.Reading(now.Add(-ago), "shed", "bme280", "temperature", value)
	}
	s := storetest.Open(t)
	for _, r := range []sensing.Reading{at(time.Hour, 1), at(0, 2), at(time.Minute, 3), at(48*time.Hour, 4)} {
		storetest.Insert(t, s, r)
	}
	o, err := newMQTT(b.config)
	need.NoError(t, err)
	start(t, o, s)
	need.Eventually(t, "every reading has been seen", func() bool { return b.distinct() == 4 })
	b.await(t, "farm/state/", 1)
	states, entities := b.payloads("farm/state/shed/bme280/temperature"), b.payloads("homeassistant/sensor/")
	if fmt.Sprint(states) != "[2]" || len(entities) != 1 || !strings.Contains(entities[0], `"state_topic":"farm/state/shed/bme280/temperature"`) {
		t.Errorf("states %v, entities %v", states, entities)
	}
}

func TestPostgresConvertsTextForADatabaseInAnotherEncoding(t *testing.T) {
	t.Parallel()
	db, s := server.New(t), storetest.Open(t, storetest.Reading(storetest.Start, "café", "", "x", 1.0))
	if err := db.Query("CREATE DATABASE old ENCODING 'LATIN1' TEMPLATE template0"); !errors.Is(err, pgx.ErrNoRows) {
		t.Fatal(err)
	}
	db.URL = strings.Replace(db.URL, "/postgres?", "/old?", 1)
	o, err := newPostgres(sinkconfig.Postgres{URL: db.URL, PasswordFile: db.PasswordFile, Table: "readings"})
	need.NoError(t, err)
	start(t, o, s)
	caughtUp(t, o, s)
	var node []byte
	need.NoError(t, db.Query("SELECT convert_to(node, 'UTF8') FROM readings", &node))
	if string(node) != "café" {
		t.Errorf("the node is %s", node)
	}
}

// Cursors in users' databases hold these names. A change would send everything again.
func TestDestinationsKeepTheirNames(t *testing.T) {
	t.Setenv("PGDATABASE", "")
	for url, want := range map[string]string{
		"postgres://sink@127.0.0.1:5432/farm": "127.0.0.1:5432/farm/readings",
		"postgres://sink@127.0.0.1:5432":      "127.0.0.1:5432/sink/readings",
	} {
		o, err := newPostgres(sinkconfig.Postgres{URL: url, Table: "readings"})
		need.NoError(t, err)
		if o.Name != "postgres" || o.destination != want {
			t.Errorf("%s is %s at %s", url, o.Name, o.destination)
		}
	}
	o, err := newMQTT(sinkconfig.MQTT{Address: "127.0.0.1:1883", Topic: "farm"})
	need.NoError(t, err)
	if o.Name != "mqtt" || o.destination != "127.0.0.1:1883/farm" {
		t.Errorf("%s at %s", o.Name, o.destination)
	}
}
