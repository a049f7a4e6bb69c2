package survey

import (
	"fmt"
	"testing"
	"time"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/sts/internal/neighbour"
	"github.com/necorpia/necorpia/sts/internal/ststest"
	"github.com/necorpia/necorpia/sts/internal/timing"
)

const self message.ShortID = 99

// A field is a survey among neighbours that answer as the test says.
type field struct {
	Survey
	table   neighbour.Table
	now     time.Duration
	counter uint32
	sent    map[message.ShortID]int
}

func (f *field) add(id, parent message.ShortID, hops uint8) {
	nb := f.table.For(ststest.Sender(id))
	nb.Hear(f.now, ststest.SlotLength, 1)
	nb.SetAdvert(1, message.Advert{Sink: 7, Parent: parent, Hops: hops, Cost: message.CostUnit * uint16(hops)})
}

func (f *field) watch(d time.Duration, answers func(to message.ShortID) bool) {
	f.sent = make(map[message.ShortID]int)
	for end := f.now + d; f.now < end; f.now += time.Millisecond {
		f.Watch(f.now)
		if f.ProbeAt(f.now) > f.now {
			continue
		}
		to, due := f.Target(f.now, self, &f.table)
		if !due {
			continue
		}
		f.counter++
		f.sent[to]++
		f.Sent(f.now, to, f.counter)
		if to != 0 && answers(to) {
			f.table.For(ststest.Sender(to)).Hear(f.now, ststest.SlotLength, f.counter+1)
			// It has heard every probe, even those whose answers were lost.
			f.Acked(to, message.Ack{Child: self, Counter: uint16(f.counter), Taken: 0xffff})
		}
	}
}

func (f *field) best() Link { return f.Links(f.now, self, &f.table)[0] }

func TestProbingEndsWhenTheWatcherLeaves(t *testing.T) {
	var f field
	if f.ProbeAt(0) != timing.Never {
		t.Error("it probes with nobody watching")
	}
	f.add(1, 50, 1)
	f.watch(10*time.Second, func(message.ShortID) bool { return true })
	if fmt.Sprint(f.sent) != "map[0000:1 0001:99]" || f.ProbeAt(f.now+lease) != timing.Never {
		t.Errorf("it sent %v, and would go on at %v", f.sent, f.ProbeAt(f.now+lease))
	}
}

func TestALostAnswerIsALostProbe(t *testing.T) {
	var f field
	f.add(1, 50, 1)
	f.watch(2*window, func(message.ShortID) bool { return f.counter%4 == 0 })
	if best := f.best(); best.Answers == 0 || 3*best.Answers > best.Probes || f.sent[0] != 8 {
		t.Errorf("%+v, after sending %v", best, f.sent)
	}
}

func TestAMoveShowsWithinTheWindowAmongManyOldNeighbours(t *testing.T) {
	var f field
	for id := range message.ShortID(20) {
		f.add(1+id, 50, 1)
	}
	f.watch(2*window, func(message.ShortID) bool { return true })
	f.add(30, 51, 12)
	f.watch(window, func(to message.ShortID) bool { return to == 30 })
	for _, link := range f.Links(f.now, self, &f.table) {
		if isNew := link.Neighbour.ID() == 30; isNew && link.Answers < 8 || !isNew && link.Answers > 0 {
			t.Errorf("%v: %+v", link.Neighbour.ID(), link)
		}
	}
}

func TestDescendantsAreNoWayToASink(t *testing.T) {
	var f field
	f.add(1, self, 2)
	f.add(2, 1, 3)
	f.add(3, 4, 3)
	f.add(4, 3, 3) // a loop among stale adverts
	f.watch(time.Second, func(message.ShortID) bool { return true })
	if f.sent[1]+f.sent[2] > 0 || f.sent[3] == 0 || f.sent[4] == 0 {
		t.Errorf("it sent %v", f.sent)
	}
}

func TestProbesOfferACheapRouteOnlyFromARelayWhoseParentAnswers(t *testing.T) {
	var f field
	f.add(1, 50, 1)
	relay := message.Advert{Parent: 1, Relays: true}
	everyOther := func(message.ShortID) bool { return f.counter%2 == 0 }
	f.watch(window, everyOther)
	if got := f.Surcharge(relay); got != 0 {
		t.Errorf("a relay adds %d tries for single losses", got)
	}
	if got := f.Surcharge(message.Advert{Parent: 1}); got != maxSurcharge {
		t.Errorf("a node without children adds %d tries", got)
	}
	f.watch(window, func(message.ShortID) bool { return false })
	if got := f.Surcharge(relay); got != maxSurcharge {
		t.Errorf("a relay whose parent is silent adds %d tries", got)
	}
	f.watch(time.Second, everyOther)
	if got := f.Surcharge(relay); got != 0 {
		t.Errorf("a relay whose parent is back adds %d tries", got)
	}
}
