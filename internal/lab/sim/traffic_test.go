package sim

import (
	"crypto/ed25519"
	"slices"
	"testing"
	"time"

	"github.com/necorpia/necorpia/internal/lab/topology"
	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/nc"
	"github.com/necorpia/necorpia/sensing"
	"github.com/necorpia/necorpia/wire"
)

func shout(w *World, datagram []byte) {
	for _, h := range w.Hosts {
		h.Hear(datagram)
	}
}

func TestOutsidersChangeNothing(t *testing.T) {
	t.Parallel()
	w := settled(t, configOf(topology.Grid(3, 2, 0.1)))
	var recording [][]byte
	w.Tap(func(_ int, datagram []byte) { recording = append(recording, datagram) })
	for range 5 {
		senseAll(w)
		w.RunFor(slot)
	}
	drainWithin(t, w, 10)
	w.Tap(nil)

	stranger, _ := wire.NewSealer([]wire.Key{{Secret: [32]byte{1}, Sink: w.Keys()[0].Sink}})
	before := w.Usage()
	for i, datagram := range recording {
		altered, newer := slices.Clone(datagram), slices.Clone(datagram)
		altered[3+i%(len(datagram)-3)] ^= 1
		newer[2]++
		for _, bad := range [][]byte{altered, newer, datagram[:i%len(datagram)], w.bytes(i), stranger.Seal(wire.Origin{Sender: 9, Counter: uint32(i)}, datagram[:20])} {
			shout(w, bad)
		}
	}
	if w.RunFor(time.Second); w.Usage().Since(before).Datagrams > len(w.Hosts) {
		t.Errorf("junk drew %d datagrams", w.Usage().Since(before).Datagrams)
	}
	c := sinkStatus(w.Hosts[0]).Counters
	if n := uint64(len(recording)); c.NewerVersion != n || c.WrongKey < 2*n || c.Foreign < n || c.WrongKey+c.Foreign != 4*n {
		t.Errorf("%d of each kind were sent, and the counters are %+v", n, c)
	}

	// Replays, also at hosts that have restarted and forgotten every counter.
	for _, h := range w.Hosts[:3] {
		h.Kill()
		h.Start()
	}
	stored := w.Stored
	before = w.Usage()
	w.Every(w.now, slot/10, w.now+10*slot, func() {
		for _, datagram := range recording {
			shout(w, datagram)
		}
	})
	w.RunFor(10 * slot)
	if replies := w.Usage().Since(before).Datagrams; w.Stored != stored || replies > 10*10*len(w.Hosts) || sinkStatus(w.Hosts[0]).Counters.Replayed == 0 {
		t.Errorf("%d replays stored %d readings and drew %d datagrams", 100*len(recording), w.Stored-stored, replies)
	}
	senseAll(w)
	drainWithin(t, w, 10)
	for _, fate := range w.Fates {
		if off := fate.Reading.Time.Sub(Epoch.Add(fate.Made)).Abs(); off > time.Second {
			t.Errorf("a reading's time is off by %v", off)
		}
	}
}

// A thief holds the network key, and hears and is heard everywhere.
type thief struct {
	*World
	sealer *wire.Sealer
	origin wire.Origin
	header *message.Header
	heard  func(wire.Origin, *message.Body)
}

func newThief(w *World) *thief {
	t := &thief{World: w, origin: wire.Origin{Sender: 0xbad << 52}, heard: func(wire.Origin, *message.Body) {}}
	t.sealer, _ = wire.NewSealer(w.Keys())
	w.Tap(func(_ int, datagram []byte) {
		var m message.Body
		origin, body, _ := t.sealer.Open(datagram)
		_ = m.Parse(body)
		for _, relayed := range m.Headers {
			if h, _ := message.OpenHeader(relayed.Signed, w.Keys()); t.header == nil || h.Slot > t.header.Slot {
				t.header = h
			}
		}
		t.heard(origin, &m)
	})
	w.RunFor(slot)
	return t
}

func (t *thief) say(advert message.Advert, fill func(*message.Writer)) {
	var writer message.Writer
	advert.Sink, advert.Fresh = t.header.Sink, uint16(t.header.Slot)
	writer.Reset(advert)
	fill(&writer)
	t.origin.Counter++
	datagram := t.sealer.Seal(t.origin, writer.Body())
	t.At(t.now+5*time.Millisecond, func() { shout(t.World, datagram) })
}

