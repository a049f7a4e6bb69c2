// Package monitor watches a site. It passes what the sink stores and hears to the
// roster, has the alerts judged and their notices sent, and keeps all three across
// restarts. It reads the database behind the sink, so it never holds up storing.
package monitor

import (
	"context"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"

	"github.com/necorpia/necorpia/internal/sink/alert"
	"github.com/necorpia/necorpia/internal/sink/notify"
	"github.com/necorpia/necorpia/internal/sink/roster"
	"github.com/necorpia/necorpia/internal/sink/sinkconfig"
	"github.com/necorpia/necorpia/internal/sink/sinkstatus"
	"github.com/necorpia/necorpia/internal/sink/store"
	"github.com/necorpia/necorpia/sts"
)

const (
	// stepEvery is half of the shortest slot.
	stepEvery = 500 * time.Millisecond
	// maxStepReadings bounds one step's memory. It is far more than a mesh delivers in a step.
	maxStepReadings = 20_000
	// leastClockStep is the least jump of the sink's clock that is corrected for.
	leastClockStep = 5 * time.Second
)

// Settings are what a reload changes.
type Settings struct {
	config   *sinkconfig.Config
	channels notify.Channels
}

// Prepare reads the files that the settings need, and changes nothing.
func Prepare(c *sinkconfig.Config) (*Settings, error) {
	channels, err := notify.Configured(c)
	return &Settings{config: c, channels: channels}, err
}

// A Monitor watches one sink's site. Only one goroutine may call Run or Step; the
// other methods are safe for concurrent use.
type Monitor struct {
	database *store.Store
	log      zerolog.Logger
	outbox   *notify.Outbox
	reloaded chan *Settings
	shown    atomic.Pointer[snapshot]

	roster   *roster.Roster
	alerts   *alert.Engine
	seq      int64 // of the last reading that the roster has heard
	previous Pulse // zero before the first step
	saving   saving
}

type snapshot struct {
	view   *roster.View
	firing []alert.Notice
}

// A Pulse is the state of the sink at one moment.
type Pulse struct {
	Now    time.Time
	Uptime time.Duration // on a clock that is never set
	Mesh   sts.SinkStatus
	// LinkProblem and StoreError say what is wrong with the radio and with the disk, or are "".
	LinkProblem, StoreError string
	ClockInDoubt            bool
}

// Open returns a monitor that goes on from what the database remembers.
func Open(ctx context.Context, database *store.Store, s *Settings, log zerolog.Logger) *Monitor {
	m := &Monitor{database: database, log: log, reloaded: make(chan *Settings, 1)}
	if err := m.load(ctx, s); err != nil {
		// Storing readings matters more than remembering nodes.
		log.Error().Err(err).Msg("cannot read what was known of nodes and alerts; starting afresh")
		m.resume(s, progress{}, nil)
	}
	m.shown.Store(&snapshot{view: m.roster.View(time.Now()), firing: m.alerts.Firing()})
	return m
}

// Configure has the next step put settings in force. It never waits. Calls must not overlap.
func (m *Monitor) Configure(s *Settings) {
	select {
	case <-m.reloaded:
	default:
	}
	m.reloaded <- s
}

// Run takes the sink's pulse and delivers notices until ctx ends.
func (m *Monitor) Run(ctx context.Context, pulse func(context.Context) (Pulse, error)) {
	var delivering sync.WaitGroup
	delivering.Go(func() { m.outbox.Run(ctx) })
	ticker := time.NewTicker(stepEvery)
	defer ticker.Stop()
	for ctx.Err() == nil {
		// The pulse fails only when the sink is stopping.
		if p, err := pulse(ctx); err == nil {
			m.Step(ctx, p)
		}
		select {
		case <-ctx.Done():
		case <-ticker.C:
		case s := <-m.reloaded:
			m.apply(s)
		case <-m.outbox.Delivered():
			m.saving.urgent = true
		}
	}
	delivering.Wait()
	m.save(context.WithoutCancel(ctx), nil)
}

func (m *Monitor) apply(s *Settings) {
	m.roster.Configure(s.config)
	m.outbox.Configure(s.channels)
	m.saving.urgent = true
}

