package e2e

import (
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/necorpia/necorpia/internal/lab/topology"
	"github.com/necorpia/necorpia/internal/test/need"
)

func TestAPipeIntoSendOutlivesItsNode(t *testing.T) {
	t.Parallel()
	m := newMesh(t, topology.Line(2, 0))
	m.start(0)
	out, in, err := os.Pipe()
	need.NoError(t, err)
	var notes strings.Builder
	command := m.Command(1, "necorpiad", "send", "--file", "-")
	command.Stdin = out
	command.Stderr = &notes
	send, err := m.Start(1, command)
	need.NoError(t, err)
	out.Close()
	written := 0
	write := func(count int) {
		for range count {
			_, err := fmt.Fprintf(in, "{\"n\":%d}\n", written)
			need.NoError(t, err)
			written++
		}
	}

	write(10) // before the node's first start
	const kills = 4
	for round := range kills {
		m.start(1)
		write(10)
		need.Eventually(t, "the pipe has been delivered", func() bool { return m.sink().Readings == int64(written) })
		write(100)
		time.Sleep(time.Duration(round) * time.Millisecond) // so that kills fall at different steps
		m.Process(1).Kill()
		write(10)
	}
	in.Close()
	m.start(1)
	if status := send.Wait(); status != 0 || !strings.Contains(notes.String(), "the node is back") {
		t.Errorf("send ended with %d:\n%s", status, &notes)
	}
	m.drain()
	stored := m.export()
	distinct := make(map[any]bool)
	for _, r := range stored {
		distinct[r.Values[0].Value] = true
	}
	if len(stored) != written || len(distinct) != written {
		t.Errorf("%d lines became %d readings, %d of them distinct", written, len(stored), len(distinct))
	}
}
