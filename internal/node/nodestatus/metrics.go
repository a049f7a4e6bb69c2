package nodestatus

import (
	"strings"

	"github.com/necorpia/necorpia/internal/host/metrics"
)

// Problem says why the node is not healthy, or is "".
func (r Report) Problem() string { return strings.TrimSpace(r.DiskError + " " + r.Link.Problem) }

// AddMetrics adds the node's figures to a snapshot.
func (r Report) AddMetrics(s metrics.Snapshot) {
	s.AddDaemon(r.Daemon, r.Counters, len(r.Neighbours))
	s.Add("pending_readings", "Readings with no receipt yet.", float64(r.Pending))
	s.Add("receipts_total", "Receipts received.", float64(r.Receipts))
	s.Add("retries_total", "Packets that entered a later slot.", float64(r.Retries))
	s.Add("spool_up", "Whether the disk takes readings.", metrics.Bool(r.DiskError == ""))
	s.Add("spool_bytes", "Size of the pending readings.", float64(r.Spool.PendingBytes))
	s.Add("spool_capacity_bytes", "Size at which the spool is full.", float64(r.Spool.Capacity))
	s.Add("spool_dropped_total", "Readings given up as the oldest in a full spool.", float64(r.Spool.Dropped))
	routed := r.Route != nil && r.Route.NextHop != ""
	s.Add("routed", "Whether the node has a route to a sink.", metrics.Bool(routed))
	if routed {
		s.Add("route_cost", "Mean tries on the way to the sink.", r.Route.Cost)
		s.Add("route_hops", "Hops to the sink.", float64(r.Route.Hops))
	}
	for _, sensor := range r.Sensors {
		s.Add("sensor_readings_total", "Readings accepted from a sensor.", float64(sensor.Readings), "sensor", sensor.Name)
		s.Add("sensor_failures_total", "Samples that failed.", float64(sensor.Failures), "sensor", sensor.Name)
		s.Add("sensor_refused_total", "Readings that the spool did not take.", float64(sensor.Refused), "sensor", sensor.Name)
	}
}