// Step takes in all that has happened up to the pulse.
func (m *Monitor) Step(ctx context.Context, p Pulse) {
	elapsed := m.followClock(p)
	records, err := m.arrivals(ctx)
	fault := p.StoreError
	if err != nil && fault == "" {
		fault = err.Error()
	}
	deaf := fault != ""
	if !deaf {
		fault = p.LinkProblem
	}
	samples := m.roster.Hear(roster.News{
		Now:     p.Now,
		Elapsed: elapsed,
		Records: records,
		Reports: m.newReports(p),
		SinkID:  p.Mesh.ID,
		Deaf:    deaf,
	})
	m.previous = p

	view := m.roster.View(p.Now)
	notices := m.alerts.Judge(alert.Facts{
		View:         view,
		Samples:      samples,
		Elapsed:      elapsed,
		Fault:        fault,
		ClockInDoubt: p.ClockInDoubt,
	})
	for _, notice := range notices {
		m.logNotice(notice)
	}
	letters := m.outbox.Address(notices)
	// A new node is saved at once, so that it is missed even if it dies with the sink.
	grown := len(view.Nodes) > len(m.View().Nodes)
	m.saving.urgent = m.saving.urgent || grown || len(notices) > 0
	if m.saveIsDue(p.Uptime) {
		m.save(context.WithoutCancel(ctx), letters)
	}
	// Letters go out even if they could not be saved: a full disk is worth telling of.
	m.outbox.Post(letters)
	m.shown.Store(&snapshot{view: view, firing: m.alerts.Firing()})
}

// followClock returns the time since the last step, and corrects for any setting of the clock.
func (m *Monitor) followClock(p Pulse) time.Duration {
	if m.previous.Now.IsZero() {
		return 0
	}
	elapsed := p.Uptime - m.previous.Uptime
	// Round drops Go's monotonic reading, which would hide the step.
	step := p.Now.Round(0).Sub(m.previous.Now.Round(0)) - elapsed
	if step.Abs() >= leastClockStep {
		m.roster.ClockStepped(step)
		m.alerts.ClockStepped(step)
	}
	return elapsed
}

func (m *Monitor) arrivals(ctx context.Context) ([]store.Record, error) {
	records, err := m.database.After(ctx, m.seq, maxStepReadings)
	if len(records) > 0 {
		m.seq = records[len(records)-1].Seq
	}
	return records, err
}

// newReports returns the health reports that have come since the last step.
func (m *Monitor) newReports(p Pulse) []sts.NodeHealth {
	var reports []sts.NodeHealth
	for _, report := range p.Mesh.Nodes {
		if report.Age < (p.Uptime - m.previous.Uptime).Seconds() {
			reports = append(reports, report)
		}
	}
	return reports
}

func (m *Monitor) logNotice(notice alert.Notice) {
	level := zerolog.InfoLevel
	if notice.State == alert.Firing {
		level = zerolog.WarnLevel
	}
	m.log.WithLevel(level).Str("state", notice.State).Msg(notice.Message)
}

// View returns the nodes as they were at the last step.
func (m *Monitor) View() *roster.View { return m.shown.Load().view }

// Complete adds to a sink's status what only the monitor knows: the alerts, and
// the last reports of nodes that have given none since the sink started.
func (m *Monitor) Complete(report *sinkstatus.Report) {
	shown := m.shown.Load()
	waiting, failure := m.outbox.Waiting()
	report.Site = sinkstatus.Site{
		Alerts:         shown.firing,
		IdleAlerts:     alert.Idle(shown.view),
		SilentNodes:    []string{},
		NoticesWaiting: len(waiting),
		NotifyError:    failure,
	}
	listed := make(map[string]bool)
	for _, health := range report.Nodes {
		listed[health.Name] = true
	}
	for _, n := range shown.view.Nodes {
		if n.Watched && n.State == roster.Silent {
			report.SilentNodes = append(report.SilentNodes, n.Name)
		}
		if n.Watched && n.Report != nil && !listed[n.Report.Name] {
			health := n.Report.NodeHealth
			health.Age = max(0, shown.view.Now.Sub(n.Report.Came.Time).Seconds())
			report.Nodes = append(report.Nodes, health)
		}
	}
	slices.SortFunc(report.Nodes, func(a, b sts.NodeHealth) int { return strings.Compare(a.Name, b.Name) })
}
