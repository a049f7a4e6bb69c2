// Package metrics serves a daemon's status as /metrics, for Prometheus, and /healthz.
package metrics

import (
	"context"
	"fmt"
	"net/http"
	"strings"

	"github.com/necorpia/necorpia/internal/host/control"
	"github.com/necorpia/necorpia/sts"
)

// Node returns the routes of a node.
func Node(status func(context.Context) (control.NodeStatus, error)) *http.ServeMux {
	return routes(status, describeNode, func(s control.NodeStatus) string { return s.Link.Problem })
}

// Sink returns the same routes of a sink.
func Sink(status func(context.Context) (control.SinkStatus, error)) *http.ServeMux {
	return routes(status, describeSink, func(s control.SinkStatus) string { return strings.TrimSpace(s.StoreError + " " + s.Link.Problem) })
}

func routes[S any](status func(context.Context) (S, error), describe func(snapshot, S), problem func(S) string) *http.ServeMux {
	mux := http.NewServeMux()
	handle := func(path string, serve func(http.ResponseWriter, *http.Request, S)) {
		mux.HandleFunc(path, func(w http.ResponseWriter, r *http.Request) {
			if s, err := status(r.Context()); err != nil {
				http.Error(w, err.Error(), http.StatusServiceUnavailable)
			} else {
				serve(w, r, s)
			}
		})
	}
	handle("/healthz", func(w http.ResponseWriter, _ *http.Request, s S) {
		if text := problem(s); text != "" {
			http.Error(w, text, http.StatusServiceUnavailable)
		} else {
			fmt.Fprintln(w, "ok")
		}
	})
	handle("/metrics", func(w http.ResponseWriter, _ *http.Request, s S) {
		figures := make(snapshot)
		describe(figures, s)
		w.Header().Set("Content-Type", contentType)
		figures.write(w)
	})
	return mux
}

func truth(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

func describeDaemon(s snapshot, d control.Daemon, c sts.Counters, neighbours int) {
	s.add("build_info", "The version that runs.", 1, "version", d.Version)
	s.add("link_up", "Whether the interface can carry datagrams.", truth(d.Link.Problem == ""))
	s.add("neighbours", "Nodes and sinks heard directly.", float64(neighbours))
	s.add("datagrams_sent_total", "Datagrams sent.", float64(c.Sent))
	s.add("datagrams_received_total", "Datagrams opened and understood.", float64(c.Received))
	s.add("airtime_seconds_total", "Airtime of the datagrams sent, at 1 Mb/s.", c.Airtime)
	s.add("rows_sent_total", "Rows sent.", float64(c.RowsSent))
	s.add("rows_mixed_total", "Rows sent that were sums of several senders' rows.", float64(c.RowsMixed))
	s.add("rows_received_total", "Rows received.", float64(c.RowsReceived))
	s.add("rows_dropped_total", "Rows of a closed or unknown generation, or with no room.", float64(c.RowsDropped))
	for cause, count := range map[string]uint64{
		"foreign": c.Foreign, "wrong_key": c.WrongKey, "newer_version": c.NewerVersion, "malformed": c.Malformed,
		"replayed": c.Replayed, "bad_signature": c.BadSignature, "false_cost": c.FalseCosts, "overrun": d.Overrun,
	} {
		s.add("faults_total", "Datagrams, or parts of them, that were of no use.", float64(count), "cause", cause)
	}
}

func describeNode(s snapshot, n control.NodeStatus) {
	describeDaemon(s, n.Daemon, n.Counters, len(n.Neighbours))
	s.add("pending_readings", "Readings with no receipt yet.", float64(n.Pending))
	s.add("receipts_total", "Receipts received.", float64(n.Receipts))
	s.add("retries_total", "Packets that entered a later slot.", float64(n.Retries))
	s.add("spool_bytes", "Size of the pending readings.", float64(n.Spool.PendingBytes))
	s.add("spool_capacity_bytes", "Size at which the spool is full.", float64(n.Spool.Capacity))
	s.add("spool_dropped_total", "Readings given up as the oldest in a full spool.", float64(n.Spool.Dropped))
	routed := n.Route != nil && n.Route.NextHop != ""
	if s.add("routed", "Whether the node has a route to a sink.", truth(routed)); routed {
		s.add("route_cost", "Mean tries on the way to the sink.", n.Route.Cost)
		s.add("route_hops", "Hops to the sink.", float64(n.Route.Hops))
	}
	for _, sensor := range n.Sensors {
		s.add("sensor_readings_total", "Readings accepted from a sensor.", float64(sensor.Readings), "sensor", sensor.Name)
		s.add("sensor_failures_total", "Samples that failed.", float64(sensor.Failures), "sensor", sensor.Name)
		s.add("sensor_refused_total", "Readings that the spool did not take.", float64(sensor.Refused), "sensor", sensor.Name)
	}
}

func describeSink(s snapshot, k control.SinkStatus) {
	describeDaemon(s, k.Daemon, k.Counters, len(k.Neighbours))
	s.add("stored_readings", "Readings in the database.", float64(k.Readings))
	s.add("database_bytes", "Size of the database.", float64(k.DiskBytes))
	s.add("store_up", "Whether readings can be stored.", truth(k.StoreError == ""))
	s.add("packets_total", "Source packets decoded.", float64(k.Packets))
	s.add("collisions_total", "Packets unmixed from sums although they share an index.", float64(k.Collisions))
	s.add("retried_packets_total", "Packets that had been lost on the way before.", float64(k.Retried))
	s.add("troubled_generations_total", "Generations that were overloaded or held garbage.", float64(k.Troubled))
	s.add("invalid_packets_total", "Packets that held no reading.", float64(k.Invalid))
	s.add("receipts_total", "Receipts sent.", float64(k.Receipts))
	for _, output := range k.Outputs {
		s.add("output_behind_readings", "Readings that an output has yet to take.", float64(output.Behind), "output", output.Name)
		s.add("output_up", "Whether an output works.", truth(output.Error == ""), "output", output.Name)
	}
	for _, node := range k.Nodes {
		s.add("node_backlog_readings", "Readings waiting at a node, by its last report.", float64(node.Backlog), "node", node.Name)
		s.add("node_report_age_seconds", "Time since a node's last report.", node.Age, "node", node.Name)
	}
}
