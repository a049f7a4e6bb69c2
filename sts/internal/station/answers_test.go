package station_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/sts/internal/header"
	"github.com/necorpia/necorpia/sts/internal/station"
	"github.com/necorpia/necorpia/sts/internal/ststest"
	"github.com/necorpia/necorpia/sts/internal/timing"
)

func signedHeader(slot uint32) *header.Held { return ststest.Signed(ststest.Header(slot)) }

// asked returns a station that has just heard an ask.
func asked(t *testing.T, ask message.Ask) (*station.Station, station.Heard) {
	t.Helper()
	child, parent := pair(t)
	return parent, mustOpen(t, parent, speak(child, &ask))
}

// answersAt returns what a station sends when it is woken at a time.
func answersAt(t *testing.T, s *station.Station, now time.Duration) []ststest.Datagram {
	t.Helper()
	s.SendAnswers(now)
	return ststest.Sent(t, s)
}

// slotsIn lists the slots of the control headers in datagrams.
func slotsIn(t *testing.T, sent []ststest.Datagram) (slots []uint32) {
	t.Helper()
	for _, d := range sent {
		for _, relayed := range d.Headers {
			id, err := message.PeekHeader(relayed.Signed)
			ststest.NoError(t, err)
			slots = append(slots, id.Slot)
		}
	}
	return slots
}

// offeredSlots has a station send all that it owes, and lists the slots of the headers.
func offeredSlots(t *testing.T, s *station.Station) []uint32 {
	t.Helper()
	s.AnswerWithin(time.Minute, 0)
	return slotsIn(t, answersAt(t, s, time.Minute))
}

func TestStationThatOwesNothingIsSilent(t *testing.T) {
	s := ststest.Station(t, 1)
	ststest.Equal(t, "next", s.SendAnswers(time.Hour), timing.Never)
	ststest.Len(t, "datagrams", s.TakeOutbox(), 0)
}

func TestAckWaitsAsLongAsTheChildAllows(t *testing.T) {
	s, heard := asked(t, message.Ask{Patience: time.Second})
	heard.From.Take(heard.Counter)
	s.Answer(0, heard, ststest.Store())
	ststest.Equal(t, "due at", s.SendAnswers(0), time.Second)

	sent := answersAt(t, s, time.Second)
	ststest.Len(t, "datagrams", sent, 1)
	ststest.List(t, "acks", sent[0].Acks, message.Ack{Child: heard.From.ID(), Counter: 1, Taken: 1})
}

func TestAnswerLeavesByTheEarliestDeadlineAndWithinASlot(t *testing.T) {
	s := ststest.Station(t, 1)
	s.AnswerWithin(0, time.Hour)
	ststest.Equal(t, "due at", s.SendAnswers(0), slot)
	s.AnswerWithin(0, time.Second)
	s.AnswerWithin(0, 2*time.Second)
	ststest.Equal(t, "due at, with more deadlines", s.SendAnswers(0), time.Second)
}

func TestAnswersRideInAnyDatagram(t *testing.T) {
	s, heard := asked(t, message.Ask{Patience: time.Second})
	s.Answer(0, heard, ststest.Store())
	s.Begin(0, nil)
	s.Finish()
	ststest.Len(t, "acks", ststest.Sent(t, s)[0].Acks, 1)
	ststest.Equal(t, "next", s.SendAnswers(0), timing.Never)
}

func TestAnswersWaitForTheRationOfAir(t *testing.T) {
	s := ststest.Station(t, 1)
	speak(s, nil)
	s.AnswerWithin(0, 0)
	ststest.Equal(t, "due at", s.SendAnswers(0), s.AirAt(0))
	ststest.Len(t, "datagrams", s.TakeOutbox(), 0)
}

