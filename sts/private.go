package sts

import (
	"time"

	"github.com/necorpia/necorpia/internal/dating"
	"github.com/necorpia/necorpia/internal/stsprivate"
	"github.com/necorpia/necorpia/sts/internal/coded"
)

func init() {
	stsprivate.OfNode = func(node any) stsprivate.Node { return privateNode{node.(*Node)} }
	stsprivate.OfSink = func(sink any) stsprivate.Sink { return privateSink{sink.(*Sink)} }
}

// privateNode implements stsprivate.Node.
type privateNode struct{ node *Node }

func (p privateNode) Watch(now time.Duration) []stsprivate.ProbedLink { return p.node.watch(now) }

func (p privateNode) DisableMixing() {
	p.node.noMixing = true
	p.node.helper = coded.NewHelper(p.node.random, p.node.noMixing)
}

// privateSink implements stsprivate.Sink.
type privateSink struct{ sink *Sink }

func (p privateSink) SetClock(news dating.News) {
	p.sink.clockNews = news
	p.sink.toldOfClock = p.sink.toldOfClock || len(news) > 0
}

func (p privateSink) TakeArrivals() []dating.Arrival { return p.sink.ledger.Take() }
