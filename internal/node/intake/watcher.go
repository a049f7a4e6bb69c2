package intake

import "sync"

const lostReason = "it left the spool without a receipt: dropped as the oldest in a full spool, or damaged on disk"

// A Watcher collects what became of a waiting client's readings.
type Watcher struct {
	news chan struct{} // signals that settled may have grown

	mu      sync.Mutex
	settled []settlement
}

type settlement struct {
	tag    int
	stored bool
}

// Settle tells the client that an item has left the spool. It never blocks.
func (w *Watcher) Settle(tag int, stored bool) {
	w.mu.Lock()
	w.settled = append(w.settled, settlement{tag: tag, stored: stored})
	w.mu.Unlock()
	select {
	case w.news <- struct{}{}:
	default:
	}
}

// take returns the results that have come since the last call.
func (w *Watcher) take() []Result {
	w.mu.Lock()
	settled := w.settled
	w.settled = nil
	w.mu.Unlock()
	results := make([]Result, len(settled))
	for i, s := range settled {
		if s.stored {
			results[i] = Result{Tag: s.tag, Outcome: Stored}
		} else {
			results[i] = Result{Tag: s.tag, Outcome: Lost, Reason: lostReason}
		}
	}
	return results
}