func TestGarbageRowsDelayButAreNotStored(t *testing.T) {
	t.Parallel()
	w := settled(t, configOf(topology.Grid(3, 2, 0.2)))
	th, relay := newThief(w), w.Hosts[1]
	var relayID message.ShortID
	th.heard = func(origin wire.Origin, _ *message.Body) {
		if message.Short(origin.Sender).String() == nodeStatus(relay).ID {
			relayID = message.Short(origin.Sender)
		}
	}
	mostHeld := 0
	w.Every(w.now, 50*time.Millisecond, w.now+10*slot, func() {
		th.say(message.Advert{Parent: relayID, Cost: 100, Hops: 2}, func(writer *message.Writer) {
			id := message.GenerationID{Slot: uint16(th.header.Slot), Lane: uint8(w.random.IntN(2) * w.random.IntN(256)), Shape: th.header.Shape}
			coding := id.Generation(th.header.Sink)
			for range 10 {
				row, _ := coding.Encode(append([]byte{0}, w.bytes(40)...)) // a valid packet, but no reading
				writer.Row(id, coding, row)
				writer.Row(id, coding, nc.Row(w.bytes(60)))
			}
		})
		mostHeld = max(mostHeld, nodeStatus(relay).HeldRows)
	})
	w.Every(w.now, slot, w.now+10*slot, func() { senseAll(w) })
	w.RunFor(10 * slot)
	drainWithin(t, w, 30)
	if s := sinkStatus(w.Hosts[0]); s.Troubled == 0 || s.Invalid == 0 || s.Unexplained == 0 || mostHeld == 0 || mostHeld > 4096 {
		t.Errorf("the sink shows %d troubled, %d invalid and %d unexplained; the relay held %d rows", s.Troubled, s.Invalid, s.Unexplained, mostHeld)
	}
}

func TestAThiefCannotForgeReceipts(t *testing.T) {
	t.Parallel()
	w := settled(t, configOf(topology.Line(2, 0)))
	th, node := newThief(w), w.Hosts[1]
	w.Hosts[0].DiskFull = true
	node.Sense()
	w.RunFor(slot)
	entry, _ := node.spool.Get(1)
	reading, _ := sensing.Decode(entry.Payload)
	forged := *th.header
	forged.Slot, forged.Receipts = forged.Slot+1, message.NewReceipts(1, []sensing.ID{reading.ID})
	th.say(message.Advert{Cost: 16, Hops: 1}, func(writer *message.Writer) {
		writer.Header(message.Relayed{Signed: forged.Sign(ed25519.NewKeyFromSeed(w.bytes(32)))})
	})
	if w.RunFor(32 * slot); node.Pending() != 1 || sinkStatus(w.Hosts[0]).Nodes[0].Faults != 1 {
		t.Errorf("%d readings wait, and the sink hears of %+v", node.Pending(), sinkStatus(w.Hosts[0]).Nodes)
	}
	w.Hosts[0].DiskFull = false
	drainWithin(t, w, 10)
}

func TestFalseCostsOnlyDelay(t *testing.T) {
	for name, claim := range map[string]message.Advert{"impossible": {Cost: 0, Hops: 1}, "plausible": {Cost: message.CostUnit, Hops: 1}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w := settled(t, configOf(topology.Line(6, 0.1)))
			th, swallowed := newThief(w), 0
			th.heard = func(origin wire.Origin, m *message.Body) {
				if m.Asks && m.Advert.Parent == message.Short(th.origin.Sender) {
					swallowed += len(m.Blocks)
					th.say(claim, func(writer *message.Writer) {
						writer.Acks([]message.Ack{{Child: message.Short(origin.Sender), Counter: uint16(origin.Counter), Taken: 0xffff}})
					})
				}
			}
			w.Every(w.now, slot/4, w.now+30*slot, func() { th.say(claim, func(*message.Writer) {}) })
			w.RunFor(3 * slot)
			senseAll(w)
			w.RunFor(27 * slot)
			th.heard = func(wire.Origin, *message.Body) {}
			drainWithin(t, w, 30)
			w.RunFor(48 * slot)
			status := sinkStatus(w.Hosts[0])
			faults := status.Retried
			for _, node := range status.Nodes {
				faults += node.Faults + node.Retries
			}
			if lured := swallowed > 0; lured != (claim.Cost > 0) || faults == 0 {
				t.Errorf("the thief swallowed %d blocks, and the sink shows %d faults", swallowed, faults)
			}
		})
	}
}
