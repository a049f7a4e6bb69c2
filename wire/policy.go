package wire

import (
	"fmt"
	"time"
	"unicode/utf8"
)

// Forwarding is how nodes pass rows on.
type Forwarding uint8

// The forwarding modes.
const (
	// Guided sends rows only toward the sink.
	Guided Forwarding = iota
	// Broadcast is the paper's flooding of random combinations, sent periodically.
	Broadcast
	// BroadcastImmediate is the same, sent as innovative rows arrive.
	BroadcastImmediate
)

// String returns the mode's name in a sink's configuration.
func (f Forwarding) String() string {
	switch f {
	case Guided:
		return "guided"
	case Broadcast:
		return "broadcast"
	case BroadcastImmediate:
		return "broadcast-immediate"
	default:
		return fmt.Sprintf("mode %d", uint8(f))
	}
}

const (
	maxSensingPeriod = 24 * time.Hour
	maxSensorBytes   = 128
)

// Sensing is what a sink asks of the nodes' sensors. The zero value asks nothing.
type Sensing struct {
	// Period is the wanted time between samples, to the millisecond.
	Period time.Duration
	// Sensors names the wanted sensors. Empty means all.
	Sensors []string
}

// Validate reports why s does not fit a control header, or nil.
func (s Sensing) Validate() error {
	if s.Period < 0 || s.Period > maxSensingPeriod {
		return fmt.Errorf("a sampling period of %v: the limit is %v", s.Period, maxSensingPeriod)
	}
	size := 0
	for _, name := range s.Sensors {
		if name == "" || !utf8.ValidString(name) {
			return fmt.Errorf("%q is not a sensor's name", name)
		}
		size += 1 + len(name)
	}
	if size > maxSensorBytes {
		return fmt.Errorf("the sensors' names take %d bytes; the limit is %d", size, maxSensorBytes)
	}
	return nil
}
