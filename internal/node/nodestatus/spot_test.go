package nodestatus

import (
	"strings"
	"testing"
	"time"

	"github.com/necorpia/necorpia/internal/stsprivate"
	"github.com/necorpia/necorpia/sts"
)

func TestVerdicts(t *testing.T) {
	link := func(answers, probes int) stsprivate.ProbedLink {
		return stsprivate.ProbedLink{ID: "abcd", Answers: answers, Probes: probes, Hops: 2, Cost: 2.4}
	}
	for _, c := range []struct {
		probed  []stsprivate.ProbedLink
		change  func(*Watched)
		watched time.Duration
		want    string
	}{
		{watched: time.Second, want: "measuring"},
		{watched: time.Minute, want: "none: no neighbour"},
		{probed: []stsprivate.ProbedLink{link(0, 30)}, watched: time.Minute, want: "none: no neighbour"},
		{probed: []stsprivate.ProbedLink{link(2, 2)}, watched: time.Minute, want: "measuring"},
		{probed: []stsprivate.ProbedLink{link(2, 2), link(0, 9), link(9, 10)}, want: "good: neighbour abcd, 2 hops from a sink, answers 9 of 10"},
		{probed: []stsprivate.ProbedLink{{Answers: 8, Probes: 8}}, want: "good: the sink answers"},
		{probed: []stsprivate.ProbedLink{link(10, 20)}, want: "fair"},
		{probed: []stsprivate.ProbedLink{link(3, 20)}, want: "poor"},
		{probed: []stsprivate.ProbedLink{link(9, 9)}, change: func(w *Watched) { w.Probed[0].Cost = 9 }, want: "fair"},
		{probed: []stsprivate.ProbedLink{link(9, 9)}, change: func(w *Watched) { w.Route = new(sts.Route) }, want: "poor: the node is outside"},
		{change: func(w *Watched) { w.Link.Problem = "wlan0 is down" }, want: "none: wlan0 is down"},
		{change: func(w *Watched) { w.Counters.WrongKey = 3 }, watched: time.Minute, want: "none: the only neighbours use another key"},
	} {
		w := Watched{Probed: c.probed}
		if c.change != nil {
			c.change(&w)
		}
		verdict := w.Verdict(c.watched)
		if got := string(verdict.Grade) + ": " + verdict.Reason; !strings.HasPrefix(got, c.want) {
			t.Errorf("%+v gives %q, want %q", c.probed, got, c.want)
		}
	}
}
