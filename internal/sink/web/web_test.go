package web

import (
	"context"
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/necorpia/necorpia/internal/host/metrics"
	"github.com/necorpia/necorpia/internal/node/nodestatus"
	"github.com/necorpia/necorpia/internal/node/sampler"
	"github.com/necorpia/necorpia/internal/sink/monitor/monitortest"
	"github.com/necorpia/necorpia/internal/sink/sinkstatus"
	"github.com/necorpia/necorpia/internal/sink/store/storetest"
	"github.com/necorpia/necorpia/internal/test/need"
	"github.com/necorpia/necorpia/sensing"
	"github.com/necorpia/necorpia/sts"
)

// newSite returns a sink with these sections of configuration, which has just heard the readings.
func newSite(t testing.TB, sections string, readings ...sensing.Reading) (*monitortest.Site, http.Handler) {
	site := monitortest.Open(t, storetest.Open(t), time.Now(), sections)
	storetest.Insert(t, site.Database, readings...)
	site.Pass(0)
	return site, Handler(site.Database, site.Status, site.View)
}

func getJSON[T any](t *testing.T, handler http.Handler, url string) (answer T) {
	t.Helper()
	code, body := get(handler, url)
	if code != http.StatusOK {
		t.Fatalf("%s gives %d, %s", url, code, body)
	}
	need.NoError(t, json.Unmarshal([]byte(body), &answer))
	return answer
}

func get(handler http.Handler, url string) (int, string) {
	response := httptest.NewRecorder()
	handler.ServeHTTP(response, httptest.NewRequest(http.MethodGet, url, nil))
	return response.Code, response.Body.String()
}

func TestAPIFiltersAndPages(t *testing.T) {
	all := storetest.Mesh{Nodes: 5, Start: storetest.Start}.Readings(0, 100)
	_, handler := newSite(t, "", all...)
	for query, want := range map[string]int{
		"limit=7": 100, "limit=50&order=desc": 100, "limit=3&node=" + all[0].Node: 20, "sensor=none": 0,
		"from=2026-03-01T13:01:00+01:00&to=2026-03-01T12:02:00Z": 10,
	} {
		seen := make(map[string]bool)
		for page := (readingsPage{}); ; {
			_, body := get(handler, "/api/v1/readings?"+query+"&after="+page.Next)
			page = readingsPage{}
			need.NoError(t, json.Unmarshal([]byte(body), &page))
			for _, r := range page.Readings {
				if seen[r.ID.String()] {
					t.Fatalf("%s repeats a reading", query)
				}
				seen[r.ID.String()] = true
			}
			if page.Next == "" {
				break
			}
		}
		if len(seen) != want {
			t.Errorf("%s gives %d readings", query, len(seen))
		}
	}
	for query, want := range map[string]string{
		"limit=0": "limit must", "from=soon": "is not a time", "nod=a": "unknown parameter", "after=x": "earlier page",
		"from=1h&from=2h": "from is given more than once", "after=&after=x": "after is given more than once",
		"order=up": "asc, desc or arrival", "format=xls": "json or csv", "order=arrival&after=e30": "in the same order",
		"order=arrival&after=MTAx": "the database was replaced",
	} {
		if code, body := get(handler, "/api/v1/readings?"+query); code != http.StatusBadRequest || !strings.Contains(body, want) {
			t.Errorf("%s gives %d, %s", query, code, body)
		}
	}
}

func TestHealthFollowsTheStore(t *testing.T) {
	for cause, want := range map[string]int{"": http.StatusOK, "disk full": http.StatusServiceUnavailable} {
		site, handler := newSite(t, "")
		site.Report.StoreError = cause
		if code, body := get(handler, "/healthz"); code != want || !strings.Contains(body, cause) {
			t.Errorf("%d, %s", code, body)
		}
	}
}

func TestMetricsPassPromtool(t *testing.T) {
	promtool := need.Tool(t, "promtool")
	site, sink := newSite(t, "", storetest.Reading(storetest.Start, "a", "", "x", 1.0))
	site.Report.Outputs = []sinkstatus.Output{{Name: "mqtt"}}
	site.Pass(time.Second, sts.NodeHealth{Name: storetest.Hostile})
	node := metrics.Pages(func(context.Context) (n nodestatus.Report, _ error) {
		n.Route, n.Sensors = &sts.Route{NextHop: "aaaa"}, []sampler.SensorStatus{{Name: storetest.Hostile}}
		return n, nil
	})
	for _, handler := range []http.Handler{sink, pagesMux(node)} {
		_, body := get(handler, "/metrics")
		check := exec.Command(promtool, "check", "metrics")
		check.Stdin = strings.NewReader(body)
		if output, err := check.CombinedOutput(); err != nil || !strings.Contains(body, "DROP TABLE") {
			t.Errorf("%v: %s\n%s", err, output, body)
		}
	}
}
