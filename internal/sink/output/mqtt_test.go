package output

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/eclipse/paho.golang/paho"

	"github.com/necorpia/necorpia/internal/sink/sinkconfig"
	"github.com/necorpia/necorpia/internal/sink/store"
	"github.com/necorpia/necorpia/internal/sink/store/storetest"
	"github.com/necorpia/necorpia/internal/test/need"
	"github.com/necorpia/necorpia/sensing"
)

// await returns the payloads below a prefix, once there are that many.
func (b *mosquitto) await(t *testing.T, prefix string, count int) []string {
	t.Helper()
	need.Eventually(t, fmt.Sprint(prefix, " has had ", count), func() bool { return len(b.payloads(prefix)) >= count })
	return b.payloads(prefix)
}

// allow replaces the sink's ACL, for the broker's next start.
func (b *mosquitto) allow(t *testing.T, rules string) {
	need.NoError(t, os.WriteFile(filepath.Join(filepath.Dir(b.file), "acl"), []byte("user sink\n"+rules), 0o600))
}

func (b *mosquitto) run(t *testing.T, s *store.Store) (o *Output, stop func()) {
	o, err := newMQTT(b.config)
	need.NoError(t, err)
	return o, start(t, o, s)
}

// only311 puts a door before the broker that turns version 5 away with the given
// bytes, as older brokers do. All that gets in is served by Mosquitto in 3.1.1.
func (b *mosquitto) only311(t *testing.T, answer string) {
	door, err := net.Listen("tcp", "127.0.0.1:0")
	need.NoError(t, err)
	t.Cleanup(func() { door.Close() })
	b.config = sinkconfig.MQTT{Address: door.Addr().String(), Topic: "farm", HomeAssistant: b.config.HomeAssistant}
	serve := func(client net.Conn) {
		defer client.Close()
		in := bufio.NewReader(client)
		const levelAt = 8
		if head, err := in.Peek(levelAt + 1); err != nil || head[levelAt] == 5 {
			_, _ = io.WriteString(client, answer)
			return
		}
		server, err := net.Dial("tcp", "127.0.0.1:"+b.plain)
		if err != nil {
			return
		}
		go func() {
			_, _ = io.Copy(server, in)
			server.Close()
		}()
		_, _ = io.Copy(client, server)
	}
	go func() {
		for client, err := door.Accept(); err == nil; client, err = door.Accept() {
			go serve(client)
		}
	}()
}

// unacceptableVersion is a CONNACK of 3.1.1 with return code 1.
const unacceptableVersion = "\x20\x02\x00\x01"

func current(node string, value any) sensing.Reading {
	return storetest.Reading(time.Now(), node, "bme280", "temperature", value)
}

func TestABrokerOfVersion311Works(t *testing.T) {
	t.Parallel()
	for _, answer := range []string{unacceptableVersion, ""} {
		b := newBroker(t)
		b.start(t)
		b.only311(t, answer)
		s := storetest.Open(t, workload.Readings(0, 20)...)
		o, _ := b.run(t, s)
		caughtUp(t, o, s)
		b.await(t, "farm/readings/", 20)
	}
}

func TestAReadingThatCanNeverBeTakenIsNamedCountedAndPassed(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		name, setting, rules, cause string
		old                         bool
	}{
		{name: "packet size", setting: "max_packet_size 2000", cause: "larger than the broker takes"},
		{name: "message size", setting: "message_size_limit 2000", cause: "larger than the broker takes"},
		{name: "packet size in 3.1.1", setting: "max_packet_size 2000", old: true, cause: "closed the connection"},
		{name: "ACL", setting: "max_queued_messages 1000", rules: "topic write farm/readings/good/#\n", cause: "refuses the topic"},
		// With no limit on its queues, Mosquitto 2.0.11 hangs up after each refusal.
		{name: "ACL and hang-up", rules: "topic write farm/readings/good/#\n", cause: "refuses the topic"},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			b := newBroker(t, c.setting)
			if c.rules != "" {
				b.allow(t, c.rules)
			}
			b.start(t)
			if c.old {
				b.only311(t, unacceptableVersion)
			}
			large := strings.Repeat("x", 3000)
			last := current("bad", large)
			s := storetest.Open(t, current("bad", large), current("bad", large), current("good", 1.0), last, current("good", 2.0))
			o, _ := b.run(t, s)
			caughtUp(t, o, s)
			status := o.Status(t.Context(), s)
			if status.Skipped != 3 || !strings.Contains(status.LastSkipped, last.ID.String()) || !strings.Contains(status.LastSkipped, c.cause) {
				t.Errorf("%+v", status)
			}
			held, _ := s.Count(t.Context())
			if got := b.await(t, "farm/readings/", 2); len(got) != 2 || held != 5 {
				t.Errorf("the database holds %d, and the broker got %q", held, got)
			}
		})
	}
}

