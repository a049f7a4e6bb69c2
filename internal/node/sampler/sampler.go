// Package sampler reads a node's sensors on schedule, each on its own so that a
// bad one stops no other, and knows where the node is.
package sampler

import (
	"context"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/rs/zerolog"

	"github.com/necorpia/necorpia/internal/node/gpsd"
	"github.com/necorpia/necorpia/internal/node/nodeconfig"
	"github.com/necorpia/necorpia/internal/node/sensor"
	"github.com/necorpia/necorpia/sensing"
	"github.com/necorpia/necorpia/wire"
)

// Submit returns once the readings are on disk, or with the reason why they are not.
type Submit = func(context.Context, []sensing.Reading) error

// A Sampler lives as long as its daemon. It is safe for concurrent use.
type Sampler struct {
	log     zerolog.Logger
	machine sensor.Machine
	restart chan struct{}

	mu             sync.Mutex
	config         nodeconfig.Sampling
	states         map[string]*sensorState // by sensor name; they outlive a reload
	tracker        *gpsd.Tracker
	request        wire.Sensing
	requestChanged chan struct{} // closed when the request changes
}

// A sensorState is the state of one sensor.
type sensorState struct {
	reader sensor.Reader
	status SensorStatus // guarded by the Sampler's mutex
	notes  []string     // that were logged; guarded likewise
}

// New returns a sampler that does nothing until Run.
func New(cfg nodeconfig.Sampling, log zerolog.Logger) *Sampler {
	return newOn(sensor.Local, cfg, log)
}

func newOn(machine sensor.Machine, cfg nodeconfig.Sampling, log zerolog.Logger) *Sampler {
	s := &Sampler{log: log, machine: machine, restart: make(chan struct{}, 1), requestChanged: make(chan struct{})}
	s.Reconfigure(cfg)
	return s
}

// Reconfigure restarts the sensors. The sink's request, the counters of sensors
// that keep their name, and a fix from the same gpsd all carry over.
func (s *Sampler) Reconfigure(cfg nodeconfig.Sampling) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.tracker == nil || cfg.Position.GPSD != s.config.Position.GPSD {
		s.tracker = new(gpsd.Tracker)
	}
	states := make(map[string]*sensorState)
	for _, c := range cfg.Sensors {
		states[c.Name] = s.states[c.Name]
		if states[c.Name] == nil {
			states[c.Name] = &sensorState{reader: sensor.Reader{Machine: s.machine}}
		}
	}
	s.config = cfg
	s.states = states
	select {
	case s.restart <- struct{}{}:
	default:
	}
}

// SetWish applies a sink's sensing parameters, within each sensor's limits.
func (s *Sampler) SetWish(request wire.Sensing) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if request.Period == s.request.Period && slices.Equal(request.Sensors, s.request.Sensors) {
		return
	}
	s.request = wire.Sensing{Period: request.Period, Sensors: slices.Clone(request.Sensors)}
	close(s.requestChanged)
	s.requestChanged = make(chan struct{})
}

// periodUnder returns how often to read a sensor, or zero if it is not wanted.
func periodUnder(request wire.Sensing, c nodeconfig.Sensor) time.Duration {
	wanted := len(request.Sensors) == 0 || slices.ContainsFunc(request.Sensors, func(name string) bool {
		return strings.EqualFold(name, c.Name)
	})
	switch {
	case !wanted && !c.Always:
		return 0
	case !wanted || request.Period == 0:
		return c.Period
	}
	return min(max(request.Period, c.MinPeriod), c.MaxPeriod)
}

// Position returns where the node is, or nil if that is not known now.
func (s *Sampler) Position() *sensing.Position {
	s.mu.Lock()
	defer s.mu.Unlock()
	position, _ := s.locate()
	return position
}

func (s *Sampler) locate() (*sensing.Position, error) {
	if s.config.Position.GPSD == "" {
		return s.config.Position.Fixed, nil
	}
	return s.tracker.Position(time.Now())
}

// Run samples until ctx ends. It does not wait for a driver that hangs.
func (s *Sampler) Run(ctx context.Context, submit Submit) {
	for ctx.Err() == nil {
		session, stop := context.WithCancel(ctx)
		// A reload must not cut short the hand-over of a reading already taken.
		workers := s.start(session, func(readings []sensing.Reading) error { return submit(ctx, readings) })
		select {
		case <-ctx.Done():
		case <-s.restart:
		}
		stop()
		workers.Wait()
	}
}

func (s *Sampler) start(ctx context.Context, submit func([]sensing.Reading) error) *sync.WaitGroup {
	s.mu.Lock()
	defer s.mu.Unlock()
	select {
	case <-s.restart:
	default:
	}
	var workers sync.WaitGroup
	if address, tracker := s.config.Position.GPSD, s.tracker; address != "" {
		workers.Go(func() { tracker.Follow(ctx, address) })
	}
	for _, c := range s.config.Sensors {
		st := s.states[c.Name]
		workers.Go(func() {
			for due := s.await(ctx, c, time.Time{}); ctx.Err() == nil; due = s.await(ctx, c, due) {
				s.sample(ctx, c, st, submit)
			}
		})
	}
	return &workers
}

// await sleeps until a period after the previous sample was due, and returns
// that time. Samples that were missed are not made up for.
func (s *Sampler) await(ctx context.Context, c nodeconfig.Sensor, previous time.Time) time.Time {
	for {
		s.mu.Lock()
		period := periodUnder(s.request, c)
		requestChanged := s.requestChanged
		s.mu.Unlock()
		due := previous.Add(period)
		if now := time.Now(); due.Before(now) {
			due = now
		}
		var alarm <-chan time.Time
		if period > 0 {
			alarm = time.After(time.Until(due))
		}
		select {
		case <-requestChanged:
		case <-alarm:
			return due
		case <-ctx.Done():
			return due
		}
	}
}

func (s *Sampler) sample(ctx context.Context, c nodeconfig.Sensor, st *sensorState, submit func([]sensing.Reading) error) {
	c.Note = func(text string) { s.note(c.Name, st, text) }
	readings, readErr := st.reader.Read(ctx, c.Spec, c.Timeout, c.Retries)
	if len(readings) == 0 && ctx.Err() != nil {
		return
	}
	s.checkTimes(c.Name, st, readings)
	var submitErr error
	if len(readings) > 0 {
		submitErr = submit(readings)
	}
	s.mu.Lock()
	before := st.status.Error
	st.status.record(len(readings), readErr, submitErr)
	after := st.status.Error
	s.mu.Unlock()
	switch {
	case after != "" && after != before:
		s.log.Warn().Str("sensor", c.Name).Str("cause", after).Msg("a sensor is failing")
	case after == "" && before != "":
		s.log.Info().Str("sensor", c.Name).Msg("a sensor works again")
	}
}
