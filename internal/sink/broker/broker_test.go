package broker

import (
	"bytes"
	"testing"

	"github.com/eclipse/paho.golang/packets"
)

func TestTopicLevels(t *testing.T) {
	for text, want := range map[string]string{"": "%", "%": "%25", "Shed-1_a.b": "Shed-1_a.b", "café": "café", "a/b +#": "a%2Fb%20%2B%23", "°": "%C2%B0"} {
		if got := Level(text); got != want {
			t.Errorf("%q gives %s, want %s", text, got, want)
		}
	}
}

func TestPacketSizeIsWhatTheLibraryWrites(t *testing.T) {
	for _, length := range []int{0, 119, 120, 121, 16375, 16376, 16377} {
		m := Message{Topic: "a/b", Payload: make([]byte, length)}
		var written bytes.Buffer
		packet := packets.Publish{QoS: 1, PacketID: 1, Topic: m.Topic, Payload: m.Payload, Properties: new(packets.Properties)}
		if _, err := packet.WriteTo(&written); err != nil || packetSize(m) != int64(written.Len()) {
			t.Errorf("a payload of %d bytes takes %d, not %d: %v", length, written.Len(), packetSize(m), err)
		}
	}
}
