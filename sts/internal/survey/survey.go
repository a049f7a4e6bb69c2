// Package survey measures a node's links within seconds, while someone who is placing
// the node watches. It keeps a record of its own, since the neighbour table's estimates
// are slow on purpose, and an idle mesh gives them no samples.
//
// A probe is an Ask that names a neighbour as its parent, which any release answers
// with an Ack. An Ask that names nobody solicits, and finds neighbours not yet heard.
package survey

import (
	"cmp"
	"slices"
	"time"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/sts/internal/neighbour"
	"github.com/necorpia/necorpia/sts/internal/timing"
)

const (
	// lease is how long probing goes on after the watcher last looked.
	lease = 2 * time.Second
	// probeEvery bounds the airtime: a probe and its answer take under 4 ms.
	probeEvery = 100 * time.Millisecond
	// answerWait is how long a probe counts neither way, unless it is answered.
	answerWait = 400 * time.Millisecond
	// window is how long a probe counts, and so how soon a new spot shows in full.
	window = 4 * time.Second

	// maxTargets is how many neighbours are probed. The best gets every second probe.
	maxTargets = 4
	// Those heard within presentFor are probed first, and then those heard last, since
	// the node may have been carried away from the others.
	presentFor = time.Second
	// priorAnswered is the share of probes that a neighbour is taken to answer at first.
	priorAnswered = 0.7

	// All neighbours answer a solicitation, so one is sent only this often, and only
	// while no link answers the share enoughAnswered.
	solicitEvery   = time.Second
	enoughAnswered = 0.7

	// A run of up to chanceMisses unanswered probes is put down to chance. Each further
	// one adds triesPerMiss to the Surcharge. maxSurcharge is dearer than a usable route.
	chanceMisses = 2
	triesPerMiss = 4
	maxSurcharge = 64
)

type probe struct {
	to       message.ShortID
	counter  uint16
	sent     time.Duration
	answered bool
}

// A Link is what the latest probes of one neighbour gave.
type Link struct {
	Neighbour       *neighbour.Neighbour
	Probes, Answers int
	cost            float64 // To the sink through it, in tries.
}

// A Survey says when to probe whom, and counts the answers. The zero Survey is idle.
type Survey struct {
	until     time.Duration
	nextProbe time.Duration
	solicitAt time.Duration
	turn      int
	probes    []probe                 // Oldest first.
	misses    map[message.ShortID]int // Probes since each neighbour's last answer.
}

// Watch starts the probing, or keeps it going.
func (s *Survey) Watch(now time.Duration) {
	if now >= s.until {
		s.misses = make(map[message.ShortID]int)
	}
	s.until = now + lease
}

// ProbeAt returns when the next probe is due.
func (s *Survey) ProbeAt(now time.Duration) time.Duration {
	if max(now, s.nextProbe) >= s.until {
		return timing.Never
	}
	return s.nextProbe
}

// Target returns the neighbour to probe now, or 0 to solicit. The caller must report
// either to Sent. If ok is false, this turn has passed with nothing to send.
func (s *Survey) Target(now time.Duration, self message.ShortID, table *neighbour.Table) (to message.ShortID, ok bool) {
	s.nextProbe = now + probeEvery
	s.probes = slices.DeleteFunc(s.probes, func(p probe) bool { return now-p.sent > window })
	links := s.Links(now, self, table)
	isEnough := func(l Link) bool { return l.Answers > 0 && float64(l.Answers) >= enoughAnswered*float64(l.Probes) }
	if now >= s.solicitAt && !slices.ContainsFunc(links, isEnough) {
		s.solicitAt = now + solicitEvery
		return 0, true
	}
	if len(links) == 0 {
		return 0, false
	}
	silence := func(l Link) time.Duration { return max(now-l.Neighbour.HeardAt(), presentFor) }
	slices.SortStableFunc(links, func(a, b Link) int { return cmp.Compare(silence(a), silence(b)) })
	s.turn++
	others := links[1:min(len(links), maxTargets)]
	if s.turn%2 == 1 || len(others) == 0 {
		return links[0].Neighbour.ID(), true
	}
	return others[s.turn/2%len(others)].Neighbour.ID(), true
}

// Sent records the datagram that Target asked for.
func (s *Survey) Sent(now time.Duration, to message.ShortID, counter uint32) {
	s.probes = append(s.probes, probe{to: to, counter: uint16(counter), sent: now})
	if to != 0 {
		s.misses[to]++
	}
}

// Surcharge returns the tries that a probe adds to the cost in the node's advert. The
// node may have been carried away from its parent, and a neighbour that took its stale
// route could not go back until the next header. So probes keep new children away,
// unless the node has children already: then the cost rises as the parent stays silent.
func (s *Survey) Surcharge(advert message.Advert) int {
	if !advert.Relays {
		return maxSurcharge
	}
	return min(triesPerMiss*max(s.misses[advert.Parent]-chanceMisses, 0), maxSurcharge)
}

// Acked takes a neighbour's ack for this node. It answers only the latest probe that it
// covers: the acks of earlier ones were lost, and a link must work both ways.
func (s *Survey) Acked(from message.ShortID, ack message.Ack) {
	for i, p := range slices.Backward(s.probes) {
		if p.to == from && ack.Taken>>(ack.Counter-p.counter)&1 != 0 {
			s.probes[i].answered = true
			delete(s.misses, from)
			return
		}
	}
}

// Links returns the neighbours that offer a way to a sink, the cheapest way first.
func (s *Survey) Links(now time.Duration, self message.ShortID, table *neighbour.Table) []Link {
	parents := make(map[message.ShortID]message.ShortID)
	for _, nb := range table.All() {
		parents[nb.ID()] = nb.Advert().Parent
	}
	var links []Link
	for _, nb := range table.All() {
		if nb.Advert().OffersRoute() && !descends(nb.ID(), self, parents) {
			links = append(links, s.measure(now, nb))
		}
	}
	slices.SortStableFunc(links, func(a, b Link) int { return cmp.Compare(a.cost, b.cost) })
	return links
}

// descends reports whether a neighbour's route is seen to pass through self.
func descends(id, self message.ShortID, parents map[message.ShortID]message.ShortID) bool {
	for range len(parents) { // The bound ends a loop among stale adverts.
		id = parents[id]
		if id == self || id == 0 {
			break
		}
	}
	return id == self
}

func (s *Survey) measure(now time.Duration, nb *neighbour.Neighbour) Link {
	link := Link{Neighbour: nb}
	for _, p := range s.probes {
		age := now - p.sent
		if p.to != nb.ID() || age > window || !p.answered && age < answerWait {
			continue
		}
		link.Probes++
		if p.answered {
			link.Answers++
		}
	}
	tries := float64(link.Probes+1) / (float64(link.Answers) + priorAnswered)
	link.cost = message.CostInTries(nb.Advert().Cost) + tries
	return link
}
