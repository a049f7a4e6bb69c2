package sim

import (
	"testing"
	"time"

	"github.com/necorpia/necorpia/internal/lab/topology"
	"github.com/necorpia/necorpia/sts"
	"github.com/necorpia/necorpia/wire"
)

var watchedModes = []wire.Forwarding{wire.Guided, wire.GuidedImmediate}

// watch looks at a node once a second, as `status --watch` does, and returns the share
// of its probes that the best neighbour answers, with that link.
func watch(w *World, h *Host, d time.Duration) (share float64, best sts.ProbedLink) {
	for range d / time.Second {
		h.Node.Watch(h.Uptime())
		h.step()
		w.RunFor(time.Second)
	}
	for _, link := range h.Node.Watch(h.Uptime()) {
		if link.Answers > 0 {
			return float64(link.Answers) / float64(link.Probes), link
		}
	}
	return 0, best
}

func TestAWatchFollowsANodeThatIsCarriedThroughAnIdleMesh(t *testing.T) {
	for _, mode := range watchedModes {
		t.Run(mode.String(), func(t *testing.T) {
			const carried = 4
			c := configOf(topology.Line(5, 0))
			c.Sink.Forwarding = mode
			w := settled(t, c)
			w.RunFor(50 * slot)
			carryTo := func(neighbour int, delivery float64) {
				links := topology.Line(5, 0).Delivery
				links[carried][3], links[3][carried] = 0, 0
				links[carried][neighbour], links[neighbour][carried] = delivery, delivery
				w.SetDelivery(links)
			}
			h := w.Hosts[carried]
			if share, best := watch(w, h, 2*time.Second); share < 0.8 || best.Probes < 8 || best.Hops != 3 {
				t.Errorf("at the end of the line: %+v", best)
			}
			carryTo(3, 0.4)
			if share, best := watch(w, h, 5*time.Second); share == 0 || share > 0.4 {
				t.Errorf("on a weak link: %+v", best)
			}
			carryTo(3, 0)
			if share, best := watch(w, h, 5*time.Second); share != 0 {
				t.Errorf("out of range: %+v", best)
			}
			carryTo(1, 1)
			if share, best := watch(w, h, 5*time.Second); share < 0.8 || best.Probes < 8 || best.Hops != 1 {
				t.Errorf("beside a neighbour that it had never heard: %+v", best)
			}
			senseAll(w)
			drainWithin(t, w, 10)
		})
	}
}

func TestAWatchedRelayGoesOnRelayingAndFallsSilentAfterwards(t *testing.T) {
	for _, mode := range watchedModes {
		t.Run(mode.String(), func(t *testing.T) {
			c := configOf(topology.Line(5, 0.1))
			c.Sink.Forwarding = mode
			w := settled(t, c)
			h := w.Hosts[2]
			counters := func() sts.Counters { return h.Node.Status(h.Uptime()).Counters }
			const slots = 10
			before := counters()
			for range slots {
				senseAll(w)
				watch(w, h, slot)
			}
			share := (counters().Airtime - before.Airtime) / (slots * slot).Seconds()
			if w.Stored < (slots-3)*4 || share > 0.03 {
				t.Errorf("%d of %d readings are stored, and it took %.3f of the air", w.Stored, len(w.Fates), share)
			}
			drainWithin(t, w, 10)
			w.RunFor(slot)
			before = counters()
			w.RunFor(slots * slot)
			if sent := counters().Sent - before.Sent; sent > 2*slots {
				t.Errorf("it sent %d datagrams in %d idle slots", sent, slots)
			}
		})
	}
}
