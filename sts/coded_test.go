package sts

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/internal/stsprivate"
	"github.com/necorpia/necorpia/nc"
	"github.com/necorpia/necorpia/sensing"
	"github.com/necorpia/necorpia/sts/internal/custody"
	"github.com/necorpia/necorpia/sts/internal/station"
	"github.com/necorpia/necorpia/sts/internal/ststest"
	"github.com/necorpia/necorpia/wire"
)

// The tests here play a third station by hand, beside a node in coded forwarding.

func codedPair(t testing.TB, noMixing bool) *pair {
	t.Helper()
	p := newPair(t)
	var err error
	p.node, err = NewNode(NodeConfig{Keys: ststest.Keys, Spool: p.spool, Random: ststest.Random(1)})
	ststest.NoError(t, err)
	if noMixing {
		stsprivate.OfNode(p.node).DisableMixing()
	}
	c := validSinkConfig()
	c.Forwarding = wire.Coded
	p.sink, err = NewSink(c)
	ststest.NoError(t, err)
	return p
}

func finish(s *station.Station) []byte {
	s.Finish()
	return s.TakeOutbox()[0]
}

// rowOfReading returns the row of a short reading that differs for each number.
func rowOfReading(t testing.TB, coding nc.Generation, number int) nc.Row {
	t.Helper()
	r := sensing.Reading{Time: time.Unix(1e9, 0), Values: []sensing.Field{{Name: "note", Value: fmt.Sprint(number)}}}
	ststest.NoError(t, r.Identify(uint64(number)))
	payload, err := r.Encode()
	ststest.NoError(t, err)
	return custody.Encode(coding, message.Split(payload))[0]
}

// mends has a far station send that many rows to the sink, which misses one of them.
// The node overhears all. It reports whether the sink has every reading within the slot.
func mends(t *testing.T, rows, missed int, noMixing bool) bool {
	t.Helper()
	p := codedPair(t, noMixing)
	p.run(2*time.Second + 10*time.Millisecond)
	p.accept(1) // Help rides on a datagram that leaves anyway.

	h := p.node.sinks.Header()
	id := message.GenerationID{Slot: uint16(h.Slot), Shape: h.Shape}
	coding := id.Generation(h.Sink)
	far := ststest.Station(t, 3)
	far.SetAdvert(message.Advert{
		Sink:   h.Sink,
		Parent: h.Sink.Short(),
		Cost:   4 * message.CostUnit,
		Hops:   1,
		Coded:  true,
		Help:   message.Rescue * 3 / 4,
	})
	for number := range rows {
		far.Begin(p.now, &message.Ask{Patience: h.Length})
		far.WriteRow(id, coding, rowOfReading(t, coding, number), false)
		datagram := finish(far)
		p.node.Receive(p.now, datagram)
		if number != missed {
			p.sink.Receive(p.now, datagram)
		}
	}
	p.run(h.Length)
	return len(p.taken) == rows+1
}

func TestOverhearersSumsMendWhicheverRowTheParentMissed(t *testing.T) {
	const rows = 12
	for missed := range rows {
		ststest.Equal(t, fmt.Sprint("mended row ", missed), mends(t, rows, missed, false), true)
	}
}

func TestUnmixedHelpMendsOnlySomeRows(t *testing.T) {
	const rows = 12
	mended := 0
	for missed := range rows {
		if mends(t, rows, missed, true) {
			mended++
		}
	}
	ststest.Near(t, "rows mended", mended, rows*3/4, 1)
}

// welcomed returns a node whose search for a route a relay has just acked, with those headers.
func welcomed(t *testing.T, headers ...message.Relayed) *pair {
	t.Helper()
	p := codedPair(t, false)
	p.loseDown = func([]byte) bool { return true }
	p.run(3 * time.Second)
	asked := p.node.station.Counter()
	ststest.Equal(t, "the node has asked", asked > 0, true)

	var w message.Writer
	w.Reset(message.Advert{Sink: ststest.Sink, Parent: ststest.Sink.Short(), Cost: message.CostUnit, Hops: 1, Coded: true})
	w.Acks([]message.Ack{{Child: p.node.station.ID(), Counter: uint16(asked)}})
	for _, h := range headers {
		w.Header(h)
	}
	sealer, err := wire.NewSealer(ststest.Keys)
	ststest.NoError(t, err)
	p.node.Receive(p.now, sealer.Seal(wire.Origin{Sender: ststest.Sender(7), Counter: 1}, w.Body()))
	return p
}

func headerOfAge(age time.Duration) message.Relayed {
	h := ststest.Header(1)
	h.Forwarding = wire.Coded
	h.Burst = message.Burst{Depth: 8, Step: 200 * time.Millisecond}
	return message.Relayed{Age: age, Signed: ststest.Signed(h).Signed}
}

func TestOneWelcomeGivesARouteAndTheTime(t *testing.T) {
	p := welcomed(t, headerOfAge(time.Second))
	ststest.Equal(t, "joined", p.node.router.Joined(), true)
	ststest.Equal(t, "has the time", p.node.Status(p.now).Synced, true)
}

