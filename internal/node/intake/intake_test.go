package intake

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/necorpia/necorpia/internal/host/control"
	"github.com/necorpia/necorpia/internal/test/need"
	"github.com/necorpia/necorpia/sensing"
)

// A fakeNode accepts every item and, if settle is set, hands it to that.
type fakeNode struct{ settle func(*Watcher, Item) }

func (n fakeNode) Accept(_ context.Context, items []Item, watcher *Watcher) (results []Result, _ error) {
	for _, item := range items {
		if n.settle != nil {
			n.settle(watcher, item)
		}
		results = append(results, Result{Tag: item.Tag, Outcome: Accepted})
	}
	return results, nil
}

func (fakeNode) Stamp(context.Context, []Item) error { return nil }

func (fakeNode) Forget(*Watcher) {}

func serve(t *testing.T, node Node) (socket string, stop func()) {
	t.Helper()
	socket = filepath.Join(t.TempDir(), "control.sock")
	server, err := control.Listen(t.Context(), socket, "")
	need.NoError(t, err)
	stop = need.Background(t, func(ctx context.Context) {
		server.Serve(ctx, control.Handler{Side: control.Node, Send: Handler(node)})
	})
	return socket, stop
}

func item(tag int, value any) Item {
	return Item{Tag: tag, Reading: sensing.Reading{Values: []sensing.Field{{Name: "x", Value: value}}}}
}

func TestEachItemGetsItsResultsOnceAndInOrder(t *testing.T) {
	socket, _ := serve(t, fakeNode{settle: func(w *Watcher, item Item) { w.Settle(item.Tag, item.Tag != 2) }})
	items := []Item{item(0, strings.Repeat("\x01", 8100)), item(1, []int{}), item(2, 1.0)}
	for tag := 3; tag < 3000; tag++ {
		items = append(items, item(tag, 1.0))
	}
	got := make([][]Outcome, len(items))
	need.NoError(t, Send(t.Context(), socket, true, slices.Values(items), func(r Result) { got[r.Tag] = append(got[r.Tag], r.Outcome) }))
	for tag, outcomes := range got {
		want, special := map[int]string{1: "[refused]", 2: "[accepted lost]"}[tag]
		if !special {
			want = "[accepted stored]"
		}
		if fmt.Sprint(outcomes) != want {
			t.Fatalf("item %d: got %v, want %s", tag, outcomes, want)
		}
	}
}

func TestANodeThatStopsIsNoSuccess(t *testing.T) {
	socket, stop := serve(t, fakeNode{})
	items := slices.Values([]Item{item(1, 1.0)})
	need.Error(t, Send(t.Context(), socket, true, items, func(Result) { stop() }), "the node stopped")
	need.Error(t, Send(t.Context(), socket, true, items, nil), "not running")
}
