package sim

import (
	"flag"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/necorpia/necorpia/internal/lab/topology"
	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/sts"
	"github.com/necorpia/necorpia/wire"
)

var (
	chainTime = flag.Duration("chain-time", 20*time.Minute, "for how long the far end of the long chain makes readings")
	crowd     = flag.Int("crowd", 100, "how many nodes power on together")
	crowdMode = flag.String("crowd-mode", "coded", "their forwarding mode")
)

var everyMode = []wire.Forwarding{wire.Coded, wire.Guided, wire.GuidedImmediate, wire.Broadcast, wire.BroadcastImmediate}

func inEveryMode(t *testing.T, test func(*testing.T, wire.Forwarding)) {
	t.Parallel()
	for _, mode := range everyMode {
		t.Run(mode.String(), func(t *testing.T) {
			t.Parallel()
			test(t, mode)
		})
	}
}

// linked returns that many hosts, with links of one delivery between the given pairs.
func linked(hosts int, delivery float64, pairs ...[2]int) *topology.Links {
	links := topology.Line(hosts, 1)
	for _, pair := range pairs {
		links.Delivery[pair[0]][pair[1]] = delivery
		links.Delivery[pair[1]][pair[0]] = delivery
	}
	return links
}

// slotsUntilStored lets a host make a reading in each slot, and returns after how many one is stored.
func slotsUntilStored(w *World, h *Host, most int) int {
	var fates []*Fate
	for slots := 1; slots <= most; slots++ {
		fates = append(fates, h.Sense())
		w.RunFor(w.config.Sink.Slot)
		if slices.ContainsFunc(fates, (*Fate).IsStored) {
			return slots
		}
	}
	return most + 1
}

func TestACostlierRouteIsTakenAfterSlotNumbersHaveWrapped(t *testing.T) {
	t.Parallel()
	w := settled(t, configOf(linked(3, 1, [2]int{0, 2})))
	relay, node := w.Hosts[1], w.Hosts[2]
	slotsUntilStored(w, node, 10)

	w.SetDelivery(linked(3, 1).Delivery)
	relay.Kill()
	w.RunFor((1<<15 + 100) * slot)
	w.SetDelivery(topology.Line(3, 0).Delivery)
	relay.Start()
	if slots := slotsUntilStored(w, node, 10); slots > 10 {
		t.Errorf("nothing is stored after ten slots; the route is %+v", nodeStatus(node).Route)
	}
}

func TestASinkThatCannotStoreLosesItsNodes(t *testing.T) {
	inEveryMode(t, func(t *testing.T, mode wire.Forwarding) {
		for seed := range uint64(12) {
			// Sinks 0 and 3 are at the ends of a line, and 4 is a leaf on relay 1.
			c := configOf(linked(5, 0.8, [2]int{0, 1}, [2]int{1, 2}, [2]int{2, 3}, [2]int{1, 4}))
			c.Sinks = []int{0, 3}
			c.Sink.Forwarding = mode
			c.Seed = seed
			w := settled(t, c)
			w.RunFor(time.Duration(20+7*seed) * slot)
			leaf := w.Hosts[4]
			w.Hosts[0].DiskFull = true
			most := 10
			if mode == wire.Broadcast || mode == wire.BroadcastImmediate {
				most = 20
			}
			if slots := slotsUntilStored(w, leaf, most); slots > most {
				t.Errorf("seed %d: nothing is stored after %d slots", seed, most)
			}

			w.Hosts[0].DiskFull = false
			w.Hosts[3].DiskFull = true
			drainWithin(t, w, 40)
		}
	})
}

func TestAnOnlySinkThatCannotStoreKeepsItsNodesAndTellsThem(t *testing.T) {
	t.Parallel()
	w := settled(t, configOf(topology.Line(3, 0.1)))
	far := w.Hosts[2]
	w.Hosts[0].DiskFull = true
	slotsUntilStored(w, far, 100)
	if route := nodeStatus(far).Route; !route.SinkCannotStore || route.Hops != 2 {
		t.Errorf("the route is %+v", route)
	}
	w.Hosts[0].DiskFull = false
	drainWithin(t, w, 15)
	if route := nodeStatus(far).Route; route.SinkCannotStore {
		t.Errorf("afterwards the route is %+v", route)
	}
}

// firstDraw is a random source whose first number is chosen.
type firstDraw struct {
	first uint64
	rest  rand.Source
}

func (s *firstDraw) Uint64() uint64 {
	if first := s.first; first != 0 {
		s.first = 0
		return first
	}
	return s.rest.Uint64()
}

