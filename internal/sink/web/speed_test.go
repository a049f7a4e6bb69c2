package web

import (
	"fmt"
	"maps"
	"net/http"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/necorpia/necorpia/internal/sink/monitor/monitortest"
	"github.com/necorpia/necorpia/internal/sink/store/storetest"
	"github.com/necorpia/necorpia/internal/test/need"
)

// BenchmarkViews times each view of the page and the API with ten million values
// stored, for a small site's month and a large one's week. Run it with -benchtime=10x.
func BenchmarkViews(b *testing.B) {
	for _, nodes := range []int{30, 100} {
		b.Run(fmt.Sprintf("%d-nodes", nodes), func(b *testing.B) {
			handler, last := fullSite(b, nodes)
			views := viewsAt(last)
			for _, name := range slices.Sorted(maps.Keys(views)) {
				b.Run(name, func(b *testing.B) { timeView(b, handler, views[name]) })
			}
		})
	}
}

func fullSite(b *testing.B, nodes int) (http.Handler, time.Time) {
	const (
		held  = 2_500_000 // readings of four values
		batch = 50_000
	)
	database := storetest.Open(b)
	mesh := storetest.Mesh{Nodes: nodes, Start: storetest.Start}
	for next := 0; next < held; next += batch {
		storetest.Insert(b, database, mesh.Readings(next, batch)...)
	}
	last := mesh.Readings(held, 1)[0].Time
	site := monitortest.Open(b, database, last, "")
	return Handler(database, site.Status, site.View), last
}

func viewsAt(last time.Time) map[string]string {
	const day = 24 * time.Hour
	within := func(length time.Duration) string {
		return "from=" + last.Add(-length).Format(time.RFC3339) + "&to=" + last.Format(time.RFC3339)
	}
	views := map[string]string{
		"overview":         "/page/overview",
		"api-nodes":        "/api/v1/nodes",
		"api-day":          "/api/v1/readings?" + within(day),
		"api-node-day":     "/api/v1/readings?limit=10000&node=node-0&" + within(day),
		"api-arrival":      "/api/v1/readings?order=arrival",
		"api-arrival-1h":   "/api/v1/readings?order=arrival&" + within(time.Hour),
		"api-arrival-16h":  "/api/v1/readings?order=arrival&" + within(16*time.Hour),
		"api-csv-node-day": "/api/v1/readings?format=csv&node=node-0&" + within(day),
	}
	// The lengths between the page's own are those of a zoom, at which each way of drawing has most to read.
	for _, length := range []time.Duration{
		10 * time.Minute, time.Hour, 95 * time.Minute, 5 * time.Hour, 8 * time.Hour, day, 27 * time.Hour, 49 * time.Hour,
		4 * day, 7 * day, 12 * day, 30 * day,
	} {
		chart := "/page/chart?quantity=temperature&" + within(length)
		views[fmt.Sprintf("chart-%05.0fmin", length.Minutes())] = chart
		views[fmt.Sprintf("picked-%05.0fmin", length.Minutes())] = chart + "&node=node-0"
	}
	return views
}

func timeView(b *testing.B, handler http.Handler, url string) {
	var slowest time.Duration
	usedBefore := processorTime(b)
	for b.Loop() {
		began := time.Now()
		code, body := get(handler, url)
		slowest = max(slowest, time.Since(began))
		if code != http.StatusOK || len(body) < 500 {
			b.Fatalf("%s gives %d, %s", url, code, body)
		}
	}
	b.ReportMetric(float64(slowest.Milliseconds()), "slowest-ms")
	b.ReportMetric(float64((processorTime(b)-usedBefore).Milliseconds())/float64(b.N), "cpu-ms/op")
}

// processorTime is what this process has used. Unlike the time that passes, it holds on a busy machine.
func processorTime(b *testing.B) time.Duration {
	var usage syscall.Rusage
	need.NoError(b, syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}
