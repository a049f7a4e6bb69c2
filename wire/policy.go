package wire

import (
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode/utf8"
)

// Forwarding is how nodes pass rows on.
type Forwarding uint8

// The forwarding modes.
const (
	// Guided sends rows only toward the sink, in one wave a slot.
	Guided Forwarding = iota
	// Broadcast is the paper's flooding of random combinations, sent periodically.
	Broadcast
	// BroadcastImmediate is Broadcast, sent as innovative rows arrive.
	BroadcastImmediate
	// GuidedImmediate is Guided, sent as rows arrive: sooner, on more air.
	GuidedImmediate
	// Coded sends rows toward the sink in a short burst after each header. Nodes
	// that overhear them add sums, which mend what the links lose.
	Coded
)

var forwardingNames = []string{"guided", "broadcast", "broadcast-immediate", "guided-immediate", "coded"}

// Validate reports a mode that this release does not know.
func (f Forwarding) Validate() error {
	if int(f) >= len(forwardingNames) {
		return fmt.Errorf("unknown forwarding mode %d", uint8(f))
	}
	return nil
}

// String returns the mode's name in a sink's configuration.
func (f Forwarding) String() string {
	if f.Validate() != nil {
		return fmt.Sprintf("mode %d", uint8(f))
	}
	return forwardingNames[f]
}

// MarshalText returns the same name as String.
func (f Forwarding) MarshalText() ([]byte, error) { return []byte(f.String()), f.Validate() }

// UnmarshalText reads a name that String returns.
func (f *Forwarding) UnmarshalText(text []byte) error {
	mode := slices.Index(forwardingNames, string(text))
	if mode < 0 {
		names := slices.Sorted(slices.Values(forwardingNames))
		return fmt.Errorf(`%q is unknown; use one of "%s"`, text, strings.Join(names, `", "`))
	}
	*f = Forwarding(mode)
	return nil
}

const (
	maxSensingPeriod = 24 * time.Hour
	// maxSensorBytes leaves most of a control header for receipts.
	maxSensorBytes = 128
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
		return fmt.Errorf("the sensors' names take %d bytes, with one more for each; the limit is %d",
			size, maxSensorBytes)
	}
	return nil
}
