// Package roster keeps what a sink knows of its nodes: when each was last heard,
// its last report, and the latest value of each of its sensors. It does no I/O,
// and is not safe for concurrent use.
//
// Silence is measured on listening clocks. The sink's listening clock advances
// only when some node is heard, and by a bounded step, so an outage of the sink
// or of its radio counts against no node. In the same way each node has a clock
// that advances only when that node is heard, and its sensors are judged by that.
package roster

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/necorpia/necorpia/internal/series"
	"github.com/necorpia/necorpia/internal/sink/sinkconfig"
	"github.com/necorpia/necorpia/internal/sink/store"
	"github.com/necorpia/necorpia/sts"
)

// When one of these is reached, the entry that has been quiet for longest gives way.
const (
	maxMachines = 4096
	maxSensors  = 256 // of one machine
	maxValues   = 256 // of one sensor
)

// A Roster is all the machines that a sink has heard or been told of.
type Roster struct {
	config   *sinkconfig.Config
	machines map[string]*Machine
	changed  map[string]bool // the machines that are not yet saved as they are now
	listened time.Duration   // the sink's listening clock
	lull     time.Duration   // since any node was last heard, in this run
}

// New returns a roster that goes on from what Changes reported in an earlier run.
func New(c *sinkconfig.Config, machines map[string]*Machine, listened time.Duration) *Roster {
	r := &Roster{machines: make(map[string]*Machine), changed: make(map[string]bool), listened: listened}
	maps.Copy(r.machines, machines)
	r.Configure(c)
	return r
}

// Configure puts a configuration in force. A node that it names is expected from now on.
func (r *Roster) Configure(c *sinkconfig.Config) {
	r.config = c
	named := make(map[string]bool)
	for _, n := range c.Nodes {
		named[n.Name] = true
		r.machine(n.Name)
	}
	for name, m := range r.machines {
		if m.Heard.IsZero() && !named[name] {
			r.forget(name)
		}
	}
}

// machine returns the entry for a name, which the caller may change.
func (r *Roster) machine(name string) *Machine {
	r.changed[name] = true
	if m := r.machines[name]; m != nil {
		return m
	}
	if len(r.machines) >= maxMachines {
		r.forget(least(r.machines, func(m *Machine) int64 { return int64(m.Mark) }))
	}
	r.machines[name] = &Machine{Mark: r.listened}
	return r.machines[name]
}

func (r *Roster) forget(name string) {
	delete(r.machines, name)
	r.changed[name] = true
}

// least returns the name of the entry with the lowest rank.
func least[T any](entries map[string]T, rank func(T) int64) string {
	return slices.MinFunc(slices.Collect(maps.Keys(entries)), func(a, b string) int {
		return cmp.Or(cmp.Compare(rank(entries[a]), rank(entries[b])), cmp.Compare(a, b))
	})
}

// Seed fills a new roster from the latest readings of a database that had none.
func (r *Roster) Seed(latest []store.Record) {
	if len(latest) == 0 {
		return
	}
	byArrival := slices.SortedFunc(slices.Values(latest), func(a, b store.Record) int { return a.Stored.Compare(b.Stored) })
	last := byArrival[len(byArrival)-1].Stored
	for _, record := range byArrival {
		arrived := moment{Time: record.Stored}
		m := r.machine(record.Node)
		m.Mark = r.listened - last.Sub(record.Stored)
		m.Listened = m.Mark
		m.Heard = arrived
		m.addReading(record, arrived, r.isCurrent(record, record.Stored))
	}
}

// News is what has reached the sink since the last call of Hear.
type News struct {
	Now     time.Time
	Elapsed time.Duration // on a clock that is never set
	Records []store.Record
	Reports []sts.NodeHealth
	SinkID  string
	// Deaf is set while readings cannot be stored, so that their absence means nothing.
	Deaf bool
}

// A Sample is a current value, and the latest that its sensor has given under that name.
type Sample struct {
	Node, Sensor, Name string // Node is the node's present name
	Value              any
	Time               time.Time
	Uncertain          bool
}

