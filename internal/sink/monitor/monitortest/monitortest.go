// Package monitortest gives tests a site's configuration, and a monitor that they step by hand.
package monitortest

import (
	"context"
	"testing"
	"time"

	"github.com/rs/zerolog"

	"github.com/necorpia/necorpia/internal/host/config/configtest"
	"github.com/necorpia/necorpia/internal/sink/monitor"
	"github.com/necorpia/necorpia/internal/sink/sinkconfig"
	"github.com/necorpia/necorpia/internal/sink/sinkstatus"
	"github.com/necorpia/necorpia/internal/sink/store"
	"github.com/necorpia/necorpia/internal/test/need"
	"github.com/necorpia/necorpia/sts"
)

// SinkID is the id by which reports name the sink as their next hop.
const SinkID = "aaaa"

// Config loads a sink's configuration with the default slot of 10 s, and these sections.
func Config(t testing.TB, sections string) *sinkconfig.Config {
	t.Helper()
	const required = "interface = 'wlan0'\nkey_file = 'network.key'\nsigning_key_file = 'sink.key'\n"
	c, err := sinkconfig.Load(configtest.Write(t, required+sections))
	need.NoError(t, err)
	return c
}

// A Site is a monitor on a database.
type Site struct {
	*monitor.Monitor
	Database *store.Store
	// Pulse is what the next Step gives the monitor. A test may change it.
	Pulse monitor.Pulse
	// Report is the rest of the sink's status.
	Report sinkstatus.Report

	t testing.TB
}

// Open starts a monitor at the given time, as a sink does.
func Open(t testing.TB, database *store.Store, now time.Time, sections string) *Site {
	t.Helper()
	settings, err := monitor.Prepare(Config(t, sections))
	need.NoError(t, err)
	s := &Site{Monitor: monitor.Open(t.Context(), database, settings, zerolog.Nop()), Database: database, t: t}
	s.Pulse = monitor.Pulse{Now: now, Uptime: time.Hour, Mesh: sts.SinkStatus{ID: SinkID}}
	s.Report.SinkStatus = sts.SinkStatus{ID: SinkID, Forwarding: "coded", Neighbours: []sts.Neighbour{}, Slots: []sts.SlotHealth{}}
	s.Report.Outputs = []sinkstatus.Output{}
	s.Pass(0)
	return s
}

// Pass lets time go by, at the end of which the reports arrive, and steps the monitor.
func (s *Site) Pass(elapsed time.Duration, reports ...sts.NodeHealth) {
	s.Pulse.Now = s.Pulse.Now.Add(elapsed)
	s.Pulse.Uptime += elapsed
	s.Pulse.Mesh.Nodes = reports
	s.Step(s.t.Context(), s.Pulse)
}

// Status returns the sink's status.
func (s *Site) Status(ctx context.Context) (sinkstatus.Report, error) {
	report := s.Report
	report.Nodes = []sts.NodeHealth{}
	s.Complete(&report)
	var err error
	report.Readings, err = s.Database.Count(ctx)
	return report, err
}