// restartWithID restarts a host's node with the short id that a status shows.
func restartWithID(t *testing.T, h *Host, id string) {
	t.Helper()
	short, err := strconv.ParseUint(id, 16, 16)
	if err != nil {
		t.Fatal(err)
	}
	c := h.NodeConfig()
	c.Random = rand.New(&firstDraw{first: short<<48 | c.Random.Uint64()>>16, rest: c.Random})
	if h.Node, err = sts.NewNode(c); err != nil {
		t.Fatal(err)
	}
	if got := nodeStatus(h).ID; got != id {
		t.Fatalf("the node's id is %s, and not %s", got, id)
	}
	h.step()
}

func TestNodesThatShareAShortIDStillDeliver(t *testing.T) {
	// 4 and 5 are leaves on the last relay of a line, and do not hear each other.
	links := linked(6, 0.9, [2]int{0, 1}, [2]int{1, 2}, [2]int{2, 3}, [2]int{3, 4}, [2]int{3, 5})
	twins := map[string][2]int{
		"parent":               {4, 3},
		"grandparent":          {4, 2},
		"sibling":              {4, 5},
		"child":                {2, 3},
		"grandchild":           {1, 3},
		"sink, as parent":      {1, 0},
		"sink, as grandparent": {2, 0},
	}
	inEveryMode(t, func(t *testing.T, mode wire.Forwarding) {
		for name, pair := range twins {
			c := configOf(links)
			c.Sink.Forwarding = mode
			w := settled(t, c)
			id := sinkStatus(w.Hosts[0]).ID
			if pair[1] != 0 {
				id = nodeStatus(w.Hosts[pair[1]]).ID
			}
			restartWithID(t, w.Hosts[pair[0]], id)
			for range 10 {
				senseAll(w)
				w.RunFor(slot)
			}
			t.Run(name, func(t *testing.T) { drainWithin(t, w, 30) })
		}
	})
}

func TestFortyLossyHopsDeliver(t *testing.T) {
	inEveryMode(t, func(t *testing.T, mode wire.Forwarding) {
		c := configOf(topology.Line(41, 0.3))
		c.Seed = *firstSeed
		c.Sink.Forwarding = mode
		w := settled(t, c)
		w.RunFor(5 * time.Minute)
		w.Every(w.now, 2*time.Minute, w.now+*chainTime, func() { w.Hosts[40].Sense() })
		w.RunFor(*chainTime)
		drainWithin(t, w, 60)

		var latencies []float64
		for _, fate := range w.Fates {
			latencies = append(latencies, (fate.Arrived - fate.Made).Seconds())
		}
		slices.Sort(latencies)
		late := Quantile(latencies, 0.99)
		t.Logf("%d readings: median %.0f s, 99th percentile %.0f s", len(latencies), Quantile(latencies, 0.5), late)
		if mode == wire.Coded && late > 120 {
			t.Errorf("the 99th percentile is %.0f s", late)
		}
	})
}

func TestNodesPastTheHopLimitKnowIt(t *testing.T) {
	t.Parallel()
	w := settled(t, configOf(topology.Line(message.MaxHops+5, 0)))
	w.Every(w.now, 6*slot, w.now+30*slot, func() { senseAll(w) })
	w.RunFor(36 * slot)
	if last := w.Hosts[message.MaxHops]; last.Pending() > 0 {
		t.Errorf("the last node within the limit has %d readings waiting", last.Pending())
	}
	for _, h := range w.Hosts[message.MaxHops+1:] {
		told := slices.ContainsFunc(nodeStatus(h).Neighbours, func(nb sts.Neighbour) bool { return nb.Hops >= message.MaxHops })
		if !told {
			t.Errorf("node %s sees only %+v", h.Name, nodeStatus(h).Neighbours)
		}
	}
}

func TestACrowdThatPowersOnTogetherSettles(t *testing.T) {
	t.Parallel()
	links := topology.Line(*crowd+1, 0)
	for _, row := range links.Delivery {
		for i := range row {
			row[i] = 0.9
		}
	}
	c := configOf(links)
	c.Seed = *firstSeed
	if err := c.Sink.Forwarding.UnmarshalText([]byte(*crowdMode)); err != nil {
		t.Fatal(err)
	}
	w, err := New(c)
	if err != nil {
		t.Fatal(err)
	}
	for _, h := range w.Hosts {
		h.Start()
	}
	for number := 1; number <= 10; number++ {
		before := w.Usage()
		senseAll(w)
		w.RunFor(slot)
		busy := float64(w.Usage().Since(before).Total()) / float64(slot)
		t.Logf("slot %d: the channel is %.0f%% busy, and %d readings are stored", number, 100*busy, w.Stored)
		if busy > 0.5 {
			t.Errorf("in slot %d the channel is %.0f%% busy", number, 100*busy)
		}
	}
	if late := len(w.Fates) - w.Stored; late > 2**crowd {
		t.Errorf("%d readings wait, which is more than two slots' worth", late)
	}
}
