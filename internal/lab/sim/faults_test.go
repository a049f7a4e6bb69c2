package sim

import (
	"flag"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/necorpia/necorpia/internal/lab/topology"
	"github.com/necorpia/necorpia/sensing"
	"github.com/necorpia/necorpia/sts"
	"github.com/necorpia/necorpia/wire"
)

var (
	seeds     = flag.Uint64("seeds", 60, "how many fault runs to make")
	firstSeed = flag.Uint64("first-seed", 1, "the seed of the first")
)

// faultRun makes a random mesh, plagues it, heals it, and returns what it got wrong.
func faultRun(seed uint64, hasty bool) error {
	const slot = 2 * time.Second
	links := topology.Random(5+int(seed%12), seed)
	if seed%3 == 0 {
		links = topology.Grid(2+int(seed%5), 1+int(seed%2), 0.25)
	}
	c := Config{
		Links: links, Sinks: []int{0}, Seed: seed, HastyReceipts: hasty,
		Radio: Radio{Mischief: 0.05, MischiefDelay: slot << (seed % 4) / 4, Burst: time.Duration(seed%2) * 100 * time.Millisecond},
		Sink:  sts.SinkConfig{Slot: slot, BufferRows: []int{0, 0, 0, 3}[seed/4%4]},
	}
	if seed%5 == 0 && len(links.Names) > 2 {
		c.Sinks = append(c.Sinks, len(links.Names)-1)
	}
	if seed%7 == 0 {
		c.Sink.Forwarding, c.Sink.BufferRows = wire.Forwarding(1+seed%2), 0
	} else if seed%7 <= 2 {
		c.Sink.Forwarding = wire.GuidedImmediate
	} else if seed%7 > 3 {
		c.Sink.Forwarding = wire.Coded
	}
	w, err := New(c)
	if err != nil {
		return err
	}
	const stormy = 60 * slot
	for range 150 {
		w.At(w.Within(stormy), func() { makeReading(w) })
	}
	for range 40 {
		w.At(w.Within(stormy), func() { strike(w, slot) })
	}
	// A crash just as a datagram leaves finds the steps that one at a random time would miss.
	w.Tap(func(from int, _ []byte) {
		if h := w.Hosts[from]; w.now < stormy && w.random.IntN(300) == 0 {
			w.At(w.now, h.Kill)
			w.At(w.now+w.Within(slot), h.Start)
		}
	})
	w.RunFor(stormy)
	w.SetDelivery(links.Delivery)
	for _, h := range w.Hosts {
		h.DiskFull = false
		h.Start()
	}
	for waited := 0; w.Pending() > 0 && w.Err() == nil; waited++ {
		if w.RunFor(slot); waited == 1000 {
			return fmt.Errorf("%d readings still wait, %d slots after the last fault", w.Pending(), waited)
		}
	}
	if w.Err() == nil && w.Stored != len(w.Fates) {
		return fmt.Errorf("%d of %d readings are stored", w.Stored, len(w.Fates))
	}
	return w.Err()
}

func makeReading(w *World) {
	h := w.Hosts[w.random.IntN(len(w.Hosts))]
	switch w.random.IntN(30) {
	case 0:
		h.Accept(sensing.Reading{Values: []sensing.Field{{Name: "text", Value: strings.Repeat("x", w.random.IntN(3000))}}})
	case 1:
		for range 40 {
			h.Sense()
		}
	default:
		h.Sense()
	}
}

func strike(w *World, slot time.Duration) {
	h := w.Hosts[w.random.IntN(len(w.Hosts))]
	later := w.now + w.Within(8*slot)
	switch w.random.IntN(7) {
	case 0:
		h.Kill()
		w.At(later, h.Start)
	case 1:
		h.CutPower()
		w.At(later, h.Start)
	case 2:
		h.WallError = w.Within(2000*time.Hour) - 1000*time.Hour
	case 3:
		sink := w.Hosts[w.config.Sinks[0]]
		sink.DiskFull = true
		w.At(later, func() { sink.DiskFull = false })
	case 4:
		w.Hosts[w.config.Sinks[0]].CutPower()
		w.At(later, w.Hosts[w.config.Sinks[0]].Start)
	case 5: // a partition
		delivery := rearranged(w, func(i int) int { return i })
		side := w.random.Uint64()
		for i, row := range delivery {
			for j := range row {
				row[j] *= float64(1 - (side>>i^side>>j)&1)
			}
		}
		w.SetDelivery(delivery)
	case 6: // everybody moves to another's place
		places := w.random.Perm(len(w.Hosts))
		w.SetDelivery(rearranged(w, func(i int) int { return places[i] }))
	}
}

func rearranged(w *World, place func(int) int) [][]float64 {
	delivery := make([][]float64, len(w.Hosts))
	for i := range delivery {
		for j := range w.Hosts {
			delivery[i] = append(delivery[i], w.config.Links.Delivery[place(i)][place(j)])
		}
	}
	return delivery
}

func TestFaultsLoseAndInventNothing(t *testing.T) {
	t.Parallel()
	for seed := *firstSeed; seed < *firstSeed+*seeds; seed++ {
		if err := faultRun(seed, false); err != nil {
			t.Errorf("seed %d: %v", seed, err)
		}
	}
}

func TestFaultRunsCatchAReceiptBeforeTheCommit(t *testing.T) {
	t.Parallel()
	caught := slices.ContainsFunc([]uint64{1, 2, 3, 4, 5}, func(seed uint64) bool {
		err := faultRun(seed, true)
		return err != nil && strings.Contains(err.Error(), "left its spool, but no sink has stored it")
	})
	if !caught {
		t.Error("the planted fault went unnoticed")
	}
}
