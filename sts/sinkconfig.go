package sts

import (
	"crypto/ed25519"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/wire"
)

// DefaultBufferRows is the paper's G_B, unless configured.
const DefaultBufferRows = 384

// SinkConfig configures a Sink.
type SinkConfig struct {
	// Keys holds the key to seal with, then any others to accept.
	Keys       []wire.Key
	SigningKey ed25519.PrivateKey
	// Slot is the longest that a slot lasts, from a second to an hour.
	Slot       time.Duration
	Forwarding wire.Forwarding
	Area       wire.Area
	Sensing    wire.Sensing
	// BufferRows is how many rows of a generation a relay holds; 0 is DefaultBufferRows.
	BufferRows int
	// AirtimeShare caps the sink's use of the channel; 0 is DefaultAirtimeShare.
	AirtimeShare float64

	// Random is as in NodeConfig.
	Random *rand.Rand
	// Stopwatch, if set, times decoding for the status. The protocol ignores it.
	Stopwatch func() time.Duration
}

func (c SinkConfig) validate() error {
	switch {
	case len(c.SigningKey) != ed25519.PrivateKeySize:
		return errors.New("a sink needs a signing key")
	case len(c.Keys) > 0 && !c.Keys[0].Sink.Equal(c.SigningKey.Public()):
		return errors.New("the signing key does not belong to the network key")
	case c.Slot < wire.MinSlot || c.Slot > wire.MaxSlot:
		return fmt.Errorf("a slot of %v: it must last from %v to %v", c.Slot, wire.MinSlot, wire.MaxSlot)
	case c.BufferRows < 0 || c.BufferRows > message.MaxBufferRows:
		return fmt.Errorf("a buffer of %d rows: the limit is %d", c.BufferRows, message.MaxBufferRows)
	}
	return errors.Join(c.Forwarding.Validate(), c.Area.Validate(), c.Sensing.Validate())
}
