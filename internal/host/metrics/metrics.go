// Package metrics serves a daemon's status as /metrics, for Prometheus, and /healthz.
package metrics

import (
	"context"
	"strings"

	"github.com/necorpia/necorpia/internal/host/control"
	"github.com/necorpia/necorpia/internal/host/httpserve"
	"github.com/necorpia/necorpia/sts"
)

// A Report is a node's or a sink's status at one moment.
type Report interface {
	// Problem says why the daemon is not healthy, or is "".
	Problem() string
	// AddMetrics adds the daemon's figures to a snapshot.
	AddMetrics(Snapshot)
}

// Pages returns /healthz and /metrics, which ask for the status at each request.
func Pages[R Report](status func(context.Context) (R, error)) httpserve.Pages {
	withReport := func(page func(Report) httpserve.Response) func(context.Context) httpserve.Response {
		return func(ctx context.Context) httpserve.Response {
			report, err := status(ctx)
			if err != nil {
				return httpserve.Text(httpserve.StatusUnavailable, err.Error())
			}
			return page(report)
		}
	}
	return httpserve.Pages{
		"/healthz": withReport(healthPage),
		"/metrics": withReport(metricsPage),
	}
}

func healthPage(report Report) httpserve.Response {
	if problem := report.Problem(); problem != "" {
		return httpserve.Text(httpserve.StatusUnavailable, problem)
	}
	return httpserve.Text(httpserve.StatusOK, "ok")
}

func metricsPage(report Report) httpserve.Response {
	snapshot := make(Snapshot)
	report.AddMetrics(snapshot)
	var text strings.Builder
	snapshot.write(&text)
	return httpserve.Response{
		Status: httpserve.StatusOK,
		Header: map[string]string{"Content-Type": contentType},
		Body:   text.String(),
	}
}

// AddDaemon adds the figures that nodes and sinks both have.
func (s Snapshot) AddDaemon(d control.Daemon, c sts.Counters, neighbours int) {
	s.Add("build_info", "The version that runs.", 1, "version", d.Version)
	s.Add("link_up", "Whether the interface can carry datagrams.", Bool(d.Link.Problem == ""))
	s.Add("neighbours", "Nodes and sinks heard directly.", float64(neighbours))
	s.Add("datagrams_sent_total", "Datagrams sent.", float64(c.Sent))
	s.Add("datagrams_received_total", "Datagrams opened and understood.", float64(c.Received))
	s.Add("airtime_seconds_total", "Airtime of the datagrams sent, at 1 Mb/s.", c.Airtime)
	s.Add("rows_sent_total", "Rows sent.", float64(c.RowsSent))
	s.Add("rows_mixed_total", "Rows sent that were sums of several senders' rows.", float64(c.RowsMixed))
	s.Add("rows_received_total", "Rows received.", float64(c.RowsReceived))
	s.Add("rows_dropped_total", "Rows of a closed or unknown generation, or with no room.", float64(c.RowsDropped))
	faults := map[string]uint64{
		"foreign":       c.Foreign,
		"wrong_key":     c.WrongKey,
		"newer_version": c.NewerVersion,
		"malformed":     c.Malformed,
		"replayed":      c.Replayed,
		"bad_signature": c.BadSignature,
		"false_cost":    c.FalseCosts,
		"overrun":       d.Overrun,
	}
	for cause, count := range faults {
		s.Add("faults_total", "Datagrams, or parts of them, that were of no use.", float64(count), "cause", cause)
	}
}
