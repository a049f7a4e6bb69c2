package sts

import (
	"time"

	"github.com/necorpia/necorpia/internal/message"
)

const (
	healthPeriod = 4 * time.Minute
	// maxNodeReports bounds the nodes in a sink's status.
	maxNodeReports = 4096
)

// reportHealth puts a named node's report on itself into the slot, if one is due.
func (n *Node) reportHealth(now time.Duration) {
	s := &n.source
	if n.name == "" || now < s.healthAfter || s.reported && n.current%helloSlots != 0 {
		return
	}
	advert := n.ownAdvert()
	report := message.Health{
		Name: n.name, ID: n.id(), Parent: advert.Parent, Cost: advert.Cost, Hops: advert.Hops, Backlog: uint64(s.spool.Len()),
		Retries: s.retries, Faults: n.counters.FalseCosts + n.counters.BadSignature, Position: n.position,
	}
	if n.place(now, n.nextLane(), []message.Packet{report.Packet()}, !n.guided()) {
		// A first report may name a passing parent, so the second follows soon.
		if s.healthAfter = now; s.reported {
			s.healthAfter += healthPeriod
		}
		s.reported = true
	}
}

// A report is a node's health, and when it came.
type report struct {
	message.Health
	came time.Duration
}

// receiveHealth keeps a report. A full table gives up its oldest.
func (s *Sink) receiveHealth(now time.Duration, body []byte) error {
	health, err := message.ParseHealth(body)
	if err != nil {
		return err
	}
	if _, known := s.nodes[health.Name]; !known && len(s.nodes) == maxNodeReports {
		oldest := report{came: never}
		for _, r := range s.nodes {
			if r.came < oldest.came || r.came == oldest.came && r.Name < oldest.Name {
				oldest = r
			}
		}
		delete(s.nodes, oldest.Name)
	}
	s.nodes[health.Name] = report{health, now}
	return nil
}

func (r report) status(now time.Duration) NodeHealth {
	return NodeHealth{
		Name: r.Name, ID: r.ID.String(), NextHop: r.Parent.String(), Cost: costOf(r.Cost), Hops: int(r.Hops),
		Backlog: r.Backlog, Retries: r.Retries, Faults: r.Faults, Position: r.Position, Age: (now - r.came).Seconds(),
	}
}
