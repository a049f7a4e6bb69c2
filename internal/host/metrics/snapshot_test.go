package metrics

import (
	"strings"
	"testing"
)

// web.TestMetricsPassPromtool checks whole pages against Prometheus's own parser.
func TestSeriesAreGroupedAndEscaped(t *testing.T) {
	s := make(Snapshot)
	s.Add("sent_total", "Sent.", 12345678901, "node", "a")
	s.Add("cost", "Tries.", 1.25)
	s.Add("sent_total", "Sent.", 0, "node", "\"b\\\n\xff")
	const want = `# HELP necorpia_cost Tries.
# TYPE necorpia_cost gauge
necorpia_cost 1.25
# HELP necorpia_sent_total Sent.
# TYPE necorpia_sent_total counter
necorpia_sent_total{node="a"} 12345678901
necorpia_sent_total{node="\"b\\\n�"} 0
`
	var got strings.Builder
	s.write(&got)
	if got.String() != want {
		t.Errorf("got:\n%s", &got)
	}
}
