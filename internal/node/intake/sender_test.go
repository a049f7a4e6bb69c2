package intake

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/necorpia/necorpia/internal/host/control"
	"github.com/necorpia/necorpia/internal/test/need"
)

// A mortalNode never gives the same stamp twice, and its disk outlives it.
type mortalNode struct {
	mu     sync.Mutex
	stamps int
	disk   map[string]float64 // the value under each stamp
	values map[string]float64 // the same, for every stamp that was given
	ages   []time.Duration
	// accepted is called once a batch is on disk. Its error loses the answers.
	accepted func(items []Item, watcher *Watcher) error
}

func newMortalNode(accepted func([]Item, *Watcher) error) *mortalNode {
	return &mortalNode{disk: make(map[string]float64), values: make(map[string]float64), accepted: accepted}
}

func (n *mortalNode) Stamp(_ context.Context, items []Item) error {
	n.mu.Lock()
	defer n.mu.Unlock()
	for i, item := range items {
		if item.Stamp == nil {
			n.stamps++
			items[i].Stamp = &Stamp{Payload: fmt.Append(nil, n.stamps)}
			n.values[fmt.Sprint(n.stamps)] = item.Reading.Values[0].Value.(float64)
			n.ages = append(n.ages, item.Age)
		}
	}
	return nil
}

func (n *mortalNode) Accept(_ context.Context, items []Item, watcher *Watcher) (results []Result, _ error) {
	n.mu.Lock()
	defer n.mu.Unlock()
	for _, item := range items {
		stamp := string(item.Stamp.Payload)
		n.disk[stamp] = n.values[stamp]
		results = append(results, Result{Tag: item.Tag, Outcome: Accepted})
	}
	return results, n.accepted(items, watcher)
}

func (*mortalNode) Forget(*Watcher) {}

func TestASenderNeitherLosesNorDoublesWhenAnswersAreLost(t *testing.T) {
	for _, wait := range []bool{false, true} {
		batches := 0
		node := newMortalNode(func(items []Item, watcher *Watcher) error {
			batches++
			switch {
			case batches%2 == 0 && batches < 10:
				return errNodeStopped
			case wait && batches >= 2: // the first batch's receipts are lost too
				for _, item := range items {
					watcher.Settle(item.Tag, true)
				}
			}
			return nil
		})
		socket, _ := serve(t, node)
		const count = 8000
		var items []Item
		for n := range count {
			items = append(items, item(n/2, float64(n))) // two readings on each line
		}
		outcomes := make(map[Outcome]int)
		sender := Sender{Socket: socket, Wait: wait, Patience: need.Patience, Note: func(string) {}}
		sender.Report = func(r Result) { outcomes[r.Outcome]++ }
		need.NoError(t, sender.Send(t.Context(), slices.Values(items)))

		distinct := make(map[float64]bool)
		for _, value := range node.disk {
			distinct[value] = true
		}
		want := map[bool]string{false: "map[accepted:8000]", true: "map[accepted:8000 stored:8000]"}[wait]
		if batches < 4 || len(node.disk) != count || len(distinct) != count || fmt.Sprint(outcomes) != want {
			t.Errorf("%d batches left %d readings, %d distinct: %v", batches, len(node.disk), len(distinct), outcomes)
		}
	}
}

func TestAPipeWaitsForItsNodeAndKeepsTheAgeOfItsReadings(t *testing.T) {
	const away = 300 * time.Millisecond
	socket := filepath.Join(t.TempDir(), "control.sock")
	node := newMortalNode(func([]Item, *Watcher) error { return nil })
	answered := make(chan Result, 1)
	sender := Sender{Socket: socket, Live: true, Report: func(r Result) { answered <- r }}
	read := make(chan struct{})
	sender.Note = func(string) {
		<-read
		time.Sleep(away)
		server, err := control.Listen(t.Context(), socket, "")
		need.NoError(t, err)
		need.Background(t, func(ctx context.Context) {
			server.Serve(ctx, control.Handler{Side: control.Node, Send: Handler(node)})
		})
	}
	need.NoError(t, sender.Send(t.Context(), func(yield func(Item) bool) {
		yield(item(1, 1.0))
		close(read)
		<-answered
	}))
	if len(node.ages) != 1 || node.ages[0] < away {
		t.Errorf("the ages are %v", node.ages)
	}
}

func TestInputThatHasEndedDoesNotWaitForGood(t *testing.T) {
	socket, stop := serve(t, fakeNode{})
	items := slices.Values([]Item{item(1, 1.0)})
	sender := Sender{Socket: socket, Wait: true, Live: true, Report: func(Result) { stop() }, Note: func(string) {}}
	need.Error(t, sender.Send(t.Context(), items), "the node stopped before it had answered for 1 reading")
	need.Error(t, sender.Send(t.Context(), items), "not running")
}
