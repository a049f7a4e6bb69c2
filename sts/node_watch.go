package sts

import (
	"time"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/internal/stsprivate"
	"github.com/necorpia/necorpia/sts/internal/station"
	"github.com/necorpia/necorpia/sts/internal/timing"
)

// watch keeps the survey going, and returns the links that it has probed.
func (n *Node) watch(now time.Duration) []stsprivate.ProbedLink {
	n.survey.Watch(now)
	links := []stsprivate.ProbedLink{}
	for _, link := range n.survey.Links(now, n.station.ID(), n.station.Neighbours()) {
		if link.Probes == 0 {
			continue
		}
		advert := link.Neighbour.Advert()
		links = append(links, stsprivate.ProbedLink{
			ID:      link.Neighbour.ID().String(),
			Probes:  link.Probes,
			Answers: link.Answers,
			Hops:    int(advert.Hops),
			Cost:    message.CostInTries(advert.Cost),
		})
	}
	return links
}

// probe sends the survey's next datagram if that is due and the ration of air allows.
func (n *Node) probe(now time.Duration) (next time.Duration) {
	next = n.survey.ProbeAt(now)
	if next == timing.Never {
		return next
	}
	next = max(next, n.station.AirAt(now))
	if next > now {
		return next
	}
	to, due := n.survey.Target(now, n.station.ID(), n.station.Neighbours())
	if due {
		surcharge := n.survey.Surcharge(n.router.Advert())
		n.survey.Sent(now, to, n.station.Probe(now, to, surcharge))
	}
	return n.survey.ProbeAt(now)
}

// hearProbeAnswers passes the acks that are for this node to the survey.
func (n *Node) hearProbeAnswers(heard station.Heard) {
	for _, ack := range heard.Acks {
		if ack.Child == n.station.ID() {
			n.survey.Acked(heard.From.ID(), ack)
		}
	}
}
