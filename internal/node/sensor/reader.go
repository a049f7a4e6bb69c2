package sensor

import (
	"context"
	"fmt"
	"time"

	"github.com/necorpia/necorpia/sensing"
)

// The defaults suit a DHT, the slowest and least sure of common sensors.
const (
	DefaultTimeout = 10 * time.Second
	DefaultRetries = 2
)

const (
	// maxRetryPause is the rest that a DHT needs between two reads.
	maxRetryPause = 2 * time.Second
	// A sensor with a short time-out rests for only 1/retryPauseDivisor of it.
	retryPauseDivisor = 5
	// killGrace lets a command that was killed be reaped.
	killGrace = 2 * pipeGrace
)

// A Reader reads one sensor and survives a driver that hangs: it never has more
// than one read under way. It is not safe for concurrent use.
type Reader struct {
	Machine Machine
	running chan outcome // of a read that outlived its time-out
}

type outcome struct {
	readings []sensing.Reading
	err      error
}

// Read tries until an attempt succeeds, or leaves a driver hanging. The time-out holds
// for a whole command, and for each value of a device, since some take a new
// measurement for each. It may return the values that it could read beside an
// error about the rest.
func (r *Reader) Read(ctx context.Context, spec Spec, timeout time.Duration, retries int) ([]sensing.Reading, error) {
	var best outcome
	for attempt := 0; ; attempt++ {
		if result := r.attempt(ctx, spec, timeout); len(result.readings) > 0 || len(best.readings) == 0 {
			best = result
		}
		// A command may not give the same readings twice, so a retry could lose them.
		mayLose := spec.Kind == Command && len(best.readings) > 0
		if best.err == nil || attempt == retries || mayLose || r.running != nil {
			return best.readings, best.err
		}
		select {
		case <-ctx.Done():
			return best.readings, best.err
		case <-time.After(min(timeout/retryPauseDivisor, maxRetryPause)):
		}
	}
}

func (r *Reader) attempt(ctx context.Context, spec Spec, timeout time.Duration) outcome {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	deadline := time.AfterFunc(timeout, cancel)
	defer deadline.Stop()
	late := outcome{err: fmt.Errorf("no answer within %v: check the sensor, or raise its timeout", timeout)}
	if r.running != nil {
		select {
		case <-r.running: // too old to use
		case <-ctx.Done():
			return late
		}
	}
	running := make(chan outcome, 1)
	r.running = running
	go func() {
		readings, err := r.Machine.read(ctx, spec, func() { deadline.Reset(timeout) })
		running <- outcome{readings, err}
	}()
	select {
	case result := <-running:
		r.running = nil
		if result.err != nil && ctx.Err() != nil {
			return late
		}
		return result
	case <-ctx.Done():
	}
	if spec.Kind == Command { // so that it does not outlive a daemon that is stopping
		select {
		case <-running:
			r.running = nil
		case <-time.After(killGrace):
		}
	}
	return late
}
