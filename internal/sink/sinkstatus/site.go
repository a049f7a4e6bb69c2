package sinkstatus

import (
	"github.com/necorpia/necorpia/internal/host/metrics"
	"github.com/necorpia/necorpia/internal/sink/alert"
)

// Site says what is wrong among a sink's nodes, and whether anyone could be told.
type Site struct {
	Alerts         []alert.Notice `json:"alerts"`      // those that are firing
	IdleAlerts     []string       `json:"idle_alerts"` // the rules that match nothing
	SilentNodes    []string       `json:"silent_nodes"`
	NoticesWaiting int            `json:"notices_waiting"`
	NotifyError    string         `json:"notify_error,omitempty"`
}

func addSiteMetrics(s metrics.Snapshot, site Site) {
	s.Add("alerts_firing", "Alerts that are firing.", float64(len(site.Alerts)))
	s.Add("silent_nodes", "Nodes that are no longer heard.", float64(len(site.SilentNodes)))
	s.Add("notices_waiting", "Notices of alerts that are not yet delivered.", float64(site.NoticesWaiting))
}
