package station_test

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/sts/internal/station"
	"github.com/necorpia/necorpia/sts/internal/ststest"
	"github.com/necorpia/necorpia/wire"
)

const slot = ststest.SlotLength

func pair(t *testing.T) (from, to *station.Station) {
	t.Helper()
	return ststest.Station(t, 1), ststest.Station(t, 2)
}

// speak returns one sealed datagram, with an ask unless that is nil.
func speak(s *station.Station, ask *message.Ask) []byte {
	s.Begin(0, ask)
	s.Finish()
	return s.TakeOutbox()[0]
}

func usable(s *station.Station, datagram []byte) bool {
	_, usable := s.Open(0, datagram)
	return usable
}

func mustOpen(t *testing.T, s *station.Station, datagram []byte) station.Heard {
	t.Helper()
	heard, usable := s.Open(0, datagram)
	if !usable {
		t.Fatalf("got an unusable datagram and the counters %+v, want a usable one", s.Counters())
	}
	return heard
}

func sealWith(t *testing.T, key wire.Key, body []byte) []byte {
	t.Helper()
	sealer, err := wire.NewSealer([]wire.Key{key})
	ststest.NoError(t, err)
	return sealer.Seal(wire.Origin{Sender: ststest.Sender(9), Counter: 1}, body)
}

func otherKey() wire.Key { return wire.Key{Secret: [32]byte{2}, Sink: ststest.Keys[0].Sink} }

// scripted is a random source that draws the numbers that it is given.
type scripted []uint64

func (s *scripted) Uint64() uint64 {
	drawn := (*s)[0]
	*s = (*s)[1:]
	return drawn
}

func TestStationNeedsARandomSource(t *testing.T) {
	_, err := station.New(nil)
	ststest.Equal(t, "failed", err != nil, true)
}

func TestShortIDIsNeverZero(t *testing.T) {
	s, err := station.New(rand.New(&scripted{ststest.Sender(0) + 5, ststest.Sender(7)}))
	ststest.NoError(t, err)
	ststest.Equal(t, "id", s.ID(), 7)
}

func TestBadConfigurationChangesNothing(t *testing.T) {
	from, to := pair(t)
	for _, share := range []float64{-0.1, 1.1, math.NaN()} {
		err := to.Configure([]wire.Key{otherKey()}, share)
		ststest.Equal(t, fmt.Sprint("refused a share of ", share), err != nil, true)
	}
	ststest.Equal(t, "refused no keys", to.Configure(nil, 1) != nil, true)
	ststest.Equal(t, "the first key still opens", usable(to, speak(from, nil)), true)
}

func TestOpenTellsWhoSaidWhat(t *testing.T) {
	from, to := pair(t)
	advert := message.Advert{Sink: ststest.Sink, Parent: 7, Cost: 40, Hops: 2}
	from.SetAdvert(advert)
	speak(from, nil)
	heard := mustOpen(t, to, speak(from, &message.Ask{Newest: true}))
	ststest.Equal(t, "sender", heard.From.Sender(), from.Sender())
	ststest.Equal(t, "counter", heard.Counter, 2)
	ststest.Equal(t, "advert", heard.From.Advert(), advert)
	ststest.Equal(t, "asks for the newest header", heard.Ask.Newest, true)
	ststest.List(t, "neighbours", to.Neighbours().All(), heard.From)
}

func TestUnusableDatagramCostsOneCounterAndNoNeighbour(t *testing.T) {
	const versionAt = 2
	newer := sealWith(t, ststest.Keys[0], nil)
	newer[versionAt]++
	cases := map[string]struct {
		datagram []byte
		want     station.Counters
	}{
		"another protocol": {datagram: bytes.Repeat([]byte("x"), 100), want: station.Counters{Foreign: 1}},
		"a newer version":  {datagram: newer, want: station.Counters{NewerVersion: 1}},
		"another key":      {datagram: sealWith(t, otherKey(), nil), want: station.Counters{WrongKey: 1}},
		"no advert":        {datagram: sealWith(t, ststest.Keys[0], nil), want: station.Counters{Malformed: 1}},
		"our own":          {datagram: speak(ststest.Station(t, 1), nil), want: station.Counters{Replayed: 1}},
	}
	for name, c := range cases {
		s := ststest.Station(t, 1)
		ststest.Equal(t, name+": usable", usable(s, c.datagram), false)
		ststest.Equal(t, name+": counters", s.Counters(), c.want)
		ststest.Len(t, name+": neighbours", s.Neighbours().All(), 0)
	}
}

