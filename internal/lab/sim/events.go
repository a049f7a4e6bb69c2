// Package sim is a seeded discrete-event simulator. It runs the daemons' own
// sts, wire and nc code over a model of a 1 Mb/s broadcast channel, with disks
// and clocks that can fail, and checks the guarantees as it goes.
package sim

import (
	"container/heap"
	"time"
)

// A timeline runs actions in the order of their times, then of their planning.
type timeline struct {
	now     time.Duration
	queue   eventQueue
	planned uint64
}

type event struct {
	at     time.Duration
	order  uint64
	action func()
}

// At plans an action; a time that has passed means now.
func (t *timeline) At(at time.Duration, action func()) {
	t.planned++
	heap.Push(&t.queue, event{at: max(at, t.now), order: t.planned, action: action})
}

// Every plans an action at first and each period after, before end.
func (t *timeline) Every(first, period, end time.Duration, action func()) {
	if first < end {
		t.At(first, func() {
			action()
			t.Every(first+period, period, end, action)
		})
	}
}

// RunFor advances the time.
func (t *timeline) RunFor(d time.Duration) {
	end := t.now + d
	for len(t.queue) > 0 && t.queue[0].at <= end {
		next := heap.Pop(&t.queue).(event)
		t.now = next.at
		next.action()
	}
	t.now = end
}

type eventQueue []event

func (q eventQueue) Len() int      { return len(q) }
func (q eventQueue) Swap(i, j int) { q[i], q[j] = q[j], q[i] }
func (q eventQueue) Less(i, j int) bool {
	return q[i].at < q[j].at || q[i].at == q[j].at && q[i].order < q[j].order
}
func (q *eventQueue) Push(e any) { *q = append(*q, e.(event)) }
func (q *eventQueue) Pop() any {
	last := (*q)[len(*q)-1]
	(*q)[len(*q)-1] = event{}
	*q = (*q)[:len(*q)-1]
	return last
}
