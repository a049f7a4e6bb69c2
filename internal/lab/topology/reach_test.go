package topology

import (
	"testing"

	"github.com/necorpia/necorpia/internal/test/need"
)

func TestASinkThatNoNodeReachesIsAnError(t *testing.T) {
	for text, want := range map[string]string{
		"Sink,shed,0.9\nshed,sink,0.85\nshed,barn,0.75\nbarn,shed,0.8\n": `"Sink" and "sink" differ in case`,
		"shed,sink,0.85\n":                "no node reaches the sink",
		"shed,sink,0.85\nsink,shed,0.9\n": "",
	} {
		links, err := parse(text)
		need.NoError(t, err)
		sink, err := links.Index("sink")
		need.NoError(t, err)
		if want == "" {
			need.NoError(t, links.CheckReach([]int{sink}))
		} else {
			need.Error(t, links.CheckReach([]int{sink}), want)
		}
	}
}
