package sim

import (
	"context"
	"errors"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/nc"
	"github.com/necorpia/necorpia/wire"
)

// lateSlots is how long a recording waits for the last rows of its generations.
// A sink takes them for five slots after their own.
const lateSlots = 6

// A Recording is what a sink heard of one generation.
type Recording struct {
	Generation nc.Generation
	// Datagrams holds the rows of each datagram, in their order of arrival.
	Datagrams [][]nc.Row
}

// Record plays the scenario, and returns the generations whose first row reached
// a sink after the warm-up. It only listens, so the run is the one that Run measures.
func (s Scenario) Record(ctx context.Context, progress func(done float64)) ([]*Recording, error) {
	t, err := s.begin()
	if err != nil {
		return nil, err
	}
	r := t.listenAtSinks()
	t.RunFor(s.Warmup)
	early := len(r.recordings)
	end := s.Warmup + s.Duration + lateSlots*s.Sink.Slot
	for t.now < end && ctx.Err() == nil {
		t.RunFor(min(s.Sink.Slot, end-t.now))
		progress(float64(t.now) / float64(end))
	}
	return r.recordings[early:], errors.Join(ctx.Err(), t.Err())
}

// A recorder reads the datagrams that reach sinks, as they do.
type recorder struct {
	sealer     *wire.Sealer
	body       message.Body
	sinkOf     map[int]message.SinkID // by host
	byName     map[generationName]*Recording
	recordings []*Recording // in the order of their first rows
}

type generationName struct {
	sink message.SinkID
	id   message.GenerationID
}

func (w *World) listenAtSinks() *recorder {
	r := &recorder{sinkOf: make(map[int]message.SinkID), byName: make(map[generationName]*Recording)}
	r.sealer, _ = wire.NewSealer(w.Keys()) // New has checked them.
	onAir := w.channel.onAir
	w.channel.onAir = func(from int, datagram []byte) {
		if w.Hosts[from].isSink && r.open(datagram) {
			r.sinkOf[from] = r.body.Advert.Sink
		}
		onAir(from, datagram)
	}
	deliver := w.channel.deliver
	w.channel.deliver = func(to int, datagram []byte) {
		if w.Hosts[to].Sink != nil && r.open(datagram) && r.body.Advert.Sink == r.sinkOf[to] {
			r.keepRows()
		}
		deliver(to, datagram)
	}
	return r
}

// open parses a datagram into r.body, and reports whether it could.
func (r *recorder) open(datagram []byte) bool {
	_, body, err := r.sealer.Open(datagram)
	return err == nil && r.body.Parse(body) == nil
}

func (r *recorder) keepRows() {
	heard := make(map[*Recording][]nc.Row)
	for _, block := range r.body.Blocks {
		name := generationName{sink: r.body.Advert.Sink, id: block.ID}
		generation := name.id.Generation(name.sink)
		rows, err := block.Rows(generation)
		if err != nil || len(rows) == 0 {
			continue
		}
		recording := r.byName[name]
		if recording == nil {
			recording = &Recording{Generation: generation}
			r.byName[name] = recording
			r.recordings = append(r.recordings, recording)
		}
		heard[recording] = append(heard[recording], rows...)
	}
	for recording, rows := range heard {
		recording.Datagrams = append(recording.Datagrams, rows)
	}
}
