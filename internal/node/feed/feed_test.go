package feed

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/necorpia/necorpia/internal/host/control"
	"github.com/necorpia/necorpia/internal/node/intake"
	"github.com/necorpia/necorpia/internal/test/need"
)

// A node gives each line the outcome that its function chooses.
type node func(line int) intake.Outcome

func (n node) Accept(_ context.Context, items []intake.Item, watcher *intake.Watcher) (results []intake.Result, _ error) {
	for _, item := range items {
		outcome := n(item.Tag)
		if outcome == intake.Stored || outcome == intake.Lost {
			watcher.Settle(item.Tag, outcome == intake.Stored)
			outcome = intake.Accepted
		}
		results = append(results, intake.Result{Tag: item.Tag, Outcome: outcome, Reason: "the node's reason"})
	}
	return results, nil
}

func (node) Stamp(context.Context, []intake.Item) error { return nil }

func (node) Forget(*intake.Watcher) {}

func (n node) start(t *testing.T) (socket string) {
	socket = filepath.Join(t.TempDir(), "control.sock")
	server, err := control.Listen(t.Context(), socket, "")
	need.NoError(t, err)
	var serving sync.WaitGroup
	serving.Go(func() { server.Serve(t.Context(), control.Handler{Side: control.Node, Send: intake.Handler(n)}) })
	t.Cleanup(serving.Wait)
	return socket
}

// spelled returns a node whose outcomes are given by their first letters; the last one repeats.
func spelled(letters string) node {
	outcomes := map[byte]intake.Outcome{'a': intake.Accepted, 'r': intake.Refused, 'f': intake.Full, 's': intake.Stored, 'l': intake.Lost}
	return func(line int) intake.Outcome { return outcomes[letters[min(line, len(letters))-1]] }
}

func file(t *testing.T, text string) *os.File {
	path := filepath.Join(t.TempDir(), "input")
	need.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	opened, err := os.Open(path)
	need.NoError(t, err)
	t.Cleanup(func() { opened.Close() })
	return opened
}

func stream(t *testing.T, text string) *os.File {
	out, in, err := os.Pipe()
	need.NoError(t, err)
	_, err = in.WriteString(text)
	need.NoError(t, err)
	need.NoError(t, in.Close())
	t.Cleanup(func() { out.Close() })
	return out
}

func lines(count int) string { return strings.Repeat("a=1\n", count) }

func TestTheOutcomeAccountsForEveryLine(t *testing.T) {
	for _, test := range []struct {
		feed           *Feed
		outcomes, want string
	}{
		{&Feed{File: file(t, lines(3))}, "a", "<nil>"},
		{&Feed{File: file(t, lines(3)), Wait: true}, "s", "<nil>"},
		{&Feed{File: file(t, lines(3)), Wait: true}, "sls", "1 line failed; 3 readings accepted, 2 stored"},
		{&Feed{File: file(t, "a=1\nb\na=3\na=4\n")}, "aara", "2 lines failed; 2 readings accepted"},
		{&Feed{File: file(t, lines(50_000))}, "aaf", "no room from line 3 on; 2 readings accepted"},
		{&Feed{File: file(t, "# only a remark\n")}, "a", "holds no readings"},
		{&Feed{File: file(t, "PK\x03\x04")}, "a", "input: this is a spreadsheet"},
		{&Feed{File: stream(t, "")}, "a", "<nil>"},
		{&Feed{File: stream(t, lines(7))}, "affaaf", "no room from line 2 to 3, from line 6 on; 3 readings accepted"},
		{&Feed{File: stream(t, lines(4))}, "affa", "no room from line 2 to 3; 2 readings accepted"},
		{&Feed{File: stream(t, lines(60))}, strings.Repeat("fa", 30), "from line 39 to 39, and at times after that; 30 readings accepted"},
		{&Feed{Arguments: []string{"a"}}, "a", `"a" is not name=value`},
	} {
		if got := fmt.Sprint(test.feed.Send(t.Context(), spelled(test.outcomes).start(t))); !strings.Contains(got, test.want) {
			t.Errorf("%s: got %s, want %s", test.outcomes, got, test.want)
		}
	}
}

// Lines are on their way before the first refusal comes back, and may find room.
func TestGoingOnAfterAFullSpoolDoublesAndSkipsNothing(t *testing.T) {
	const count = 50_000
	var last int
	socket := node(func(line int) intake.Outcome {
		if last = line; line == 2 || line == 3 {
			return intake.Full
		}
		return intake.Accepted
	}).start(t)
	err := (&Feed{File: file(t, lines(count))}).Send(t.Context(), socket)
	want := fmt.Sprintf("the spool had no room from line 2 to 3, from line %d on; %d readings accepted", last+1, last-2)
	if last <= 3 { // it stopped before sending a line that fits
		want = "the spool had no room from line 2 on; 1 reading accepted"
	}
	if fmt.Sprint(err) != want {
		t.Errorf("got %v, want %s", err, want)
	}
}

func TestASingleReadingFailsWithTheNodesReason(t *testing.T) {
	socket := node(func(int) intake.Outcome { return intake.Full }).start(t)
	if err := (&Feed{Arguments: []string{"a=1"}}).Send(t.Context(), socket); fmt.Sprint(err) != "the node's reason" {
		t.Errorf("got %v", err)
	}
}
