package sts

import (
	"bytes"
	"crypto/ed25519"
	"fmt"
	"iter"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/necorpia/necorpia/sensing"
	"github.com/necorpia/necorpia/sts/internal/ststest"
	"github.com/necorpia/necorpia/wire"
)

// Each part is tested alone in internal/, and meshes of many nodes in internal/lab/sim.
// The tests here put one node and one sink together.

// A memorySpool is a Spool that keeps no anchors.
type memorySpool map[uint64]Entry

func (m memorySpool) Len() int { return len(m) }

func (m memorySpool) Oldest() iter.Seq[uint64] {
	return slices.Values(slices.Sorted(maps.Keys(m)))
}

func (m memorySpool) Newest() iter.Seq[uint64] {
	seqs := slices.Collect(m.Oldest())
	slices.Reverse(seqs)
	return slices.Values(seqs)
}

func (m memorySpool) Get(seq uint64) (Entry, bool) {
	entry, held := m[seq]
	return entry, held
}

func (m memorySpool) Remove(seq uint64) { delete(m, seq) }

func (memorySpool) Anchor(uint64) (time.Time, bool) { return time.Time{}, false }

func (memorySpool) SetAnchor(uint64, time.Time) {}

// A pair is a node and a sink on one link.
type pair struct {
	t       testing.TB
	node    *Node
	sink    *Sink
	spool   memorySpool
	lastSeq uint64
	now     time.Duration
	taken   []sensing.Reading

	// loseUp and loseDown say whether the link loses a datagram of the node or of the sink.
	loseUp   func(datagram []byte) bool
	loseDown func(datagram []byte) bool
}

func loseNothing([]byte) bool { return false }

func validSinkConfig() SinkConfig {
	return SinkConfig{
		Keys:       ststest.Keys,
		SigningKey: ststest.SigningKey,
		Slot:       time.Second,
		Random:     ststest.Random(2),
	}
}

func newPair(t testing.TB) *pair {
	t.Helper()
	spool := memorySpool{}
	node, err := NewNode(NodeConfig{Keys: ststest.Keys, Spool: spool, Random: ststest.Random(1)})
	ststest.NoError(t, err)
	sink, err := NewSink(validSinkConfig())
	ststest.NoError(t, err)
	return &pair{t: t, node: node, sink: sink, spool: spool, loseUp: loseNothing, loseDown: loseNothing}
}

// accept gives the node readings that each nearly fill a packet.
func (p *pair) accept(readings int) {
	p.t.Helper()
	note := sensing.Field{Name: "note", Value: strings.Repeat("x", 200)}
	for range readings {
		entry, _, err := p.node.Stamp(p.now, time.Time{}, sensing.Reading{Values: []sensing.Field{note}})
		ststest.NoError(p.t, err)
		p.lastSeq++
		p.spool[p.lastSeq] = entry
	}
}

// run lets time pass, and carries datagrams both ways.
func (p *pair) run(d time.Duration) {
	const step = 5 * time.Millisecond
	end := p.now + d
	for p.now < end {
		p.carryDown()
		p.carryUp()
		p.taken = append(p.taken, p.sink.Take()...)
		p.now += step
	}
}

func (p *pair) carryDown() {
	wall := time.Unix(1e9, 0).Add(p.now)
	datagrams, next := p.sink.Due(p.now, wall)
	p.checkAhead("sink", next)
	for _, datagram := range datagrams {
		if !p.loseDown(datagram) {
			p.node.Receive(p.now, datagram)
		}
	}
}

func (p *pair) carryUp() {
	datagrams, next := p.node.Due(p.now)
	p.checkAhead("node", next)
	for _, datagram := range datagrams {
		if !p.loseUp(datagram) {
			p.sink.Receive(p.now, datagram)
		}
	}
}

// checkAhead ends the test if a machine would keep its caller spinning.
func (p *pair) checkAhead(machine string, next time.Duration) {
	if next <= p.now {
		p.t.Fatalf("the %s's next call: got %v, want it after %v", machine, next, p.now)
	}
}