func TestReplayIsRefused(t *testing.T) {
	from, to := pair(t)
	datagram := speak(from, nil)
	mustOpen(t, to, datagram)
	ststest.Equal(t, "usable", usable(to, datagram), false)
	ststest.Equal(t, "counters", to.Counters(), station.Counters{Received: 1, Replayed: 1})
}

func TestFalseCostIsCountedButItsDatagramIsUsed(t *testing.T) {
	from, to := pair(t)
	from.SetAdvert(message.Advert{Sink: ststest.Sink, Cost: 1, Hops: 5})
	mustOpen(t, to, speak(from, nil))
	ststest.Equal(t, "counters", to.Counters(), station.Counters{Received: 1, FalseCosts: 1})
}

func TestOpenedHeaderIsCopiedAndDatedByItsAge(t *testing.T) {
	original := ststest.Signed(ststest.Header(7))
	relayed := message.Relayed{Age: 3 * time.Second, Signed: slices.Clone(original.Signed)}
	h := ststest.Station(t, 1).OpenHeader(time.Minute, relayed)
	clear(relayed.Signed)
	ststest.Equal(t, "id", h.HeaderID, original.HeaderID)
	ststest.Equal(t, "made", h.Made, 57*time.Second)
	ststest.List(t, "bytes", h.Signed, original.Signed...)
}

func TestHeaderWithABadSignatureIsCounted(t *testing.T) {
	signed := ststest.Signed(ststest.Header(7)).Signed
	signed[len(signed)-1]++
	s := ststest.Station(t, 1)
	ststest.Equal(t, "header", s.OpenHeader(0, message.Relayed{Signed: signed}), nil)
	ststest.Equal(t, "counters", s.Counters(), station.Counters{BadSignature: 1})
}

func TestRowsAreCountedAtBothEnds(t *testing.T) {
	from, to := pair(t)
	id := ststest.Generation(1, 0)
	rows := ststest.Rows(t, id, 0, 2)
	from.Begin(0, nil)
	from.WriteRow(id, id.Generation(ststest.Sink), rows[0], false)
	from.WriteRow(id, id.Generation(ststest.Sink), ststest.Sum(rows...), true)
	from.Finish()
	heard := mustOpen(t, to, from.TakeOutbox()[0])

	ststest.Len(t, "rows", to.Rows(heard.Blocks[0], ststest.Sink), 2)
	ststest.Equal(t, "rows sent", from.Counters().RowsSent, 2)
	ststest.Equal(t, "rows mixed", from.Counters().RowsMixed, 1)
	ststest.Equal(t, "rows received", to.Counters().RowsReceived, 2)
}

func TestRowThatDoesNotFitIsNotCounted(t *testing.T) {
	s := ststest.Station(t, 1)
	id := ststest.Generation(1, 0)
	s.Begin(0, nil)
	for _, row := range ststest.RowsOfSize(t, id, 0, 8, 200) {
		s.WriteRow(id, id.Generation(ststest.Sink), row, false)
	}
	s.Finish()
	ststest.Len(t, "rows in the datagram", ststest.RowsIn(ststest.Sent(t, s)), 5)
	ststest.Equal(t, "rows sent", s.Counters().RowsSent, 5)
}

func TestDatagramIsPaidForAtTheShareOfAir(t *testing.T) {
	for share, timesAirtime := range map[float64]time.Duration{0.01: 100, 0: 10} {
		s := ststest.Station(t, 1)
		ststest.NoError(t, s.Configure(ststest.Keys, share))
		airtime := wire.Airtime(len(speak(s, nil)))
		ststest.Near(t, fmt.Sprint("wait at a share of ", share), s.AirAt(0), timesAirtime*airtime, 2*time.Millisecond)
		ststest.Equal(t, "counters", s.Counters(), station.Counters{Sent: 1, Airtime: airtime.Seconds()})
	}
}

func TestAtMostOneSlotsAirIsSavedUp(t *testing.T) {
	s := ststest.Station(t, 1)
	ststest.NoError(t, s.Configure(ststest.Keys, 0.01))
	for s.AirAt(time.Hour) == time.Hour && s.Counters().Sent < 1000 {
		speak(s, nil)
	}
	ststest.Near(t, "seconds of air in one burst", s.Counters().Airtime, 0.01*slot.Seconds(), 0.002)
}
