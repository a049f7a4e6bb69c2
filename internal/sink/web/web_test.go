package web

import (
	"context"
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/necorpia/necorpia/internal/host/config"
	"github.com/necorpia/necorpia/internal/host/httpserve"
	"github.com/necorpia/necorpia/internal/host/metrics"
	"github.com/necorpia/necorpia/internal/node/nodestatus"
	"github.com/necorpia/necorpia/internal/node/sampler"
	"github.com/necorpia/necorpia/internal/sink/sinkstatus"
	"github.com/necorpia/necorpia/internal/sink/store/storetest"
	"github.com/necorpia/necorpia/internal/test/need"
	"github.com/necorpia/necorpia/sts"
)

func sinkStatus(count func(context.Context) (int64, error)) func(context.Context) (sinkstatus.Report, error) {
	return func(ctx context.Context) (s sinkstatus.Report, err error) {
		s.ID, s.Outputs, s.Neighbours = "aaaa", []sinkstatus.Output{{Name: "mqtt"}}, []sts.Neighbour{}
		s.Slots, s.Nodes = []sts.SlotHealth{{Slot: 7, Length: 10, Packets: 61, HeaderBits: 132}}, []sts.NodeHealth{}
		if s.Readings, err = count(ctx); s.Readings > 0 {
			s.Nodes = []sts.NodeHealth{{Name: storetest.Hostile, ID: "bbbb", NextHop: "aaaa", Backlog: 4321}, {Name: "shed", ID: "cccc", NextHop: "bbbb", Age: 1e5}}
		}
		return s, err
	}
}

func get(handler http.Handler, url string) (int, string) {
	response := httptest.NewRecorder()
	handler.ServeHTTP(response, httptest.NewRequest(http.MethodGet, url, nil))
	return response.Code, response.Body.String()
}

func TestAPIFiltersAndPages(t *testing.T) {
	all := storetest.Mesh{Nodes: 5, Start: storetest.Start}.Readings(0, 100)
	s := storetest.Open(t, all...)
	handler := Handler(s, sinkStatus(s.Count))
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
	} {
		if code, body := get(handler, "/api/v1/readings?"+query); code != http.StatusBadRequest || !strings.Contains(body, want) {
			t.Errorf("%s gives %d, %s", query, code, body)
		}
	}
}

func TestHealthFollowsTheStore(t *testing.T) {
	for cause, want := range map[string]int{"": http.StatusOK, "disk full": http.StatusServiceUnavailable} {
		handler := Handler(storetest.Open(t), func(context.Context) (sinkstatus.Report, error) { return sinkstatus.Report{StoreError: cause}, nil })
		if code, body := get(handler, "/healthz"); code != want || !strings.Contains(body, cause) {
			t.Errorf("%d, %s", code, body)
		}
	}
}

func TestMetricsPassPromtool(t *testing.T) {
	promtool := need.Tool(t, "promtool")
	s := storetest.Open(t, storetest.Reading(storetest.Start, "a", "", "x", 1.0))
	node := metrics.Routes(func(context.Context) (n nodestatus.Report, _ error) {
		n.Route, n.Sensors = &sts.Route{NextHop: "aaaa"}, []sampler.SensorStatus{{Name: storetest.Hostile}}
		return n, nil
	})
	for _, handler := range []http.Handler{Handler(s, sinkStatus(s.Count)), node} {
		_, body := get(handler, "/metrics")
		check := exec.Command(promtool, "check", "metrics")
		check.Stdin = strings.NewReader(body)
		if output, err := check.CombinedOutput(); err != nil || !strings.Contains(body, "DROP TABLE") {
			t.Errorf("%v: %s\n%s", err, output, body)
		}
	}
}

func TestPageInABrowser(t *testing.T) {
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(need.Tool(t, "chromium")), chromedp.WSURLReadTimeout(need.Patience),
		chromedp.Flag("disable-component-update", true), chromedp.Flag("disable-quic", true), chromedp.Flag("no-sandbox", os.Geteuid() == 0),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"), chromedp.CombinedOutput(io.Discard))
	s := storetest.Open(t)
	server, err := httpserve.Listen(config.HTTP{Listen: "127.0.0.1:0"})
	need.NoError(t, err)
	go server.Serve(t.Context(), Handler(s, sinkStatus(s.Count)))
	browser, closeBrowser := chromedp.NewExecAllocator(t.Context(), options...)
	defer closeBrowser()
	tab, closeTab := chromedp.NewContext(browser)
	defer closeTab()
	need.NoError(t, chromedp.Do(tab, chromedp.EmulateViewport(360, 740), chromedp.Navigate("http://"+server.Address())))
	until := func(condition string) {
		t.Helper()
		need.Eventually(t, condition, func() bool {
			holds, _ := chromedp.Run(tab, chromedp.Evaluate[bool]("Boolean(("+condition+"))"))
			return holds
		})
	}
	until(`document.body.innerText.includes('No readings yet') && document.body.innerText.includes('hears nobody')`)

	const text = storetest.Hostile
	now := time.Now()
	storetest.Insert(t, s, storetest.Reading(now, text, text, text, text, "temperature", 20.5),
		storetest.Reading(now.Add(-2*time.Hour), "shed", "", "temperature", 3.0))
	until(`document.querySelectorAll('#chart .series').length == 2 && document.querySelectorAll('#mesh .hop').length == 2`)
	until(`['4321', 'stale', '132 bits', '<img src=x'].every(text => document.body.innerText.includes(text))`)
	until(`!document.images.length && document.title != 'run' && problems.hidden && document.documentElement.scrollWidth <= 360`)
	until(`range.value = '3600000', range.dispatchEvent(new Event('change', {bubbles: true})), document.querySelectorAll('#chart .series').length == 1`)
	until(`range.value = 'all', node.value = '=shed', legend.innerText.includes('shed') && !legend.innerText.includes('DROP')`)
}