// Hear takes in the news, and returns its samples in the order of time.
func (r *Roster) Hear(news News) []Sample {
	r.lull += news.Elapsed
	if len(news.Records)+len(news.Reports) == 0 {
		return nil
	}
	r.advanceClocks(news)
	for _, report := range news.Reports {
		r.machine(report.Name).addReport(report)
	}
	r.nameNextHops(news.SinkID)

	var samples []Sample
	now := moment{Time: news.Now, thisRun: true}
	byTime := slices.SortedStableFunc(slices.Values(news.Records), func(a, b store.Record) int { return a.Time.Compare(b.Time) })
	for _, record := range byTime {
		current := r.isCurrent(record, news.Now)
		newest := r.machine(record.Node).addReading(record, now, current)
		if !current {
			continue
		}
		node := r.config.Nodes.Find(record.Node).Name
		sensor := series.Name(record.Reading)
		for _, field := range newest {
			samples = append(samples, Sample{
				Node:      node,
				Sensor:    sensor,
				Name:      field.Name,
				Value:     field.Value,
				Time:      record.Time,
				Uncertain: record.Uncertain,
			})
		}
	}
	return samples
}

// advanceClocks moves the sink's listening clock, and that of each machine in the news.
func (r *Roster) advanceClocks(news News) {
	// A machine that is sending a backlog may have its sensors' latest readings behind it.
	draining := make(map[string]bool)
	for _, report := range news.Reports {
		draining[report.Name] = false
	}
	for _, record := range news.Records {
		draining[record.Node] = draining[record.Node] || !r.isCurrent(record, news.Now)
	}

	view := r.View(news.Now)
	if !news.Deaf {
		r.listened += min(r.lull, r.longestStep(view.shortestLimit()))
		r.lull = 0
	}
	for name, isDraining := range draining {
		m := r.machine(name)
		step := time.Duration(0)
		if !news.Deaf && !isDraining {
			step = min(news.Now.Sub(m.Heard.Time).Abs(), r.longestStep(view.limitOf(r.config.Nodes.Find(name).Name)))
		}
		// Even the least step lets a sensor's mark show that it was heard again.
		m.Listened += max(step, time.Millisecond)
		m.Mark = r.listened
		m.Heard = moment{Time: news.Now, thisRun: true}
	}
}

// nameNextHops turns the ids in new reports into names, since an id lasts only
// until its daemon restarts. A child's report may come before its parent's.
func (r *Roster) nameNextHops(sinkID string) {
	names := make(map[string]string)
	for name, m := range r.machines {
		if m.Report == nil {
			continue
		}
		other, taken := names[m.Report.ID]
		if !taken || m.Report.Came.After(r.machines[other].Report.Came.Time) {
			names[m.Report.ID] = name
		}
	}
	for name, m := range r.machines {
		if m.Report == nil || m.Report.ViaSink || m.Report.Via != "" {
			continue
		}
		m.Report.ViaSink = m.Report.NextHop == sinkID
		if !m.Report.ViaSink {
			m.Report.Via = names[m.Report.NextHop]
		}
		if m.Report.ViaSink || m.Report.Via != "" {
			r.changed[name] = true
		}
	}
}

// ClockStepped corrects the times of this run, after the sink's clock was set.
func (r *Roster) ClockStepped(step time.Duration) {
	for name, m := range r.machines {
		m.shift(step)
		r.changed[name] = true
	}
}

// Changes returns the listening clock, and the machines that have changed since
// Saved was last called. One that was forgotten is nil.
func (r *Roster) Changes() (machines map[string]*Machine, listened time.Duration) {
	machines = make(map[string]*Machine, len(r.changed))
	for name := range r.changed {
		machines[name] = r.machines[name]
	}
	return machines, r.listened
}

// Saved says that all Changes are on disk.
func (r *Roster) Saved() { clear(r.changed) }
