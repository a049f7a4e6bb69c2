package e2e

import (
	"slices"
	"strings"
	"testing"

	"github.com/necorpia/necorpia/internal/host/metrics"
	"github.com/necorpia/necorpia/internal/lab/bench"
	"github.com/necorpia/necorpia/internal/lab/paper"
	"github.com/necorpia/necorpia/internal/lab/plot"
	"github.com/necorpia/necorpia/internal/lab/sim"
	"github.com/necorpia/necorpia/internal/lab/workload"
	"github.com/necorpia/necorpia/internal/node/doctor"
	"github.com/necorpia/necorpia/internal/node/nodestatus"
	"github.com/necorpia/necorpia/internal/sink/notify"
	"github.com/necorpia/necorpia/internal/sink/sinkstatus"
	"github.com/necorpia/necorpia/internal/test/surface"
	"github.com/necorpia/necorpia/sensing"
)

// The JSON of the routes and of `status --watch` is checked beside its types, which are not exported.
func TestTheSurfaceOfJSONOnlyGrows(t *testing.T) {
	t.Parallel()
	surface.Check(t, "json", slices.Concat(
		surface.JSON[sensing.Reading](t, "reading"),
		surface.JSON[notify.Content](t, "notice"),
		surface.JSON[nodestatus.Report](t, "necorpiad status"),
		surface.JSON[[]doctor.Finding](t, "necorpiad doctor"),
		surface.JSON[sinkstatus.Report](t, "necorpia-sink status"),
		surface.JSON[sim.Result](t, "necorpia-lab sim"),
		surface.JSON[workload.Outcome](t, "necorpia-lab testbed"), // compare gives one for each contender
		surface.JSON[bench.Result](t, "necorpia-lab bench"),
		surface.JSON[[]plot.Figure](t, "necorpia-lab paper"),
		surface.JSON[paper.Ranks](t, "necorpia-lab paper ranks"),
	))
}

func TestTheSurfaceOfMetricsOnlyGrows(t *testing.T) {
	t.Parallel()
	surface.Check(t, "metric", slices.Concat(
		seriesOf("necorpiad", surface.Full[nodestatus.Report]()),
		seriesOf("necorpia-sink", surface.Full[sinkstatus.Report]()),
	))
}

// seriesOf returns the name and the label of each series in a report.
func seriesOf(program string, report metrics.Report) (items []string) {
	snapshot := make(metrics.Snapshot)
	report.AddMetrics(snapshot)
	for _, lines := range snapshot {
		for _, line := range lines {
			series, _, _ := strings.Cut(line, " ")
			if series != "#" {
				items = append(items, program+" "+series)
			}
		}
	}
	return items
}
