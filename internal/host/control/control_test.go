package control

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/necorpia/necorpia/internal/test/need"
	"github.com/necorpia/necorpia/sensing"
)

// intake accepts every item and, if settle is set, hands it to that.
type intake struct{ settle func(*Watcher, Item) }

func (in intake) Accept(_ context.Context, items []Item, watcher *Watcher) (results []Result, _ error) {
	for _, item := range items {
		if in.settle != nil {
			in.settle(watcher, item)
		}
		results = append(results, Result{Tag: item.Tag, Outcome: Accepted})
	}
	return results, nil
}

func (intake) Forget(*Watcher) {}

func socketIn(t *testing.T) string { return filepath.Join(t.TempDir(), "control.sock") }

func start(t *testing.T, socket string, h Handler) (stop func()) {
	t.Helper()
	ctx, cancel := context.WithCancel(t.Context())
	server, err := Listen(ctx, socket, "")
	if err != nil {
		cancel()
		t.Fatal(err)
	}
	var serving sync.WaitGroup
	serving.Go(func() { server.Serve(ctx, h) })
	stop = func() { cancel(); serving.Wait() }
	t.Cleanup(stop)
	return stop
}

func item(tag int, value any) Item {
	return Item{Tag: tag, Reading: sensing.Reading{Values: []sensing.Field{{Name: "x", Value: value}}}}
}

func wantError(t *testing.T, err error, cause string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), cause) {
		t.Errorf("got %v, want %q", err, cause)
	}
}

func TestEachItemGetsItsResultsOnceAndInOrder(t *testing.T) {
	socket := socketIn(t)
	start(t, socket, Handler{Intake: intake{func(w *Watcher, item Item) { w.Settle(item.Tag, item.Tag != 2) }}})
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
	socket := socketIn(t)
	stop := start(t, socket, Handler{Intake: intake{}})
	wantError(t, Send(t.Context(), socket, true, slices.Values([]Item{item(1, 1.0)}), func(Result) { stop() }), "the node stopped")
	_, err := AskNode(t.Context(), socket)
	wantError(t, err, "not running")
}

func TestStatusComesThroughAPathTooLongForAnAddress(t *testing.T) {
	socket := filepath.Join(t.TempDir(), strings.Repeat("a", maxAddress), "control.sock")
	start(t, socket, Handler{Node: func(context.Context) (NodeStatus, error) { return NodeStatus{Name: "shed"}, nil }})
	if status, err := AskNode(t.Context(), socket); err != nil || status.Name != "shed" {
		t.Errorf("got %q, %v", status.Name, err)
	}
	_, err := AskSink(t.Context(), socket)
	wantError(t, err, "a node's, not a sink's")
}

func TestListenTakesOnlyAStaleSocket(t *testing.T) {
	socket := socketIn(t)
	killed, err := Listen(t.Context(), socket, "")
	need.NoError(t, err)
	_, err = Listen(t.Context(), socket, "")
	wantError(t, err, "another daemon")
	need.NoError(t, killed.listener.Close())

	stop := start(t, socket, Handler{})
	info, err := os.Stat(socket)
	need.NoError(t, err)
	if info.Mode().Perm() != 0o660 {
		t.Errorf("the socket's mode is %v", info.Mode())
	}
	stop()
	need.NoError(t, os.WriteFile(socket, []byte("mine"), 0o600))
	_, err = Listen(t.Context(), socket, "")
	wantError(t, err, "not a socket")
}

func TestAClientTooManyIsToldSo(t *testing.T) {
	socket := socketIn(t)
	start(t, socket, Handler{Intake: intake{}})
	for range maxConnections {
		_, err := begin(t.Context(), socket, request{Op: opSend})
		need.NoError(t, err)
	}
	_, err := begin(t.Context(), socket, request{Op: opSend})
	wantError(t, err, "limit of 128 clients")
}
