package daemontest

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"net/http"
	"os"
	"testing"

	"github.com/necorpia/necorpia/internal/host/keyfile"
	"github.com/necorpia/necorpia/internal/test/need"
)

// Listen returns the settings for an HTTP server at the address.
func Listen(address string) string { return fmt.Sprintf("[http]\nlisten = %q\n", address) }

// AnyPort is the settings for an HTTP server on a free port of loopback.
var AnyPort = Listen("127.0.0.1:0")

// Get returns the status code and the body of a daemon's page.
func Get(t *testing.T, address, path string) (int, string) {
	t.Helper()
	client := http.Client{Transport: &http.Transport{DisableKeepAlives: true}}
	response, err := client.Get("http://" + address + path)
	need.NoError(t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	need.NoError(t, err)
	return response.StatusCode, string(body)
}

// CheckFailedStarts spoils each step of the start that both daemons have. A start
// that fails must name the cause, never report ready, and let go of what it took.
func (d *Daemon) CheckFailedStarts() {
	taken, err := net.Listen("tcp4", "127.0.0.1:0")
	need.NoError(d.t, err)
	defer taken.Close()
	free := Listen("127.0.0.1:" + need.FreePort(d.t))
	d.Write("notes.txt", []byte("mine"))

	for settings, cause := range map[string]string{
		"colour = \"red\"\n" + free:                    "colour: unknown key",
		"accept_key_files = [\"absent.key\"]\n" + free: "copy the key there",
		Listen(taken.Addr().String()):                  "is taken by another program",
		"control_socket = \"notes.txt\"\n" + free:      "exists and is not a socket",
	} {
		d.Configure(settings)
		d.FailToStart(cause)
	}

	d.Configure(free)
	stop := d.Start()
	d.FailToStart("is in use by another daemon")
	stop()
}

// CheckStopped wants the control socket gone, and the HTTP port closed.
func (d *Daemon) CheckStopped(httpAddress string) {
	d.t.Helper()
	if _, err := os.Lstat(d.Socket()); !errors.Is(err, fs.ErrNotExist) {
		d.t.Errorf("the control socket is left behind: %v", err)
	}
	listener, err := net.Listen("tcp4", httpAddress)
	need.NoError(d.t, err)
	listener.Close()
}

// ReplaceKey writes a new network key, which neighbours started from now on use,
// and returns its fingerprint.
func (d *Daemon) ReplaceKey() string {
	d.Key = keyfile.NewNetwork(d.Signer)
	d.Write("network.key", keyfile.FormatNetwork(d.Key))
	return keyfile.Fingerprint(d.Key)
}
