// Package daemontest runs a daemon inside a test, with the test as its systemd and
// as its one neighbour. A daemon logs to the process's standard error and reloads
// at the process's SIGHUP, so such tests cannot run in parallel.
package daemontest

import (
	"context"
	"crypto/ed25519"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/necorpia/necorpia/internal/host/keyfile"
	"github.com/necorpia/necorpia/internal/test/need"
	"github.com/necorpia/necorpia/wire"
)

// maxNotice holds any of a daemon's messages to systemd.
const maxNotice = 256

// A Daemon is a folder with keys and a configuration, and what runs from it.
type Daemon struct {
	Link   *Link
	Signer ed25519.PrivateKey // in sink.key
	Key    wire.Key           // in network.key

	t       *testing.T
	run     func(ctx context.Context, path string) error
	base    string // the settings that every configuration starts with
	folder  string
	systemd *net.UnixConn
}

// New prepares a daemon. Each of its configurations has the given settings, and a
// link, a key and a state folder.
func New(t *testing.T, run func(context.Context, string) error, settings string) *Daemon {
	// The name of t.TempDir may be too long for a socket's address.
	folder, err := os.MkdirTemp("", "daemon")
	need.NoError(t, err)
	t.Cleanup(func() { _ = os.RemoveAll(folder) })

	d := &Daemon{Link: newLink(t), Signer: keyfile.NewSigning(), t: t, run: run, folder: folder}
	d.base = fmt.Sprintf("interface = %q\nkey_file = \"network.key\"\nstate_dir = \"state\"\n%s\n", d.Link.name(), settings)
	d.ReplaceKey()
	d.Write("sink.key", keyfile.FormatSigning(d.Signer))
	d.Configure("")
	d.captureLog()
	d.playSystemd()
	return d
}

func (d *Daemon) captureLog() {
	log, err := os.Create(d.Path("log"))
	need.NoError(d.t, err)
	original := os.Stderr
	os.Stderr = log
	d.t.Cleanup(func() {
		os.Stderr = original
		log.Close()
		if d.t.Failed() {
			d.t.Logf("the daemon said:\n%s", d.Log())
		}
	})
}

func (d *Daemon) playSystemd() {
	path := d.Path("notify.sock")
	socket, err := net.ListenUnixgram("unixgram", &net.UnixAddr{Name: path})
	need.NoError(d.t, err)
	d.t.Cleanup(func() { socket.Close() })
	d.systemd = socket
	d.t.Setenv("NOTIFY_SOCKET", path)
	d.t.Setenv("WATCHDOG_USEC", "")
}

// Path returns the path of a file in the daemon's folder.
func (d *Daemon) Path(name string) string { return filepath.Join(d.folder, name) }

// Socket returns the path of the control socket.
func (d *Daemon) Socket() string { return d.Path("state/control.sock") }

// Write puts a file in the daemon's folder.
func (d *Daemon) Write(name string, content []byte) {
	need.NoError(d.t, os.MkdirAll(filepath.Dir(d.Path(name)), 0o700))
	need.NoError(d.t, os.WriteFile(d.Path(name), content, 0o600))
}

// Configure writes the configuration anew, with these settings at its end.
func (d *Daemon) Configure(settings string) { d.Write("daemon.toml", []byte(d.base+settings)) }

// Log returns all that the daemon has logged.
func (d *Daemon) Log() string {
	text, err := os.ReadFile(d.Path("log"))
	need.NoError(d.t, err)
	return string(text)
}

// Start returns when the daemon tells systemd that it is ready. Stop returns when
// the daemon has said that it is stopping, and has ended without an error.
func (d *Daemon) Start() (stop func()) {
	d.t.Helper()
	end := need.Background(d.t, func(ctx context.Context) {
		if err := d.run(ctx, d.Path("daemon.toml")); err != nil {
			d.t.Errorf("the daemon failed: %v", err)
			d.systemd.Close() // no notice will come
		}
	})
	d.awaitNotice("READY=1")
	return func() {
		d.t.Helper()
		end()
		d.awaitNotice("STOPPING=1")
	}
}

func (d *Daemon) awaitNotice(want string) {
	d.t.Helper()
	notice := make([]byte, maxNotice)
	need.NoError(d.t, d.systemd.SetReadDeadline(time.Now().Add(need.Patience)))
	n, err := d.systemd.Read(notice)
	if err != nil || string(notice[:n]) != want {
		d.t.Fatalf("systemd heard %q, %v; want %s", notice[:max(n, 0)], err, want)
	}
}

// FailToStart runs the daemon, and wants it to end with an error that names the cause.
func (d *Daemon) FailToStart(cause string) {
	d.t.Helper()
	ctx, cancel := context.WithTimeout(d.t.Context(), need.Patience)
	defer cancel()
	need.Error(d.t, d.run(ctx, d.Path("daemon.toml")), cause)
}

// Reload gives the running daemon new settings and a SIGHUP, and waits until it
// logs the given words.
func (d *Daemon) Reload(settings, logged string) {
	d.t.Helper()
	before := len(d.Log())
	d.Configure(settings)
	need.NoError(d.t, syscall.Kill(os.Getpid(), syscall.SIGHUP))
	need.Eventually(d.t, "the daemon logs "+logged, func() bool {
		return strings.Contains(d.Log()[before:], logged)
	})
}
