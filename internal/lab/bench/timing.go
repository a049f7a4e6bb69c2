package bench

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"runtime/debug"
	"slices"
	"time"

	"golang.org/x/sys/unix"
)

const (
	maxRuns = 1_000_000
	// collectEvery is about how many rows are decoded between two garbage collections.
	collectEvery = 4000
	// warmUpRuns let the decoders allocate before anything is timed.
	warmUpRuns = 3
)

// CheckRuns reports why that many generations cannot be timed, or nil.
func CheckRuns(runs int) error {
	if runs < 1 || runs > maxRuns {
		return fmt.Errorf("%d runs: there must be from 1 to %d", runs, maxRuns)
	}
	return nil
}

// repeat calls once for each run, on one thread. Those that warm up have negative
// numbers. The collector works only between runs, which have about that many rows.
func repeat(ctx context.Context, runs, rows int, once func(run int) error) error {
	if err := CheckRuns(runs); err != nil {
		return err
	}
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	defer debug.SetGCPercent(debug.SetGCPercent(-1))

	for run := -warmUpRuns; run < runs; run++ {
		if run%(1+collectEvery/rows) == 0 {
			runtime.GC()
		}
		if err := errors.Join(ctx.Err(), once(run)); err != nil {
			return err
		}
	}
	return nil
}

// cpuTime returns the processor time that the thread spends in f. Unlike the
// wall clock, it leaves out the time given to other processes.
func cpuTime(f func()) time.Duration {
	var start, end unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_THREAD_CPUTIME_ID, &start) // fails only for an unknown clock
	f()
	_ = unix.ClockGettime(unix.CLOCK_THREAD_CPUTIME_ID, &end)
	return time.Duration(end.Nano() - start.Nano())
}

// A series is the times of one contender, one for each run. Its figures are in microseconds.
type series []time.Duration

func (s series) mean() float64 {
	var total time.Duration
	for _, took := range s {
		total += took
	}
	return float64(total) / float64(len(s)) / float64(time.Microsecond)
}

func (s series) p99() float64 {
	sorted := slices.Sorted(slices.Values(s))
	return float64(sorted[(99*len(s)-1)/100]) / float64(time.Microsecond)
}

// routines holds a series for each of M4RI's routines.
type routines []series

func (r *routines) add(times []time.Duration) {
	for routine, took := range times {
		if routine == len(*r) {
			*r = append(*r, nil)
		}
		(*r)[routine] = append((*r)[routine], took)
	}
}

// fastest returns the least of the means, or 0 if nothing was timed.
func (r routines) fastest() float64 {
	if len(r) == 0 {
		return 0
	}
	least := r[0].mean()
	for _, times := range r[1:] {
		least = min(least, times.mean())
	}
	return least
}
