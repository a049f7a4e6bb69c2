package sim

import (
	"errors"
	"flag"
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/necorpia/necorpia/internal/lab/topology"
	"github.com/necorpia/necorpia/sts"
	"github.com/necorpia/necorpia/wire"
)

var (
	seasons    = flag.Uint64("seasons", 1, "how many seasons to run, from -first-seed on")
	seasonDays = flag.Int("season-days", 6, "how long each lasts")
)

const (
	day = 24 * time.Hour
	// resumeSlots is how long a node with a path and with readings may deliver none.
	resumeSlots   = 10
	seasonPeriod  = 30 * time.Minute
	night         = 10 * time.Hour
	faultsPerDay  = 0.7
	shortestFault = time.Hour
	// The longest fault lasts this share of the season: four weeks of ninety days.
	longestFault = 0.31
)

// With one-minute slots the 16 bits of a slot's number wrap within the longest fault.
var seasonSlots = []time.Duration{5 * time.Minute, time.Minute, 5 * time.Minute, 3 * time.Minute, 5 * time.Minute}

// A season is a small mesh that is left alone with the faults of the field.
type season struct {
	*World
	length time.Duration
	sites  []site
	// slowest is the most slots that a node has taken to deliver again.
	slowest int
	// longestDrift is the longest that a node has had no path to a sink with a right clock.
	longestDrift time.Duration
}

// A site is one host's faults, and how it delivers. Faults may overlap, so they are counted.
type site struct {
	powerCuts, linkCuts, fullDisks int

	hasPath     bool
	hasTime     bool
	timedAt     time.Duration
	waiting     []*Fate
	silentSlots int
}

func newSeason(seed uint64, length time.Duration) (*season, error) {
	w, err := New(Config{
		Links: topology.Grid(3, 2, 0.2),
		Sinks: []int{0, 5}[:1+seed%2],
		Seed:  seed,
		Radio: Radio{Burst: time.Duration(seed/2%2) * time.Second},
		Sink:  sts.SinkConfig{Slot: seasonSlots[seed%uint64(len(seasonSlots))], Forwarding: wire.Coded},
	})
	if err != nil {
		return nil, err
	}
	s := &season{World: w, length: length, sites: make([]site, len(w.Hosts))}
	for _, h := range w.Hosts {
		h.Start()
		if !h.isSink {
			w.Every(w.Within(seasonPeriod), seasonPeriod, length, func() { s.sense(h) })
		}
	}
	solar := w.Hosts[1+w.random.IntN(4)]
	w.Every(w.Within(day), day, length, func() { s.during(night, &s.sites[solar.index].powerCuts) })
	for range int(faultsPerDay * float64(length/day)) {
		w.At(w.config.Sink.Slot+w.Within(length), s.strike)
	}
	s.apply()
	return s, nil
}

func (s *season) sense(h *Host) {
	if fate := h.Sense(); fate != nil {
		s.sites[h.index].waiting = append(s.sites[h.index].waiting, fate)
	}
}

// strike starts a fault. Its length is as likely to be hours as days or weeks.
func (s *season) strike() {
	span := longestFault * float64(s.length) / float64(shortestFault)
	lasts := time.Duration(float64(shortestFault) * math.Pow(span, s.random.Float64()))
	anyone := &s.sites[s.random.IntN(len(s.sites))]
	sink := s.Hosts[s.config.Sinks[s.random.IntN(len(s.config.Sinks))]]
	switch s.random.IntN(6) {
	case 0, 1:
		s.during(lasts, &anyone.linkCuts)
	case 2:
		s.during(lasts, &anyone.powerCuts)
	case 3:
		s.during(lasts/4, &s.sites[sink.index].fullDisks)
	default:
		s.misdate(sink, lasts)
	}
}

// misdate restarts a sink with a wrong clock, which is set later.
func (s *season) misdate(sink *Host, lasts time.Duration) {
	wrong := []time.Duration{-s.Within(10 * day), s.Within(10 * day), -Epoch.Add(s.now).Sub(time.Unix(0, 0))}
	sink.CutPower()
	sink.WallError = wrong[s.random.IntN(len(wrong))]
	s.apply()
	s.At(min(s.now+lasts, s.length), func() {
		sink.WallError = 0
		s.apply()
	})
}

