package output

import (
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"strings"
	"time"

	"github.com/necorpia/necorpia/internal/text/jsonvalue"
	"github.com/necorpia/necorpia/sensing"
)

const (
	// currentFor is how long a reading may stand for the present state.
	currentFor = 5 * time.Minute
	// stateExpiry makes Home Assistant show a silent sensor as unavailable.
	stateExpiry = 2 * time.Hour
	// maxEntities bounds what is remembered. Past it, discovery is sent again.
	maxEntities = 10_000
	// maxStateText is the longest state that Home Assistant takes.
	maxStateText = 255
)

// quantities maps the first word of a value's name to Home Assistant's device
// class and to the unit that this project's sensors give.
var quantities = map[string]struct{ class, unit string }{
	"temperature": {"temperature", "°C"},
	"humidity":    {"humidity", "%"},
	"pressure":    {"pressure", "hPa"},
	"voltage":     {"voltage", "V"},
	"current":     {"current", "A"},
	"power":       {"power", "W"},
	"illuminance": {"illuminance", "lx"},
}

// An assistant speaks Home Assistant's MQTT discovery.
type assistant struct {
	topic  string
	latest map[string]time.Time // by state topic
}

func newAssistant(topic string) *assistant {
	return &assistant{topic: topic, latest: make(map[string]time.Time)}
}

// messages returns the state that a reading gives, after any discovery that it
// needs. A reading from a backlog gives none.
func (a *assistant) messages(r sensing.Reading, now time.Time) (messages []message) {
	if r.Uncertain || now.Sub(r.Time).Abs() > currentFor {
		return nil
	}
	for _, field := range r.Values {
		topic := a.topic + "/state/" + topicLevel(r.Node) + "/" + topicLevel(r.Sensor) + "/" + topicLevel(field.Name)
		last, known := a.latest[topic]
		if r.Time.Before(last) {
			continue
		}
		if !known {
			messages = append(messages, a.discovery(r, field, topic))
			if len(a.latest) == maxEntities {
				clear(a.latest)
			}
		}
		a.latest[topic] = r.Time
		state := jsonvalue.Of(field.Value)
		if text, isText := field.Value.(string); isText {
			state = fmt.Appendf(nil, "%.*s", maxStateText, text)
		}
		messages = append(messages, message{topic: topic, payload: state})
	}
	return messages
}

func (a *assistant) discovery(r sensing.Reading, field sensing.Field, stateTopic string) message {
	id := func(text string) string { return fmt.Sprintf("necorpia_%.12x", sha256.Sum256([]byte(text))) }
	component := "sensor"
	entity := map[string]any{
		"name":         strings.TrimSpace(r.Sensor + " " + field.Name),
		"unique_id":    id(stateTopic),
		"state_topic":  stateTopic,
		"expire_after": int(stateExpiry.Seconds()),
		"device": map[string]any{
			"identifiers": []string{id(a.topic + "/" + r.Node)},
			"name":        cmp.Or(r.Node, "anonymous"),
		},
	}
	switch field.Value.(type) {
	case bool:
		component = "binary_sensor"
		entity["payload_on"] = "true"
		entity["payload_off"] = "false"
	case float64, int64:
		entity["state_class"] = "measurement"
		// A channel's number may follow the word, and a raw value has no unit.
		word, _, _ := strings.Cut(field.Name, "_")
		quantity, known := quantities[strings.TrimRight(word, "0123456789")]
		if known && !strings.HasSuffix(field.Name, "_raw") {
			entity["device_class"] = quantity.class
			entity["unit_of_measurement"] = quantity.unit
		}
	}
	payload, _ := json.Marshal(entity) // it holds only text and numbers
	return message{topic: "homeassistant/" + component + "/" + id(stateTopic) + "/config", payload: payload, retain: true}
}
