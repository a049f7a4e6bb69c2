package e2e

import (
	"fmt"
	"strings"
	"testing"

	"github.com/necorpia/necorpia/internal/lab/testbed"
	"github.com/necorpia/necorpia/internal/lab/topology"
	"github.com/necorpia/necorpia/internal/test/need"
	"github.com/necorpia/necorpia/internal/test/release"
)

func TestAReleasedSinkStoresTaggedSeriesThatTodaysKeepsApart(t *testing.T) {
	t.Parallel()
	released := release.Programs(t, release.Commits[0])
	m := newMeshWith(t, topology.Line(2, 0), func(c *testbed.Config) { c.ProgramsOf = map[int]string{0: released} })
	m.setForwarding(0, defaultMode)
	var input strings.Builder
	var want []string
	for n := range 42 {
		const line = "cpu,cpu=cpu%d,host=pi%s usage_idle=%d 17734896%02d000000000\n"
		fmt.Fprintf(&input, line, n%3, "", n, n/3)
		want = append(want, fmt.Sprintf(line, n%3, ",node="+m.Name(1), n, n/3))
	}
	m.started().in(1, input.String(), "necorpiad", "send", "--wait", "--timeout", need.Patience.String(), "--file", "-").expect(t, 0)
	m.in(0, "", "necorpia-sink", "export", "--format", "jsonl", "--sensor", "cpu").
		expect(t, 0, `"sensor":"cpu","values":{"cpu":"cpu2","host":"pi","usage_idle":41,`)

	m.Process(0).Stop()
	clear(m.ProgramsOf)
	m.in(0, "", "necorpia-sink", "export", "--format", "influx").expect(t, 0, want...)
}
