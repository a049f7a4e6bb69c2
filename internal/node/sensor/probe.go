package sensor

import (
	"context"
	"iter"
	"time"

	"github.com/necorpia/necorpia/sensing"
)

// probeRetries is fewer than the daemon's, since a user is waiting.
const probeRetries = 1

// A Sample is what one sensor gave. It may have readings beside an error about the rest.
type Sample struct {
	Spec     Spec
	Readings []sensing.Reading
	Err      error
}

// Probe reads all the sensors at once. Those that answer within patience come first, in
// their order. The slower ones follow as they answer or time out.
func (m Machine) Probe(ctx context.Context, specs []Spec, patience time.Duration) iter.Seq[Sample] {
	return func(yield func(Sample) bool) {
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		samples := make([]Sample, len(specs))
		finished := make(chan int, len(specs))
		for i, spec := range specs {
			go func() {
				reader := Reader{Machine: m}
				readings, err := reader.Read(ctx, spec, DefaultTimeout, probeRetries)
				samples[i] = Sample{Spec: spec, Readings: readings, Err: err}
				finished <- i
			}()
		}
		prompt := collect(finished, len(specs), patience)
		for i := range specs {
			if prompt[i] && !yield(samples[i]) {
				return
			}
		}
		for range len(specs) - len(prompt) {
			if !yield(samples[<-finished]) {
				return
			}
		}
	}
}

// collect returns the set of indices that come within patience, or as soon as it has count.
func collect(finished <-chan int, count int, patience time.Duration) map[int]bool {
	indices := make(map[int]bool)
	deadline := time.After(patience)
	for len(indices) < count {
		select {
		case i := <-finished:
			indices[i] = true
		case <-deadline:
			return indices
		}
	}
	return indices
}