func TestAckWithoutAHeaderIsNoWelcome(t *testing.T) {
	ststest.Equal(t, "joined", welcomed(t).node.router.Joined(), false)
}

func TestNodeThatJoinsWithoutAHeaderLeavesAParentThatFallsSilent(t *testing.T) {
	p := codedPair(t, false)
	p.loseDown = func([]byte) bool { return true }
	p.accept(1)
	sealer, err := wire.NewSealer(ststest.Keys)
	ststest.NoError(t, err)
	for counter := uint32(1); counter < 100 && !p.node.router.Joined(); counter++ {
		var w message.Writer
		w.Reset(message.Advert{Sink: ststest.Sink, Parent: ststest.Sink.Short(), Cost: message.CostUnit, Hops: 1})
		w.Acks([]message.Ack{{Child: p.node.station.ID(), Counter: uint16(p.node.station.Counter())}})
		p.node.Receive(p.now, sealer.Seal(wire.Origin{Sender: ststest.Sender(7), Counter: counter}, w.Body()))
		p.run(50 * time.Millisecond)
	}
	ststest.Equal(t, "joined", p.node.router.Joined(), true)
	p.run(2 * time.Minute)
	ststest.Equal(t, "still joined", p.node.router.Joined(), false)
}

func TestOverOldHeaderGivesNoTime(t *testing.T) {
	for age, want := range map[time.Duration]bool{maxSyncAge: true, maxSyncAge + time.Second: false, 1000 * time.Hour: false} {
		p := welcomed(t, headerOfAge(age))
		ststest.Equal(t, fmt.Sprint("has the time from a header of ", age), p.node.Status(p.now).Synced, want)
	}
}

func oneOf[T any](random *rand.Rand, choices ...T) T { return choices[random.IntN(len(choices))] }

// oddBody returns a well-formed body whose numbers are mostly at their limits.
func (p *pair) oddBody(random *rand.Rand) []byte {
	h := p.sink.headers.Newest()
	own := p.node.station.ID()
	var w message.Writer
	w.Reset(message.Advert{
		Sink:      oneOf(random, h.Sink, h.Sink, h.Sink, ststest.Sink, 0),
		Parent:    oneOf(random, 0, own, h.Sink.Short(), 99),
		Cost:      oneOf[uint16](random, 0, message.CostUnit, 5*message.CostUnit, message.NoCost-1, message.NoCost),
		Hops:      oneOf[uint8](random, 0, 1, 1, message.MaxHops, math.MaxUint8),
		Fresh:     uint16(h.Slot) + oneOf[uint16](random, 0, 1, 1<<15),
		Branch:    uint8(random.Uint32()),
		Relays:    oneOf(random, false, true),
		SeeksSink: oneOf(random, false, true),
		Coded:     oneOf(random, false, true, true),
		Help:      oneOf[uint8](random, 0, 1, message.Rescue),
		Depth:     oneOf[uint8](random, 0, math.MaxUint8),
	})
	if oneOf(random, false, true) {
		w.Ask(message.Ask{
			Patience: oneOf(random, 0, 1000*time.Hour),
			Newest:   oneOf(random, false, true),
			Wants:    oneOf(random, nil, []message.Want{{Slot: uint16(h.Slot + 1)}}),
		})
	}
	counter := uint16(p.node.station.Counter()) + oneOf[uint16](random, 0, 0, 1, math.MaxUint16)
	w.Acks(oneOf(random, nil, []message.Ack{{Child: own, Counter: counter, Taken: uint16(random.Uint32())}}))
	w.Heard(oneOf(random, nil, []message.ShortID{own}))
	if oneOf(random, false, true) {
		w.Header(message.Relayed{Age: oneOf(random, 0, time.Minute, 1000*time.Hour), Signed: h.Signed})
	}
	id := message.GenerationID{Slot: uint16(h.Slot), Lane: uint8(random.Uint32()), Shape: ststest.Shape}
	for _, row := range ststest.Rows(p.t, id, random.IntN(100), random.IntN(3)) {
		w.Row(id, id.Generation(h.Sink), row)
	}
	return w.Body()
}

func TestOddAdvertsStopNeitherMachineAndLoseNoReading(t *testing.T) {
	sealer, err := wire.NewSealer(ststest.Keys)
	ststest.NoError(t, err)
	for seed := range uint64(40) {
		random := ststest.Random(seed)
		p := codedPair(t, false)
		p.accept(3)
		p.loseDown = func([]byte) bool { return random.IntN(2) == 0 }
		p.loseUp = p.loseDown
		for counter := range uint32(100) {
			p.run(oneOf(random, 5*time.Millisecond, 100*time.Millisecond))
			sender := ststest.Sender(oneOf(random, 7, 7, 8, 8, ststest.Sink.Short(), p.node.station.ID()))
			datagram := sealer.Seal(wire.Origin{Sender: sender, Counter: 1 + counter}, p.oddBody(random))
			p.node.Receive(p.now, datagram)
			p.sink.Receive(p.now, datagram)
		}
		ststest.Equal(t, fmt.Sprint("readings pending with none stored, at seed ", seed), len(p.spool), 3)
	}
}
