// Package neighbour keeps the senders that a station hears, and estimates the
// link with each: from gaps in their counters, and from their answers.
package neighbour

import (
	"math"
	"time"

	"github.com/necorpia/necorpia/internal/message"
)

const (
	// replayWindow is how many of a sender's latest datagrams can be told apart.
	replayWindow = 64

	// hearingHorizon is about how many datagrams the estimate of delivery remembers.
	hearingHorizon = 200
	// Before any sample, delivery is taken to be priorHeard out of priorSent.
	priorHeard = 0.6
	priorSent  = 1.2

	// A long absence is over absentGap datagrams missed, in over absentSlots slots.
	absentGap   = 16
	absentSlots = 2
	// clearRun is the mask of five datagrams heard in a row.
	clearRun = 0b11111
)

// A Neighbour is a sender that was heard, and the link with it.
type Neighbour struct {
	sender  uint64
	advert  message.Advert
	heardAt time.Duration

	// Bit i of seen and of taken is for the datagram numbered counter-i.
	counter uint32
	seen    uint64
	taken   uint64
	ackOwed bool
	// ackRepeats is how many more datagrams may carry the last ack again.
	ackRepeats int
	// returnedWith is the counter of the first datagram after a long absence.
	returnedWith uint32

	// Of its datagrams, going by their counters, received out of sent arrived here.
	received float64
	sent     float64

	requests requests
	// reports is how often it has said that it heard us, and reported whether it has said either in this slot.
	reports  tally
	reported bool
}

// New returns a neighbour that has not been heard yet.
func New(sender uint64) *Neighbour { return &Neighbour{sender: sender} }

// Sender returns the neighbour's full identity.
func (nb *Neighbour) Sender() uint64 { return nb.sender }

// ID returns the name by which datagrams address it.
func (nb *Neighbour) ID() message.ShortID { return message.Short(nb.sender) }

// Advert returns the advert of its latest datagram.
func (nb *Neighbour) Advert() message.Advert { return nb.advert }

// Cost returns the cost of its route, in tries.
func (nb *Neighbour) Cost() float64 { return message.CostInTries(nb.advert.Cost) }

// HeardAt returns when that datagram came.
func (nb *Neighbour) HeardAt() time.Duration { return nb.heardAt }

// Hear records a datagram, and reports whether it is new. One that is too old to
// tell counts as heard before.
func (nb *Neighbour) Hear(now, slot time.Duration, counter uint32) bool {
	first := nb.seen == 0
	if !first && counter <= nb.counter {
		return nb.hearLate(nb.counter - counter)
	}
	gap := counter - nb.counter
	if gap > absentGap && now-nb.heardAt > absentSlots*slot {
		nb.returnedWith = counter
	}
	// The first datagram is no sample: a neighbour is only known by being heard.
	if !first {
		keep := math.Pow(1-1.0/hearingHorizon, float64(gap))
		nb.received = nb.received*keep + 1
		nb.sent = nb.sent*keep + (1-keep)*hearingHorizon
	}
	nb.counter = counter
	nb.seen = nb.seen<<gap | 1
	nb.taken <<= gap
	nb.heardAt = now
	return true
}

// hearLate records a datagram that is that far behind the latest.
func (nb *Neighbour) hearLate(behind uint32) bool {
	if behind >= replayWindow || nb.seen>>behind&1 != 0 {
		return false
	}
	nb.seen |= 1 << behind
	nb.received = min(nb.received+1, nb.sent)
	return true
}

// SetAdvert keeps the advert of a datagram, unless a later one has been heard.
// It reports an advert that no honest sender makes, and drops its route.
func (nb *Neighbour) SetAdvert(counter uint32, a message.Advert) (falseCost bool) {
	if counter != nb.counter {
		return false
	}
	nb.advert = a
	if !a.OffersRoute() {
		return false
	}
	tooCheap := int(a.Cost) < message.CostUnit*int(a.Hops)
	isSink := message.SinkOf(nb.sender) == a.Sink
	if tooCheap || isSink != (a.Hops == 0) {
		nb.advert.Cost = message.NoCost
		return true
	}
	return false
}

// CameNear reports, once, a long absence followed by clear reception. A link
// that does not change does both only once in thousands of datagrams.
func (nb *Neighbour) CameNear() bool {
	justReturned := nb.returnedWith > 0 && nb.counter-nb.returnedWith < 2*absentGap
	if !justReturned || nb.seen&clearRun != clearRun {
		return false
	}
	nb.returnedWith = 0
	return true
}

// Delivery returns the share of its datagrams that arrive here.
func (nb *Neighbour) Delivery() float64 {
	return min((nb.received+priorHeard)/(nb.sent+priorSent), 1)
}

// Take records that this station has custody of the rows in a datagram.
func (nb *Neighbour) Take(counter uint32) { nb.taken |= 1 << (nb.counter - counter) }

// OweAck records that the neighbour has asked what was taken.
func (nb *Neighbour) OweAck() { nb.ackOwed = true }

// Forget drops the estimates of a link that may have changed. A run of misses and a hold-down stay.
func (nb *Neighbour) Forget() {
	nb.received = 0
	nb.sent = 0
	nb.requests.forget()
}