func TestChildGetsTheHeadersThatAreHeldAndTheRestAreUnmet(t *testing.T) {
	s, heard := asked(t, message.Ask{Newest: true, Wants: []message.Want{{Slot: 5}, {Slot: 6}}})
	unmet := s.Answer(0, heard, ststest.Store(signedHeader(4), signedHeader(5), signedHeader(7)))
	ststest.List(t, "unmet", unmet, message.Want{Slot: 6})
	ststest.List(t, "slots sent", offeredSlots(t, s), 7, 5)
}

func TestWantsBeyondOneAsksWorthAreIgnored(t *testing.T) {
	s, heard := asked(t, message.Ask{})
	heard.Ask.Wants = make([]message.Want, 100)
	ststest.Len(t, "unmet", s.Answer(0, heard, ststest.Store()), message.MaxWants)
}

func TestHeaderIsSentOnceWithItsAge(t *testing.T) {
	s := ststest.Station(t, 1)
	h := signedHeader(7)
	h.Made = time.Second
	s.Offer(h)
	s.Offer(nil)
	s.Offer(h)
	s.AnswerWithin(0, 0)
	sent := answersAt(t, s, 3*time.Second)
	ststest.List(t, "slots sent", slotsIn(t, sent), 7)
	ststest.Equal(t, "age", sent[0].Headers[0].Age, 2*time.Second)
}

func TestWithdrawnHeaderIsNotSent(t *testing.T) {
	s := ststest.Station(t, 1)
	s.Offer(signedHeader(6))
	s.Offer(signedHeader(7))
	s.Withdraw(func(h *header.Held) bool { return h.Slot == 6 })
	ststest.List(t, "slots sent", offeredSlots(t, s), 7)
}

func TestOfferedHeadersAreBoundedAndTakeAsManyDatagramsAsTheyNeed(t *testing.T) {
	const most = 2 * message.MaxLanes
	s := ststest.Station(t, 1)
	for slot := range uint32(most + 1) {
		s.Offer(signedHeader(slot))
	}
	slots := offeredSlots(t, s)
	ststest.Len(t, "headers sent", slots, most)
	ststest.Equal(t, "last slot sent", slots[most-1], most-1)
}

func TestAcksThatDoNotFitFollowAtOnce(t *testing.T) {
	s := ststest.Station(t, 1)
	for id := range message.ShortID(message.MaxAcks + 1) {
		s.Neighbours().For(ststest.Sender(id + 1)).OweAck()
	}
	s.AnswerWithin(0, 0)
	sent := answersAt(t, s, time.Minute)
	ststest.Len(t, "datagrams", sent, 2)
	ststest.Len(t, "acks in the second", sent[1].Acks, 1)
}

func TestWelcomeComesWithinFourTicksWithAHeaderIfAsked(t *testing.T) {
	for newest, wantHeaders := range map[bool]int{true: 1, false: 0} {
		s, heard := asked(t, message.Ask{Newest: newest})
		s.Welcome(0, heard, ststest.Store(signedHeader(7)))
		sent := answersAt(t, s, 4*ststest.Tick)
		ststest.Len(t, "datagrams", sent, 1)
		ststest.Len(t, fmt.Sprint("headers when asked is ", newest), sent[0].Headers, wantHeaders)
	}
}

func TestSecondWelcomeSoonAfterIsSkipped(t *testing.T) {
	s, heard := asked(t, message.Ask{})
	store := ststest.Store(signedHeader(7))
	s.Welcome(0, heard, store)
	answersAt(t, s, time.Second)
	s.Welcome(time.Second, heard, store)
	ststest.Equal(t, "next", s.SendAnswers(time.Second), timing.Never)
}

func TestWelcomeBringsAHeaderToANodeThatSeeksAnotherSink(t *testing.T) {
	s, heard := asked(t, message.Ask{})
	heard.Advert.SeeksSink = true
	s.Welcome(0, heard, ststest.Store(signedHeader(7)))
	ststest.Len(t, "headers", answersAt(t, s, 4*ststest.Tick)[0].Headers, 1)
}
