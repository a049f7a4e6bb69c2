package control

import (
	"bufio"
	"context"
	"io"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/necorpia/necorpia/internal/test/need"
)

func socketIn(t *testing.T) string { return filepath.Join(t.TempDir(), "control.sock") }

func start(t *testing.T, socket string, h Handler) (stop func()) {
	t.Helper()
	server, err := Listen(t.Context(), socket, "")
	need.NoError(t, err)
	return need.Background(t, func(ctx context.Context) { server.Serve(ctx, h) })
}

func TestStatusComesThroughAPathTooLongForAnAddress(t *testing.T) {
	socket := filepath.Join(t.TempDir(), strings.Repeat("a", maxAddress), "control.sock")
	start(t, socket, Handler{Side: Node, Status: func(context.Context) (any, error) { return "shed", nil }})
	var status string
	need.NoError(t, AskStatus(t.Context(), socket, Node, &status))
	if status != "shed" {
		t.Errorf("got %q", status)
	}
}

func TestADaemonRefusesWhatIsMeantForTheOtherSide(t *testing.T) {
	node := socketIn(t)
	start(t, node, Handler{Side: Node})
	need.Error(t, AskStatus(t.Context(), node, Sink, nil), "a node's, not a sink's")

	sink := socketIn(t)
	start(t, sink, Handler{Side: Sink})
	need.Error(t, AskStatus(t.Context(), sink, Node, nil), "a sink's, not a node's")
	_, err := BeginSend(t.Context(), sink, false)
	need.Error(t, err, "a sink's, not a node's")
}

func TestListenTakesOnlyAStaleSocket(t *testing.T) {
	socket := socketIn(t)
	killed, err := Listen(t.Context(), socket, "")
	need.NoError(t, err)
	_, err = Listen(t.Context(), socket, "")
	need.Error(t, err, "another daemon")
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
	need.Error(t, err, "not a socket")
}

func TestAClientTooManyIsToldSo(t *testing.T) {
	socket := socketIn(t)
	holdOpen := func(_ context.Context, _ net.Conn, in *bufio.Reader, _ bool) {
		_, _ = io.Copy(io.Discard, in)
	}
	start(t, socket, Handler{Side: Node, Send: holdOpen})
	for range maxConnections {
		_, err := BeginSend(t.Context(), socket, false)
		need.NoError(t, err)
	}
	_, err := BeginSend(t.Context(), socket, false)
	need.Error(t, err, "limit of 128 clients")
}
