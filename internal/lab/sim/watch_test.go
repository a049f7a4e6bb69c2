package sim

import (
	"testing"
	"time"

	"github.com/necorpia/necorpia/internal/lab/topology"
	"github.com/necorpia/necorpia/internal/stsprivate"
	"github.com/necorpia/necorpia/sts"
	"github.com/necorpia/necorpia/wire"
)

var watchedModes = []wire.Forwarding{wire.Coded, wire.Guided, wire.GuidedImmediate}

// watch looks at a node once a second, as `status --watch` does, and returns the share
// of its probes that the best neighbour answers, with that link.
func watch(w *World, h *Host, d time.Duration) (share float64, best stsprivate.ProbedLink) {
	for range d / time.Second {
		stsprivate.OfNode(h.Node).Watch(h.Uptime())
		h.step()
		w.RunFor(time.Second)
	}
	for _, link := range stsprivate.OfNode(h.Node).Watch(h.Uptime()) {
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

func TestAWatchedNodeDrawsNobodyIntoTheRouteThatItHasLeft(t *testing.T) {
	for _, mode := range watchedModes {
		t.Run(mode.String(), func(t *testing.T) {
			const carried, far = 8, 7
			beside := func(neighbour int) *topology.Links {
				links := topology.Line(9, 0)
				links.Delivery[carried][far], links.Delivery[far][carried] = 0, 0
				links.Delivery[carried][neighbour], links.Delivery[neighbour][carried] = 1, 1
				return links
			}
			c := configOf(beside(0))
			c.Sink.Forwarding = mode
			c.Sink.Slot = time.Minute
			w := settled(t, c)
			w.RunFor(20*time.Minute + 20*time.Second) // well after the slot's own traffic
			h := w.Hosts[carried]
			watch(w, h, 2*time.Second)
			w.SetDelivery(beside(far).Delivery)
			if share, best := watch(w, h, 5*time.Second); share < 0.8 || best.Hops != far {
				t.Errorf("at the far end: %+v", best)
			}
			if route := w.Hosts[far].Node.Status(w.Hosts[far].Uptime()).Route; route.Hops != far {
				t.Errorf("the far node now has the route %+v", route)
			}
		})
	}
}

func TestANodeThatWasCutOffJoinsThroughAWatchedOne(t *testing.T) {
	for _, mode := range watchedModes {
		t.Run(mode.String(), func(t *testing.T) {
			links := topology.Line(3, 0)
			links.Delivery[1][2], links.Delivery[2][1] = 0, 0
			c := configOf(links)
			c.Sink.Forwarding = mode
			w := settled(t, c)
			watch(w, w.Hosts[1], 2*time.Second)
			w.SetDelivery(topology.Line(3, 0).Delivery)
			senseAll(w)
			watch(w, w.Hosts[1], 3*slot)
			if w.Stored != 2 {
				t.Errorf("%d of 2 readings are stored", w.Stored)
			}
		})
	}
}
