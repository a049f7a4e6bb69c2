// Package health schedules a node's reports on itself, and keeps them at a sink.
package health

import (
	"maps"
	"slices"
	"time"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/sts/internal/timing"
)

const (
	// period is the least time between a node's reports, once it has settled.
	period = 4 * time.Minute
	// maxReports bounds the nodes that a sink lists.
	maxReports = 4096
)

// A Schedule says when a node reports to one sink. The zero Schedule is due at once.
type Schedule struct {
	reported  bool
	notBefore time.Duration
}

// Due reports whether a report belongs in a slot. All but the first wait for a
// hello, whose datagram they share.
func (s *Schedule) Due(now time.Duration, slot timing.Slot) bool {
	return now >= s.notBefore && (!s.reported || slot.IsHello())
}

// Sent records a report. The first may name a passing parent, so the second follows soon.
func (s *Schedule) Sent(now time.Duration) {
	s.notBefore = now
	if s.reported {
		s.notBefore += period
	}
	s.reported = true
}

// A Report is a node's health, and when it came.
type Report struct {
	message.Health
	Came time.Duration
}

// A Table holds the latest report of each named node. The zero Table is empty.
type Table struct {
	reports map[string]Report
}

// Add keeps a report. A full table gives up its oldest.
func (t *Table) Add(now time.Duration, health message.Health) {
	if t.reports == nil {
		t.reports = make(map[string]Report)
	}
	_, known := t.reports[health.Name]
	if !known && len(t.reports) == maxReports {
		delete(t.reports, t.oldest().Name)
	}
	t.reports[health.Name] = Report{Health: health, Came: now}
}

// oldest breaks ties by name, so that the order of the map does not matter.
func (t *Table) oldest() Report {
	oldest := Report{Came: timing.Never}
	for _, r := range t.reports {
		if r.Came < oldest.Came || r.Came == oldest.Came && r.Name < oldest.Name {
			oldest = r
		}
	}
	return oldest
}

// Len returns the number of nodes.
func (t *Table) Len() int { return len(t.reports) }

// ByName returns the reports in the order of their nodes' names.
func (t *Table) ByName() []Report {
	var reports []Report
	for _, name := range slices.Sorted(maps.Keys(t.reports)) {
		reports = append(reports, t.reports[name])
	}
	return reports
}
