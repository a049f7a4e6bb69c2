package assistant

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"strings"
	"time"

	"github.com/necorpia/necorpia/internal/sink/broker"
	"github.com/necorpia/necorpia/internal/text/jsonvalue"
)

const (
	// maxStateText is the longest state that Home Assistant takes.
	maxStateText = 255
	// unknownState is the payload that Home Assistant shows as "unknown".
	unknownState = "None"
)

// A kind is what an entity's states are. An entity whose values are of several
// kinds takes the highest.
type kind int

const (
	kindText kind = iota
	kindTruth
	kindNumber
)

func kindOf(value any) kind {
	switch value.(type) {
	case string:
		return kindText
	case bool:
		return kindTruth
	}
	return kindNumber
}

// An entity is one value of one series.
type entity struct {
	topic                      string // of its states
	node, sensor, series, name string

	kind  kind
	unit  unit
	value any       // the latest, or nil
	time  time.Time // of that value

	announced  bool      // its discovery message is queued or sent
	queued     bool      // it waits among the announcements
	readyAt    time.Time // when its states may follow its discovery
	announceAt time.Time // when to repeat a refused discovery
}

// objectID is the same at every sink, and in every release.
func objectID(text string) string { return fmt.Sprintf("necorpia_%.12x", sha256.Sum256([]byte(text))) }

func (e *entity) discoveryTopic(k kind) string {
	component := "sensor"
	if k == kindTruth {
		component = "binary_sensor"
	}
	return discoveryPrefix + component + "/" + objectID(e.topic) + "/config"
}

// discovery describes the entity, as part of a device.
func (e *entity) discovery(deviceID, deviceName string) broker.Message {
	description := map[string]any{
		"name":         strings.TrimSpace(e.series + " " + e.name),
		"unique_id":    objectID(e.topic),
		"state_topic":  e.topic,
		"expire_after": int(stateExpiry.Seconds()),
		"device":       map[string]any{"identifiers": []string{deviceID}, "name": deviceName},
	}
	switch e.kind {
	case kindTruth:
		description["payload_on"] = "true"
		description["payload_off"] = "false"
	case kindNumber:
		description["state_class"] = "measurement"
		if e.unit.symbol != "" {
			description["unit_of_measurement"] = e.unit.symbol
		}
		if e.unit.class != "" {
			description["device_class"] = e.unit.class
		}
	case kindText:
	}
	payload, _ := json.Marshal(description) // it holds only text and numbers
	return broker.Message{Topic: e.discoveryTopic(e.kind), Payload: payload, Retain: true}
}

// stateOf returns the payload for a value in an entity of a kind. Home Assistant
// takes nothing but numbers for a numeric one.
func stateOf(value any, k kind) []byte {
	text, isText := value.(string)
	switch {
	case isText && k == kindText:
		return fmt.Appendf(nil, "%.*s", maxStateText, text)
	case isText:
		return []byte(unknownState)
	case k == kindNumber && value == true:
		return []byte("1")
	case k == kindNumber && value == false:
		return []byte("0")
	}
	return jsonvalue.Of(value)
}

func numberOf(value any) float64 {
	if whole, isWhole := value.(int64); isWhole {
		return float64(whole)
	}
	number, _ := value.(float64)
	return number
}