func TestNothingIsPassedWhileABrokerRefusesAll(t *testing.T) {
	t.Parallel()
	b := newBroker(t)
	b.allow(t, "topic write elsewhere/#\n")
	kill := b.start(t)
	s := storetest.Open(t, workload.Readings(0, 30)...)
	o, stop := b.run(t, s)
	failsWith(t, o, s, "refuses the topic")
	stop()
	kill()
	b.allow(t, "topic write farm/#\n")
	b.start(t)
	start(t, o, s)
	caughtUp(t, o, s)
	if got := b.await(t, "farm/readings/", 30); len(got) != 30 || b.distinct() != 30 || o.Status(t.Context(), s).Skipped != 0 {
		t.Errorf("%d messages, %d distinct: %+v", len(got), b.distinct(), o.Status(t.Context(), s))
	}
}

func TestDiscoveryNeverHoldsUpReadings(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		name, setting, rules string
		old                  bool
	}{
		{name: "ACL", rules: "topic write farm/#\n"},
		{name: "packet size", setting: "max_packet_size 250"},
		{name: "no retained messages", setting: "retain_available false"},
		{name: "no retained messages in 3.1.1", setting: "retain_available false", old: true},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			b := newBroker(t, c.setting)
			b.config.HomeAssistant = true
			if c.rules != "" {
				b.allow(t, c.rules)
			}
			b.start(t)
			if c.old {
				b.only311(t, unacceptableVersion)
			}
			s := storetest.Open(t, current("shed", 1.0))
			o, _ := b.run(t, s)
			b.await(t, "farm/readings/", 1)
			storetest.Insert(t, s, current("shed", 2.0))
			b.await(t, "farm/readings/", 2)
			b.await(t, "farm/state/", 2)
			caughtUp(t, o, s)
			status := o.Status(t.Context(), s)
			announced := len(b.payloads("homeassistant/")) > 0
			if announced != strings.HasPrefix(c.name, "no retained") || announced == (status.Warning != "") || status.Skipped != 0 {
				t.Errorf("announced: %t; %+v", announced, status)
			}
		})
	}
}

func TestHomeAssistantGetsStatesAfterItsRestartAndLosesRetiredNodes(t *testing.T) {
	t.Parallel()
	b := newBroker(t)
	b.config.HomeAssistant = true
	b.start(t)
	s := storetest.Open(t, storetest.Reading(time.Now(), "shed", "bme280", "humidity", 40.0))
	storetest.Insert(t, s, current("shed", 21.5))
	_, stop := b.run(t, s)
	b.await(t, "farm/state/", 2)
	stop()

	// The next run of the sink knows the temperature from its database, and the
	// humidity only from what the broker has kept.
	o, _ := b.run(t, s)
	caughtUp(t, o, s)
	_, err := b.client.Publish(t.Context(), &paho.Publish{Topic: "homeassistant/status", Payload: []byte("online")})
	need.NoError(t, err)
	if states := b.await(t, "farm/state/shed/bme280/temperature", 2); states[1] != "21.5" {
		t.Errorf("the states are %q", states)
	}
	o.SetNodes(sinkconfig.Nodes{{Name: "shed", Retired: true}})
	need.Eventually(t, "both entities are removed", func() bool {
		b.mu.Lock()
		defer b.mu.Unlock()
		removed := 0
		for topic, payloads := range b.seen {
			if strings.HasSuffix(topic, "/config") && payloads[len(payloads)-1] == "" {
				removed++
			}
		}
		return removed == 2
	})
}

func TestMQTTKnowsItsHealthWithNoReadingsAndSendsHistoryOnlyOnDemand(t *testing.T) {
	t.Parallel()
	b := newBroker(t)
	kill := b.start(t)
	readings := workload.Readings(0, 10)
	s := storetest.Open(t, readings...)
	o, stop := b.run(t, s)
	caughtUp(t, o, s)
	kill()
	failsWith(t, o, s, "")
	stop()

	moved := newBroker(t)
	moved.start(t)
	o, _ = moved.run(t, s)
	storetest.Insert(t, s, workload.Readings(10, 1)...)
	caughtUp(t, o, s)
	if got := moved.await(t, "farm/", 1); len(got) != 1 {
		t.Errorf("another address got %d readings", len(got))
	}
	behind, err := o.Resend(t.Context(), s, readings[7].Time)
	need.NoError(t, err)
	caughtUp(t, o, s)
	if got := moved.await(t, "farm/", 5); behind != 4 || len(got) != 5 || moved.distinct() != 4 {
		t.Errorf("%d were to be sent again, and %d have come", behind, len(got)-1)
	}
	if behind, err := o.Resend(t.Context(), s, time.Now()); behind != 0 || err != nil {
		t.Errorf("a time after all readings leaves %d to send: %v", behind, err)
	}
}
