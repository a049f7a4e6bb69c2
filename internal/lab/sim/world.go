package sim

import (
	"crypto/ed25519"
	"encoding/binary"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/necorpia/necorpia/internal/dating"
	"github.com/necorpia/necorpia/internal/lab/topology"
	"github.com/necorpia/necorpia/sts"
	"github.com/necorpia/necorpia/wire"
)

// Epoch is the true time when a world begins.
var Epoch = time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)

// Config describes a world.
type Config struct {
	Links *topology.Links
	Sinks []int
	Radio Radio
	Seed  uint64
	// Sink configures every sink, but for its keys and its random source.
	Sink sts.SinkConfig
	// Areas, if given, has one for each sink.
	Areas []wire.Area
	// Flood runs the baseline, uncoded flooding, in place of the protocol.
	Flood bool
	// NoMixing replaces each sum that a node would make by one of its rows.
	NoMixing bool
	// HastyReceipts plants a fault: sinks give receipts before they commit.
	HastyReceipts bool
}

// A World is hosts on a channel. All of them start within the first slot.
type World struct {
	timeline
	Audit
	Hosts []*Host

	config  Config
	random  *rand.Rand
	channel channel
	meter   meter
	flooded []floodedReading // by their place in the audit
}

// New returns a world at time 0.
func New(c Config) (*World, error) {
	w := &World{config: c, random: rand.New(rand.NewPCG(c.Seed, 0x6e63)), Audit: newAudit()}
	signer := ed25519.NewKeyFromSeed(w.bytes(ed25519.SeedSize))
	w.config.Sink.SigningKey = signer
	w.config.Sink.Random = w.fork()
	w.config.Sink.Keys = []wire.Key{{Secret: [32]byte(w.bytes(32)), Sink: signer.Public().(ed25519.PublicKey)}}
	if _, err := sts.NewSink(w.config.Sink); err != nil {
		return nil, err
	}
	w.meter.sealer, _ = wire.NewSealer(w.Keys()) // NewSink has checked them
	w.channel = channel{
		Radio:   c.Radio,
		time:    &w.timeline,
		random:  w.fork(),
		radios:  make([]radio, len(c.Links.Names)),
		deliver: func(to int, datagram []byte) { w.Hosts[to].Hear(datagram) },
		onAir:   w.meter.count,
	}
	w.SetDelivery(c.Links.Delivery)
	for i, name := range c.Links.Names {
		h := &Host{Name: name, world: w, index: i, isSink: slices.Contains(c.Sinks, i)}
		h.spool = &spool{anchors: make(map[uint64]dating.Anchor), onRemove: w.checkReceipt}
		h.powerUp()
		w.Hosts = append(w.Hosts, h)
		w.At(w.Within(c.Sink.Slot), h.Start)
	}
	return w, nil
}

func (w *World) bytes(n int) (b []byte) {
	for len(b) < n {
		b = binary.BigEndian.AppendUint64(b, w.random.Uint64())
	}
	return b[:n]
}

// fork returns a new generator, so that one part's draws do not shift another's.
func (w *World) fork() *rand.Rand { return rand.New(rand.NewPCG(w.random.Uint64(), w.random.Uint64())) }

// Within returns a random duration below d.
func (w *World) Within(d time.Duration) time.Duration {
	return time.Duration(w.random.Int64N(int64(d)))
}

// Keys returns the network's keys.
func (w *World) Keys() []wire.Key { return w.config.Sink.Keys }

// SetDelivery replaces the chance of each link.
func (w *World) SetDelivery(delivery [][]float64) { w.channel.setDelivery(delivery) }
