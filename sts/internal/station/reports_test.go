package station_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/sensing"
	"github.com/necorpia/necorpia/sts/internal/station"
	"github.com/necorpia/necorpia/sts/internal/ststest"
)

func codedStation(t *testing.T) *station.Station {
	t.Helper()
	s := ststest.Station(t, 1)
	s.SetAdvert(message.Advert{Sink: ststest.Sink, Coded: true})
	return s
}

// say returns one datagram as it is read, with an ask unless that is nil.
func say(t *testing.T, s *station.Station, ask *message.Ask) ststest.Datagram {
	t.Helper()
	s.Begin(time.Minute, ask)
	s.Finish()
	return ststest.Sent(t, s)[0]
}

func oweAck(s *station.Station, child message.ShortID) {
	nb := s.Neighbours().For(ststest.Sender(child))
	nb.Hear(0, slot, 1)
	nb.OweAck()
}

func TestCodedRequestListsThoseHeardInThisSlot(t *testing.T) {
	s := codedStation(t)
	for _, id := range []message.ShortID{7, 8, 7} {
		s.NoteHeard(id)
	}
	ststest.List(t, "heard", say(t, s, &message.Ask{}).Heard, 7, 8)
	s.StartSlot()
	next := say(t, s, &message.Ask{})
	ststest.List(t, "heard in the next slot", next.Heard)
	ststest.Equal(t, "the empty list is sent", next.Reports, true)
}

func TestListGoesOnlyWithCodedRequestsAndAcks(t *testing.T) {
	ststest.Equal(t, "with a guided request", say(t, ststest.Station(t, 1), &message.Ask{}).Reports, false)
	s := codedStation(t)
	ststest.Equal(t, "with a bare advert", say(t, s, nil).Reports, false)
	oweAck(s, 7)
	ststest.Equal(t, "with an ack", say(t, s, nil).Reports, true)
}

func TestListThatMayLackSomebodyIsLeftOut(t *testing.T) {
	s := codedStation(t)
	for id := range message.ShortID(message.MaxHeard - 1) {
		s.NoteHeard(1 + id)
	}
	ststest.Len(t, "heard", say(t, s, &message.Ask{}).Heard, message.MaxHeard-1)
	s.NoteHeard(1000)
	s.NoteHeard(1001)
	ststest.Equal(t, "reports with too many", say(t, s, &message.Ask{}).Reports, false)
}

func TestOnlyCodedDatagramsRepeatAcks(t *testing.T) {
	for s, want := range map[*station.Station]int{codedStation(t): 1, ststest.Station(t, 1): 0} {
		oweAck(s, 7)
		first := say(t, s, nil)
		ststest.Len(t, fmt.Sprint("acks repeated, with coded ", first.Advert.Coded), say(t, s, nil).Acks, want)
	}
}

func TestFullestHeaderFollowsTheAcksInADatagramOfItsOwn(t *testing.T) {
	h := ststest.Header(1)
	var ids []sensing.ID
	for number := range h.ReceiptRoom() {
		ids = append(ids, ststest.ReadingID(number))
	}
	h.Receipts = message.NewReceipts(1, ids)
	s := codedStation(t)
	for id := range message.ShortID(30) {
		s.NoteHeard(1 + id)
		oweAck(s, 1+id)
	}
	s.Offer(ststest.Signed(h))
	s.AnswerWithin(time.Minute, 0)
	sent := answersAt(t, s, time.Minute)
	ststest.Len(t, "datagrams", sent, 2)
	ststest.List(t, "headers in the second", slotsIn(t, sent[1:]), 1)
}

func TestRequestsAreCountedForEachSlot(t *testing.T) {
	s := codedStation(t)
	say(t, s, &message.Ask{})
	speak(s, nil)
	ststest.Equal(t, "requests", s.Requests(), 1)
	s.StartSlot()
	ststest.Equal(t, "requests in the next slot", s.Requests(), 0)
	ststest.Equal(t, "asked at", s.AskedAt(), time.Minute)
}

func TestAckOfADatagramNotYetSentIsForAnother(t *testing.T) {
	s := ststest.Station(t, 1)
	for range 3 {
		speak(s, nil)
	}
	for name, c := range map[string]struct {
		ack  message.Ack
		want bool
	}{
		"the latest":               {ack: message.Ack{Child: s.ID(), Counter: 3}},
		"an earlier one":           {ack: message.Ack{Child: s.ID(), Counter: 1}},
		"one from before the wrap": {ack: message.Ack{Child: s.ID(), Counter: 0xfffe}},
		"another id's":             {ack: message.Ack{Child: s.ID() + 1, Counter: 4}},
		"the next":                 {ack: message.Ack{Child: s.ID(), Counter: 4}, want: true},
	} {
		ststest.Equal(t, "for another, of "+name, s.AckedForAnother([]message.Ack{c.ack}), c.want)
	}
}

func TestStationWithANewIdentityIsMetAsANewNeighbour(t *testing.T) {
	from, to := pair(t)
	before := mustOpen(t, to, speak(from, nil)).From
	from.ChangeIdentity()
	heard := mustOpen(t, to, speak(from, nil))
	ststest.Equal(t, "same short id", heard.From.ID() == before.ID(), false)
	ststest.Equal(t, "id heard", heard.From.ID(), from.ID())
	ststest.Equal(t, "counter", heard.Counter, 1)
}
