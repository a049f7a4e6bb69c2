package sinkstatus

import (
	"strings"

	"github.com/necorpia/necorpia/internal/host/metrics"
)

// Problem says why the sink is not healthy, or is "".
func (r Report) Problem() string {
	return strings.TrimSpace(r.StoreError + " " + r.Link.Problem)
}

// AddMetrics adds the sink's figures to a snapshot.
func (r Report) AddMetrics(s metrics.Snapshot) {
	s.AddDaemon(r.Daemon, r.Counters, len(r.Neighbours))
	s.Add("stored_readings", "Readings in the database.", float64(r.Readings))
	s.Add("database_bytes", "Size of the database.", float64(r.DiskBytes))
	s.Add("store_up", "Whether readings can be stored.", metrics.Bool(r.StoreError == ""))
	s.Add("clock_in_doubt", "Whether times from the clock are marked as uncertain.", metrics.Bool(r.Clock.InDoubt))
	s.Add("packets_total", "Source packets decoded.", float64(r.Packets))
	s.Add("collisions_total", "Packets unmixed from sums although they share an index.", float64(r.Collisions))
	s.Add("retried_packets_total", "Packets that had been lost on the way before.", float64(r.Retried))
	s.Add("troubled_generations_total", "Generations that were overloaded or held garbage.", float64(r.Troubled))
	s.Add("invalid_packets_total", "Packets that held no reading.", float64(r.Invalid))
	s.Add("receipts_total", "Receipts sent.", float64(r.Receipts))
	addSiteMetrics(s, r.Site)
	for _, output := range r.Outputs {
		s.Add("output_behind_readings", "Readings that an output has yet to take.", float64(output.Behind), "output", output.Name)
		s.Add("output_skipped_readings_total", "Readings that an output would not take.", float64(output.Skipped), "output", output.Name)
		s.Add("output_up", "Whether an output works.", metrics.Bool(output.Error == ""), "output", output.Name)
	}
	for _, node := range r.Nodes {
		s.Add("node_backlog_readings", "Readings waiting at a node, by its last report.", float64(node.Backlog), "node", node.Name)
		s.Add("node_report_age_seconds", "Time since a node's last report.", node.Age, "node", node.Name)
	}
}
