package header_test

import (
	"testing"
	"time"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/sts/internal/header"
	"github.com/necorpia/necorpia/sts/internal/ststest"
	"github.com/necorpia/necorpia/sts/internal/timing"
)

const (
	pushGap = 100 * time.Millisecond

	alice, bob, stranger message.ShortID = 1, 2, 3
)

// pushing returns a push of a header that left at time zero.
func pushing(h *header.Held, children ...message.ShortID) *header.Push {
	p := new(header.Push)
	p.Start(0, h, children, pushGap)
	return p
}

func pushedAfterGap(p *header.Push) []*header.Held {
	due, _ := p.Due(pushGap)
	return due
}

func TestHeaderIsPushedAfterEachGapForAFewTries(t *testing.T) {
	p := pushing(ststest.Header(1), alice)
	tries := 0
	for now := time.Duration(0); now != timing.Never && tries < 100; {
		due, next := p.Due(now)
		if len(due) > 0 {
			tries++
			ststest.Equal(t, "time of a try", now, time.Duration(tries)*pushGap)
		}
		if next <= now {
			t.Fatalf("got the next call at %v, want it after %v", next, now)
		}
		now = next
	}
	ststest.Between(t, "tries", tries, 2, 10)
}

func TestNothingIsPushedWithoutChildren(t *testing.T) {
	_, next := pushing(ststest.Header(1)).Due(0)
	ststest.Equal(t, "next call", next, timing.Never)
}

func TestPushEndsOnceEveryChildHasRepeatedThatHeader(t *testing.T) {
	h := ststest.Header(1)
	p := pushing(h, alice, bob)
	p.HeardCopy(h.HeaderID, alice)
	p.HeardCopy(ststest.Header(2).HeaderID, bob)
	ststest.List(t, "pushed while one lacks it", pushedAfterGap(p), h)
	p.HeardCopy(h.HeaderID, bob)
	due, _ := p.Due(time.Hour)
	ststest.List(t, "pushed once both have it", due)
}

func TestPushEndsWhereTheChildHasOtherSources(t *testing.T) {
	h := ststest.Header(1)
	p := pushing(h, alice)
	p.HeardCopy(h.HeaderID, stranger)
	ststest.List(t, "pushed after one copy", pushedAfterGap(p), h)
	for other := range message.ShortID(10) {
		p.HeardCopy(h.HeaderID, stranger+other)
	}
	due, _ := p.Due(time.Hour)
	ststest.List(t, "pushed after many", due)
}

func TestDroppedChildIsPushedNoHeader(t *testing.T) {
	shared := ststest.Header(2)
	p := pushing(ststest.Header(1), alice)
	p.Start(0, shared, []message.ShortID{alice, bob}, pushGap)
	p.Drop(alice)
	ststest.List(t, "pushed", pushedAfterGap(p), shared)
}

func TestHeaderIsPushedOnlyOnceAtATime(t *testing.T) {
	h := ststest.Header(1)
	p := pushing(h, alice)
	p.Start(0, h, []message.ShortID{bob}, pushGap)
	ststest.List(t, "pushed", pushedAfterGap(p), h)
}

func TestFewOfABacklogsHeadersArePushed(t *testing.T) {
	var p header.Push
	for part := range message.MaxLanes {
		p.Start(0, ststest.HeaderPart(1, part, message.MaxLanes), []message.ShortID{alice}, pushGap)
	}
	ststest.Between(t, "headers pushed", len(pushedAfterGap(&p)), 1, 16)
}