func TestReceiptWaitsUntilTheReadingIsStored(t *testing.T) {
	p := newPair(t)
	p.accept(1)
	p.run(10 * time.Second)
	ststest.Len(t, "readings taken", p.taken, 1)
	ststest.Equal(t, "readings pending", len(p.spool), 1)
	ststest.Equal(t, "the node has tried again", p.node.Status(p.now).Retries > 0, true)

	p.sink.Stored([]sensing.ID{p.taken[0].ID})
	p.run(2 * time.Second)
	ststest.Equal(t, "readings pending once it is stored", len(p.spool), 0)
}

func TestOneRepairMendsEitherOfTwoLostDatagrams(t *testing.T) {
	const (
		readings      = 8   // They fill two datagrams.
		largestNoRows = 400 // A datagram of more bytes carries rows.
	)
	for lost := 1; lost <= 2; lost++ {
		t.Run(fmt.Sprint("losing datagram ", lost), func(t *testing.T) {
			p := newPair(t)
			p.run(2 * time.Second)
			p.accept(readings)
			withRows := 0
			p.loseUp = func(datagram []byte) bool {
				if len(datagram) <= largestNoRows {
					return false
				}
				withRows++
				return withRows == lost
			}
			// The ack is lost too, so that the node cannot tell which datagram to repeat.
			p.loseDown = func([]byte) bool { return withRows == 2 }

			p.run(1500 * time.Millisecond)
			ststest.Equal(t, "readings taken", len(p.taken), readings)
			ststest.Equal(t, "datagrams with rows", withRows, 3)
		})
	}
}

func TestBadConfigurationsAreRefused(t *testing.T) {
	anotherSigner := ed25519.NewKeyFromSeed(bytes.Repeat([]byte{9}, ed25519.SeedSize))
	faults := map[string]func(*SinkConfig){
		"no keys":                   func(c *SinkConfig) { c.Keys = nil },
		"another signer":            func(c *SinkConfig) { c.SigningKey = anotherSigner },
		"a short slot":              func(c *SinkConfig) { c.Slot = time.Millisecond },
		"no random source":          func(c *SinkConfig) { c.Random = nil },
		"more than all of the air":  func(c *SinkConfig) { c.AirtimeShare = 2 },
		"a polygon without corners": func(c *SinkConfig) { c.Area.Kind = wire.Polygon },
	}
	for name, spoil := range faults {
		c := validSinkConfig()
		spoil(&c)
		_, err := NewSink(c)
		ststest.Equal(t, "refused "+name, err != nil, true)
	}
}

// FuzzMember has a holder of the network key say anything to both machines.
func FuzzMember(f *testing.F) {
	sealer, err := wire.NewSealer(ststest.Keys)
	ststest.NoError(f, err)
	addToCorpus := func(datagram []byte) (lose bool) {
		_, body, err := sealer.Open(datagram)
		ststest.NoError(f, err)
		f.Add(slices.Clone(body))
		return false
	}
	for _, honest := range []*pair{newPair(f), codedPair(f, false)} {
		honest.loseUp = addToCorpus
		honest.loseDown = addToCorpus
		honest.accept(1)
		honest.run(2 * time.Second)
	}

	f.Fuzz(func(t *testing.T, body []byte) {
		for _, p := range []*pair{newPair(t), codedPair(t, false)} {
			p.accept(1)
			p.run(300 * time.Millisecond)
			stranger := ststest.Sender(7)
			senders := []uint64{stranger, p.node.station.Sender(), p.sink.station.Sender()}
			for i, sender := range senders {
				origin := wire.Origin{Sender: sender, Counter: uint32(100 + i)}
				datagram := sealer.Seal(origin, body)
				p.node.Receive(p.now, datagram)
				p.sink.Receive(p.now, datagram)
			}
			p.run(1200 * time.Millisecond)
			ststest.Equal(t, "readings pending, with none stored", len(p.spool), 1)
		}
	})
}
