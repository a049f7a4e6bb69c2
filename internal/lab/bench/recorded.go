package bench

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/necorpia/necorpia/internal/lab/sim"
	"github.com/necorpia/necorpia/internal/lab/topology"
	"github.com/necorpia/necorpia/nc"
	"github.com/necorpia/necorpia/sts"
	"github.com/necorpia/necorpia/wire"
)

// A recording has the default load of necorpia-lab sim: a reading from each node in each slot.
const (
	recordedSlot   = 30 * time.Second
	recordedWarmup = 5 * time.Minute
	recordedTime   = time.Hour
	// fadeTime is how long a fading link stays good or bad.
	fadeTime = 5 * time.Second
)

// A Mesh is a simulated network to record generations from.
type Mesh struct {
	Links  *topology.Links
	Sinks  []int
	Fading bool
}

// Record runs the coded protocol on the mesh, and returns what its sinks heard.
func (m Mesh) Record(ctx context.Context, seed uint64, progress func(done float64)) ([]*sim.Recording, error) {
	scenario := sim.Scenario{
		Config: sim.Config{
			Links: m.Links,
			Sinks: m.Sinks,
			Seed:  seed,
			Sink:  sts.SinkConfig{Slot: recordedSlot, Forwarding: wire.Coded},
		},
		Period:   recordedSlot,
		Warmup:   recordedWarmup,
		Duration: recordedTime,
	}
	if m.Fading {
		scenario.Radio.Burst = fadeTime
	}
	return scenario.Record(ctx, progress)
}

// A Replayed holds means for one recorded generation.
type Replayed struct {
	Generations int `json:"generations"`
	Runs        int `json:"runs"`

	Datagrams float64 `json:"datagrams"`
	Rows      float64 `json:"rows"`
	// Sums counts the rows that are not source packets.
	Sums float64 `json:"sums"`
	// RowBytes is the length of the longest row, header included.
	RowBytes float64 `json:"row_bytes"`
	Packets  float64 `json:"packets"`

	// Work is the search's part of decoding, in units of the budget.
	Work float64 `json:"search_work"`

	// Overloaded counts the generations with more independent rows than their shape is sized for.
	Overloaded int `json:"-"`
	// Times is over all the generations, and Sized over those that are not overloaded.
	Times
	Sized Times `json:"-"`
}

// Times holds mean processor times for one generation, in microseconds.
type Times struct {
	Decode    float64 `json:"decode_us"`
	DecodeP99 float64 `json:"decode_p99_us"`
	// M4RI is that library's fastest routine for the reduced row echelon form of the
	// same rows, and M4RIRandom for a random matrix of their size. Both are 0 without the m4ri tag.
	M4RI       float64 `json:"m4ri_us,omitempty"`
	M4RIRandom float64 `json:"m4ri_random_us,omitempty"`
}

type replayTotals struct {
	decodes      series
	same, random routines
}

func (t *replayTotals) add(decode time.Duration, same, random []time.Duration) {
	t.decodes = append(t.decodes, decode)
	t.same.add(same)
	t.random.add(random)
}

func (t *replayTotals) times() Times {
	if len(t.decodes) == 0 {
		return Times{}
	}
	return Times{
		Decode:     t.decodes.mean(),
		DecodeP99:  t.decodes.p99(),
		M4RI:       t.same.fastest(),
		M4RIRandom: t.random.fastest(),
	}
}

// Replay times the recordings in turn, on one thread. It goes through all of them
// equally often, for at least that many runs.
func Replay(ctx context.Context, recordings []*sim.Recording, runs int) (Replayed, error) {
	if err := CheckRuns(runs); err != nil {
		return Replayed{}, err
	}
	if len(recordings) == 0 {
		return Replayed{}, errors.New("no row reached a sink, so there is nothing to decode")
	}
	result, overloaded, err := describe(recordings)
	if err != nil {
		return Replayed{}, err
	}
	rounds := (runs + len(recordings) - 1) / len(recordings)
	result.Runs = min(rounds*len(recordings), maxRuns)

	var all, sized replayTotals
	err = repeat(ctx, result.Runs, int(result.Rows), func(run int) error {
		recording := recordings[max(run, 0)%len(recordings)]
		// Copying the rows first brings them to the cache, where a sink has them after parsing.
		rows, rowBytes := matrixOf(recording)
		took := cpuTime(func() { _, _ = replay(recording) }) // describe has seen it succeed.
		same := timeM4RIOn(rows, rowBytes)
		random := timeM4RI(len(rows), rowBytes)
		if run < 0 {
			return nil
		}
		all.add(took, same, random)
		if !overloaded[recording] {
			sized.add(took, same, random)
		}
		return nil
	})
	if err != nil {
		return Replayed{}, err
	}
	result.Times = all.times()
	result.Sized = sized.times()
	return result, nil
}

// replay drives a decoder as a sink does: a new one for the generation, and a
// call of Decode after each datagram.
func replay(recording *sim.Recording) (nc.Stats, error) {
	decoder, err := nc.NewDecoder(recording.Generation)
	if err != nil {
		return nc.Stats{}, err
	}
	for _, rows := range recording.Datagrams {
		for _, row := range rows {
			decoder.Add(row)
		}
		decoder.Decode(nc.DefaultBudget)
	}
	return decoder.Stats(), nil
}

// matrixOf returns copies of all the rows of a recording, and the length of the longest.
func matrixOf(recording *sim.Recording) (rows []nc.Row, rowBytes int) {
	for _, row := range slices.Concat(recording.Datagrams...) {
		rows = append(rows, slices.Clone(row))
		rowBytes = max(rowBytes, len(row))
	}
	return rows, rowBytes
}

// describe returns the figures of the recordings that need no clock, and which are overloaded.
func describe(recordings []*sim.Recording) (r Replayed, overloaded map[*sim.Recording]bool, err error) {
	r.Generations = len(recordings)
	overloaded = make(map[*sim.Recording]bool)
	for _, recording := range recordings {
		stats, err := replay(recording)
		if err != nil {
			return Replayed{}, nil, err
		}
		if nc.ShapeFor(stats.Rank).Bits() > recording.Generation.Shape.Bits() {
			overloaded[recording] = true
			r.Overloaded++
		}
		rows, rowBytes := matrixOf(recording)
		r.Datagrams += float64(len(recording.Datagrams))
		r.Rows += float64(len(rows))
		r.Sums += float64(len(slices.DeleteFunc(rows, recording.Generation.IsSource)))
		r.RowBytes += float64(rowBytes)
		r.Packets += float64(stats.Decoded)
		r.Work += float64(stats.Work)
	}
	for _, total := range []*float64{&r.Datagrams, &r.Rows, &r.Sums, &r.RowBytes, &r.Packets, &r.Work} {
		*total /= float64(len(recordings))
	}
	return r, overloaded, nil
}
