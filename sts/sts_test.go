package sts

import (
	"bytes"
	"crypto/ed25519"
	"iter"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/necorpia/necorpia/sensing"
	"github.com/necorpia/necorpia/wire"
)

// Meshes of many nodes are tested in internal/lab/sim.

var (
	signer = ed25519.NewKeyFromSeed(make([]byte, 32))
	keys   = []wire.Key{{Secret: [32]byte{1}, Sink: signer.Public().(ed25519.PublicKey)}}
)

type memory map[uint64]Entry

func (m memory) Len() int                 { return len(m) }
func (m memory) Oldest() iter.Seq[uint64] { return slices.Values(slices.Sorted(maps.Keys(m))) }
func (m memory) Newest() iter.Seq[uint64] {
	seqs := slices.Collect(m.Oldest())
	slices.Reverse(seqs)
	return slices.Values(seqs)
}
func (m memory) Get(seq uint64) (Entry, bool)  { entry, held := m[seq]; return entry, held }
func (m memory) Remove(seq uint64)             { delete(m, seq) }
func (memory) Anchor(uint64) (time.Time, bool) { return time.Time{}, false }
func (memory) SetAnchor(uint64, time.Time)     {}

// A pair is a node and a sink on a link that loses what lose says.
type pair struct {
	node  *Node
	sink  *Sink
	spool memory
	now   time.Duration
	taken []sensing.Reading
	lose  func(up bool, datagram []byte) bool
}

func newPair() *pair {
	p := &pair{spool: memory{}, lose: func(bool, []byte) bool { return false }}
	p.node, _ = NewNode(NodeConfig{Keys: keys, Spool: p.spool, Random: rand.New(rand.NewPCG(1, 1))})
	p.sink, _ = NewSink(SinkConfig{Keys: keys, SigningKey: signer, Slot: time.Second, Random: rand.New(rand.NewPCG(2, 2))})
	return p
}

func (p *pair) accept(count int) {
	for range count {
		entry, _, _ := p.node.Stamp(p.now, time.Time{}, sensing.Reading{Values: []sensing.Field{{Name: "note", Value: string(bytes.Repeat([]byte("x"), 200))}}})
		p.spool[uint64(len(p.spool)+1)] = entry
	}
}

func (p *pair) run(d time.Duration) {
	for end := p.now + d; p.now < end; p.now += 5 * time.Millisecond {
		down, _ := p.sink.Due(p.now, time.Unix(1e9, 0).Add(p.now))
		for _, datagram := range down {
			if !p.lose(false, datagram) {
				p.node.Receive(p.now, datagram)
			}
		}
		up, _ := p.node.Due(p.now)
		for _, datagram := range up {
			if !p.lose(true, datagram) {
				p.sink.Receive(p.now, datagram)
			}
		}
		p.taken = append(p.taken, p.sink.Take()...)
	}
}

func TestReceiptWaitsUntilTheReadingIsStored(t *testing.T) {
	p := newPair()
	p.accept(1)
	if p.run(10 * time.Second); len(p.taken) != 1 || len(p.spool) != 1 || p.node.Status(p.now).Retries == 0 {
		t.Fatalf("%d taken, %d pending", len(p.taken), len(p.spool))
	}
	p.sink.Stored([]sensing.ID{p.taken[0].ID})
	if p.run(2 * time.Second); len(p.spool) != 0 {
		t.Error("no receipt came")
	}
}

func TestOneRepairMendsEitherOfTwoLostDatagrams(t *testing.T) {
	for lost := 1; lost <= 2; lost++ {
		p := newPair()
		p.run(2 * time.Second)
		p.accept(8) // two datagrams
		bulky := 0
		p.lose = func(up bool, datagram []byte) bool {
			if up && len(datagram) > 400 {
				bulky++
				return bulky == lost
			}
			return !up && bulky == 2 // the ack, so that the node cannot tell which
		}
		if p.run(1500 * time.Millisecond); len(p.taken) != 8 || bulky != 3 {
			t.Errorf("losing datagram %d: %d readings from %d datagrams", lost, len(p.taken), bulky)
		}
	}
}

func TestBadConfigurationsAreRefused(t *testing.T) {
	for name, spoil := range map[string]func(*SinkConfig){
		"no keys":        func(c *SinkConfig) { c.Keys = nil },
		"another signer": func(c *SinkConfig) { c.SigningKey = ed25519.NewKeyFromSeed(bytes.Repeat([]byte{9}, 32)) },
		"short slot":     func(c *SinkConfig) { c.Slot = time.Millisecond },
		"no random":      func(c *SinkConfig) { c.Random = nil },
		"share":          func(c *SinkConfig) { c.AirtimeShare = 2 },
		"area":           func(c *SinkConfig) { c.Area.Kind = wire.Polygon },
	} {
		c := newPair().sink.config
		spoil(&c)
		if _, err := NewSink(c); err == nil {
			t.Errorf("%s: no error", name)
		}
	}
}

// FuzzMember has a holder of the network key say anything to both machines.
func FuzzMember(f *testing.F) {
	sealer, _ := wire.NewSealer(keys)
	seed := newPair()
	seed.lose = func(_ bool, datagram []byte) bool {
		_, body, _ := sealer.Open(datagram)
		f.Add(slices.Clone(body))
		return false
	}
	seed.accept(1)
	seed.run(2 * time.Second)
	f.Fuzz(func(t *testing.T, body []byte) {
		p := newPair()
		p.accept(1)
		p.run(300 * time.Millisecond)
		for counter, sender := range []uint64{7 << 48, p.node.station.Sender(), p.sink.station.Sender()} {
			datagram := sealer.Seal(wire.Origin{Sender: sender, Counter: uint32(100 + counter)}, body)
			p.node.Receive(p.now, datagram)
			p.sink.Receive(p.now, datagram)
		}
		if p.run(1200 * time.Millisecond); len(p.spool) != 1 {
			t.Error("a reading left the spool without a receipt")
		}
	})
}