// during raises a count of faults for a time, but not beyond the season's end.
func (s *season) during(lasts time.Duration, faults *int) {
	*faults++
	s.apply()
	s.At(min(s.now+lasts, s.length), func() {
		*faults--
		s.apply()
	})
}

// apply makes the world show the faults, and works out who has a path.
func (s *season) apply() {
	links := &topology.Links{Names: s.config.Links.Names}
	for from, h := range s.Hosts {
		site := &s.sites[from]
		h.DiskFull = site.fullDisks > 0
		if site.powerCuts == 0 {
			h.Start()
		} else if h.Running() {
			h.CutPower()
		}
		row := slices.Clone(s.config.Links.Delivery[from])
		for to := range row {
			if site.isCut() || s.sites[to].isCut() {
				row[to] = 0
			}
		}
		links.Delivery = append(links.Delivery, row)
	}
	s.SetDelivery(links.Delivery)

	for i := range s.sites {
		s.sites[i].hasPath = false
		s.sites[i].hasTime = false
		s.sites[i].silentSlots = 0
	}
	for _, sink := range s.config.Sinks {
		s.notePaths(links, s.Hosts[sink])
	}
}

func (s *site) isCut() bool { return s.linkCuts > 0 || s.powerCuts > 0 }

// notePaths marks the nodes that reach a sink. No path leads through another sink.
func (s *season) notePaths(links *topology.Links, sink *Host) {
	own := &topology.Links{Names: links.Names, Delivery: slices.Clone(links.Delivery)}
	for _, other := range s.config.Sinks {
		if other != sink.index {
			own.Delivery[other] = make([]float64, len(s.Hosts))
		}
	}
	for i, route := range own.Routes(sink.index) {
		s.sites[i].hasPath = s.sites[i].hasPath || route.Reaches() && !sink.DiskFull
		s.sites[i].hasTime = s.sites[i].hasTime || route.Reaches() && sink.WallError == 0
	}
}

// runSlot returns an error if a node has had a path and readings for too long, and delivered none.
func (s *season) runSlot() error {
	s.RunFor(s.config.Sink.Slot)
	for i := range s.sites {
		site := &s.sites[i]
		s.longestDrift = max(s.longestDrift, s.now-site.timedAt)
		if site.hasTime || s.Hosts[i].isSink {
			site.timedAt = s.now
		}
		if !site.hasPath {
			continue
		}
		before := len(site.waiting)
		site.waiting = slices.DeleteFunc(site.waiting, (*Fate).IsStored)
		site.silentSlots++
		s.slowest = max(s.slowest, site.silentSlots)
		if before == 0 || len(site.waiting) < before {
			site.silentSlots = 0
		}
		if site.silentSlots >= resumeSlots {
			return fmt.Errorf("at %v node %d has had a path for %d slots, and delivered nothing", s.now, i, resumeSlots)
		}
	}
	return nil
}

// run plays the season, lets the mesh drain, and checks every reading.
func (s *season) run() (marked int, err error) {
	for s.now < s.length || s.Pending() > 0 {
		if err := errors.Join(s.runSlot(), s.Err()); err != nil {
			return 0, err
		}
		if s.now > s.length+day {
			return 0, fmt.Errorf("%d readings have no receipt a day after the last fault", s.Pending())
		}
	}
	if s.Stored != len(s.Fates) {
		return 0, fmt.Errorf("%d of %d readings are stored", s.Stored, len(s.Fates))
	}
	// Both a node's clock and its sink's may drift while no right time comes.
	drift := time.Duration(2 * maxDrift * float64(s.longestDrift))
	return s.CheckTimes(clockTolerance + drift)
}

func TestASeasonLosesAndMisdatesNothing(t *testing.T) {
	t.Parallel()
	for seed := *firstSeed; seed < *firstSeed+*seasons; seed++ {
		s, err := newSeason(seed, time.Duration(*seasonDays)*day)
		if err != nil {
			t.Fatal(err)
		}
		marked, err := s.run()
		if err != nil {
			t.Errorf("seed %d: %v", seed, err)
			continue
		}
		t.Logf("seed %d: %d readings stored, %d of them marked; delivery resumed within %d slots", seed, s.Stored, marked, s.slowest)
	}
}
