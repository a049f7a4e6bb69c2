package sim

import (
	"crypto/sha256"
	"flag"
	"fmt"
	"testing"
	"time"

	"github.com/necorpia/necorpia/internal/lab/topology"
	"github.com/necorpia/necorpia/sts"
	"github.com/necorpia/necorpia/wire"
)

var replaySeeds = flag.Uint64("replay-seeds", 0,
	"print the digests of this many seeds for each mode and scene, to compare two commits")

var replayModes = []wire.Forwarding{wire.Guided, wire.GuidedImmediate, wire.Broadcast, wire.BroadcastImmediate, wire.Coded}

var replayScenes = []struct {
	name   string
	change func(*Scenario)
}{
	{"steady", func(*Scenario) {}},
	{"fading", func(s *Scenario) { s.Radio.Burst = 5 * time.Second }},
	{"moving", func(s *Scenario) { s.Walk = 10 }},
	{"rebooting", func(s *Scenario) { s.Churn = time.Minute }},
	{"idle", func(s *Scenario) { s.Period = 0 }},
	{"backlog", func(s *Scenario) { s.Backlog = 1500 }},
	{"lossy", func(s *Scenario) {
		s.Links = topology.Grid(5, 3, 0.5)
		s.Radio.Mischief = 0.05
		s.Radio.MischiefDelay = time.Second
		s.Sink.BufferRows = 8
	}},
	{"areas", func(s *Scenario) {
		s.Sinks = []int{0, 7, 13}
		s.Voronoi = true
		s.Walk = 2
	}},
}

// replay returns a digest of every datagram sent, with its sender and its time.
func replay(t *testing.T, mode wire.Forwarding, change func(*Scenario), seed uint64) string {
	s := Scenario{
		Config: Config{
			Links: topology.Random(20, seed),
			Sinks: []int{0},
			Seed:  seed,
			Sink:  sts.SinkConfig{Slot: 5 * time.Second, Forwarding: mode},
		},
		Period:   5 * time.Second,
		Duration: 5 * time.Minute,
	}
	change(&s)
	run, err := s.begin()
	if err != nil {
		t.Fatal(err)
	}
	digest := sha256.New()
	run.Tap(func(from int, datagram []byte) { _, _ = fmt.Fprintf(digest, "%v %v %v\n", run.now, from, datagram) })
	run.RunFor(s.Duration)
	return fmt.Sprintf("%d datagrams, %x", run.Usage().Datagrams, digest.Sum(nil)[:8])
}

func TestASeedReplaysTheSameDatagrams(t *testing.T) {
	t.Parallel()
	moving := func(s *Scenario) {
		s.Walk = 10
		s.Duration = time.Minute
	}
	for _, mode := range replayModes {
		first := replay(t, mode, moving, 1)
		second := replay(t, mode, moving, 1)
		if first != second {
			t.Errorf("%v: %s, and then %s", mode, first, second)
		}
		for _, scene := range replayScenes {
			for seed := range *replaySeeds {
				fmt.Printf("%v, %s, seed %d: %s\n", mode, scene.name, seed+1, replay(t, mode, scene.change, seed+1))
			}
		}
	}
}
