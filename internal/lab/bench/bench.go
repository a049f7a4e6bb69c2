// Package bench times the decoder and the recoder of package nc on densely
// mixed generations, and the decoder on generations recorded from the simulator.
// When built with the m4ri tag, it times the M4RI library beside them.
package bench

import (
	"context"
	"fmt"
	"math/rand/v2"

	"github.com/necorpia/necorpia/nc"
)

// RowBytes is the length of every densely mixed row, header included.
const RowBytes = 256

const maxPackets = 1500

// A Case is a kind of generation.
type Case struct {
	Shape   nc.Shape
	Packets int
}

// CaseOf returns generations of that many packets, in subvectors of those lengths.
func CaseOf(packets int, subvectors ...int) Case {
	// Six bytes, because with four the rare generation of 50+50 that is eight
	// or more ranks short would be cut off by the odds of a phantom.
	return Case{Shape: nc.Shape{Subvectors: subvectors, HashBytes: 6}, Packets: packets}
}

// Targets returns the three kinds of generation that the paper puts forward.
func Targets() []Case {
	return []Case{CaseOf(60, 50, 50), CaseOf(80, 33, 33, 34), CaseOf(80, 25, 25, 25, 25)}
}

// Growth returns generations of rising size, in the shapes that a sink would use.
func Growth() []Case {
	var cases []Case
	for _, packets := range []int{10, 25, 50, 100, 200, 400, 800} {
		cases = append(cases, Case{nc.ShapeFor(packets), packets})
	}
	return cases
}

// Validate reports why the case cannot be run, or nil.
func (c Case) Validate() error {
	if err := c.Shape.Validate(); err != nil {
		return err
	}
	if c.Packets < 1 || c.Packets > maxPackets {
		return fmt.Errorf("a generation of %d packets: it must have from 1 to %d", c.Packets, maxPackets)
	}
	if payloadBytes(c.Shape) < minPayloadBytes {
		return fmt.Errorf("a header of %d bytes leaves under %d for the payload of a %d-byte row",
			RowBytes-payloadBytes(c.Shape), minPayloadBytes, RowBytes)
	}
	return nil
}

// A Result holds processor times for one generation, in microseconds.
type Result struct {
	Subvectors []int `json:"sub"`
	HashBytes  int   `json:"hash_bytes"`
	Packets    int   `json:"g"`
	Runs       int   `json:"runs"`
	// Exact counts the runs that gave every packet. No run gives a wrong one.
	Exact int `json:"exact"`

	Decode    float64 `json:"decode_us"`
	DecodeP99 float64 `json:"decode_p99_us"`
	// Plain is the same decoder on packets that each have a column of their own.
	Plain float64 `json:"plain_us"`
	// M4RI is the mean of that library's fastest routine for the reduced row
	// echelon form of a random matrix of the same size; 0 without the m4ri tag.
	M4RI float64 `json:"m4ri_us,omitempty"`
	// Recode is for one row from a buffer that holds the whole generation.
	Recode float64 `json:"recode_us"`
	// Work is the mean of the search's part of Decode, in units of the budget.
	Work float64 `json:"search_work"`
}

// Run measures runs generations on one thread, calling step after each. All the
// contenders take their turn on each generation, so noise falls on them alike.
func Run(ctx context.Context, c Case, runs int, seed uint64, step func()) (Result, error) {
	if err := c.Validate(); err != nil {
		return Result{}, err
	}
	r := runner{Case: c, random: rand.New(rand.NewPCG(seed, 0))}
	err := repeat(ctx, runs, c.Packets, func(run int) error {
		if run == 0 {
			r.totals = totals{}
		}
		if run >= 0 {
			defer step()
		}
		return r.once()
	})
	if err != nil {
		return Result{}, err
	}
	return r.result(), nil
}

type totals struct {
	decodes, plain, recode series
	m4ri                   routines
	exact, work            int
}

type runner struct {
	Case
	totals
	random                *rand.Rand
	decoder, plainDecoder nc.Decoder
}

func (r *runner) once() error {
	mixed, err := drawSample(r.Shape, r.Packets, false, r.random)
	if err != nil {
		return err
	}
	took, exact, err := mixed.timeDecode(&r.decoder)
	if err != nil {
		return err
	}
	r.decodes = append(r.decodes, took)
	r.work += r.decoder.Stats().Work
	if exact {
		r.exact++
	}
	took = cpuTime(func() {
		for range r.Packets {
			mixed.relay.Recode(r.random)
		}
	})
	r.recode = append(r.recode, took)

	plainShape := nc.Shape{Subvectors: []int{r.Packets}, HashBytes: r.Shape.HashBytes}
	plain, err := drawSample(plainShape, r.Packets, true, r.random)
	if err != nil {
		return err
	}
	took, _, err = plain.timeDecode(&r.plainDecoder)
	if err != nil {
		return err
	}
	r.plain = append(r.plain, took)
	r.m4ri.add(timeM4RI(r.Packets, RowBytes))
	return nil
}

func (r *runner) result() Result {
	runs := len(r.decodes)
	return Result{
		Subvectors: r.Shape.Subvectors,
		HashBytes:  r.Shape.HashBytes,
		Packets:    r.Packets,
		Runs:       runs,
		Exact:      r.exact,
		Decode:     r.decodes.mean(),
		DecodeP99:  r.decodes.p99(),
		Plain:      r.plain.mean(),
		M4RI:       r.m4ri.fastest(),
		Recode:     r.recode.mean() / float64(r.Packets),
		Work:       float64(r.work) / float64(runs),
	}
}
